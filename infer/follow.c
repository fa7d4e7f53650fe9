#include "infer/follow.h"

#include "base/memory.h"

#include <assert.h>
#include <string.h>

#define LOWEST_THRESHOLD 1e-4
#define WEAKEST_PEAK 0.5 /* in thresholds: one this weak starts no track, but still guides one */
#define LEAST_SHARE 0.05 /* of the strongest peak */
#define RIPPLE_DEG 18    /* on a fine grid, a peak this near to a stronger one is part of it */

/* Time is counted in ticks, of which both a step and a frame have a whole number. */
struct ag_follower {
    ag_doa_settings settings; /* the predictor's, with the peak options of following */
    ag_doa_map map;
    ag_tracker tracker;
    int64_t step_ticks, frame_ticks;
    int64_t frame, filled_ticks;
    int width;
    int64_t pending_ticks; /* of the row, that no frame has had yet */
    float row[];
};

/* Chunks overlap by half, so that a result comes from the middle of one. */
static void shorten_chunks(ag_predictor *predictor, double seconds)
{
    ag_framing *framing = &predictor->framing;
    int steps = (int)lround(seconds * predictor->rate_hz / framing->step_samples);
    framing->hop_steps = AG_ROUND_UP(AG_MAX(steps / 2, 1), framing->alignment_steps);
    framing->chunk_steps = AG_MAX(AG_MAX(steps, framing->shortest_steps), framing->hop_steps);
}

ag_follower *ag_follower_new(ag_predictor *predictor, int max_sources)
{
    const ag_doa_settings *settings = predictor->settings;
    if (!predictor->model)
        ag_histogram_prepare_following(predictor);
    if (!predictor->framing.causal)
        shorten_chunks(predictor, settings->following.chunk_s);

    int width = predictor->framing.width;
    ag_follower *follower = ag_allocate(1, sizeof(ag_follower) + width * sizeof(float));
    follower->settings = *settings;
    follower->settings.peaks.least_share = LEAST_SHARE;
    follower->map = ag_doa_map_new(predictor);
    follower->map.settings = &follower->settings;
    follower->tracker.max_sources = max_sources == AG_AUTO_PEAKS ? AG_MAX_PEAKS : max_sources;
    follower->step_ticks = (int64_t)predictor->framing.step_samples * AG_TRACKER_FRAMES_PER_SECOND;
    follower->frame_ticks = predictor->rate_hz;
    follower->width = width;
    return follower;
}

void ag_follower_free(ag_follower *follower)
{
    if (follower)
        ag_doa_map_free(&follower->map);
    free(follower);
}

static void drop_ripples(ag_tracker_frame *found)
{
    int kept = 0;
    for (int i = 0; i < found->count; i++) {
        bool apart = true;
        for (int j = 0; j < kept; j++)
            apart &= ag_angle_deg(found->peaks[i].direction, found->peaks[j].direction) > RIPPLE_DEG;
        if (apart)
            found->peaks[kept++] = found->peaks[i];
    }
    found->count = kept;
}

static void end_frame(ag_follower *follower, ag_followed_frame *frame)
{
    ag_doa_settings *settings = &follower->settings;
    double weight = follower->map.sums[follower->width - 1];
    ag_tracker_frame found = {.threshold = fmax(settings->following.threshold, LOWEST_THRESHOLD)};
    if (weight > 0)
        found.threshold = fmax(found.threshold, settings->following.least_votes / weight);
    settings->peaks.threshold = WEAKEST_PEAK * found.threshold;
    found.count = ag_doa_map_decode(found.peaks, &follower->map, AG_AUTO_PEAKS);
    drop_ripples(&found);
    frame->index = follower->frame++;
    frame->count = ag_tracker_update(frame->sources, &follower->tracker, &found);
    ag_doa_map_clear(&follower->map);
    follower->filled_ticks = 0;
}

void ag_follower_add(ag_follower *follower, const float *row)
{
    assert(follower->pending_ticks == 0);
    memcpy(follower->row, row, follower->width * sizeof(float));
    follower->pending_ticks = follower->step_ticks;
}

/* A step that spans two frames counts in each by its share. */
bool ag_follower_next(ag_follower *follower, ag_followed_frame *frame)
{
    int64_t ticks = AG_MIN(follower->pending_ticks, follower->frame_ticks - follower->filled_ticks);
    if (ticks == 0)
        return false;
    double share = (double)ticks / (double)follower->step_ticks;
    for (int i = 0; i < follower->width; i++)
        follower->map.sums[i] += share * follower->row[i];
    follower->pending_ticks -= ticks;
    follower->filled_ticks += ticks;
    if (follower->filled_ticks < follower->frame_ticks)
        return false;
    end_frame(follower, frame);
    return true;
}

/* The last step may reach past the signal's end, so a frame that holds no more than part of it may not exist. */
bool ag_follower_finish(ag_follower *follower, ag_followed_frame *frame)
{
    bool partial = follower->filled_ticks >= follower->step_ticks;
    if (partial)
        end_frame(follower, frame);
    ag_doa_map_clear(&follower->map);
    follower->tracker = (ag_tracker){.max_sources = follower->tracker.max_sources};
    follower->frame = follower->filled_ticks = follower->pending_ticks = 0;
    return partial;
}

bool ag_follower_is_busy(const ag_follower *follower)
{
    return follower->frame > 0 || follower->filled_ticks > 0 || follower->pending_ticks > 0;
}
