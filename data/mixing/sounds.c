#include "data/mixing/sounds.h"

#include "base/memory.h"
#include "data/store/level.h"

#define CUT_ATTEMPTS 8

ag_sounds ag_sounds_read(ag_settings settings)
{
    return (ag_sounds){.selection = ag_selection_read(settings, AG_SOUNDS)};
}

bool ag_sounds_open(ag_sounds *sounds, const ag_data_context *context, ag_error *error)
{
    if (!ag_selection_open(&sounds->selection, context, error))
        return false;
    sounds->groups = ag_selection_groups(&sounds->selection);
    return true;
}

void ag_sounds_free(ag_sounds *sounds)
{
    ag_selection_free(&sounds->selection);
    ag_groups_free(&sounds->groups);
}

int ag_sounds_pick(const ag_sounds *sounds, int group, ag_random *random)
{
    if (group < 0)
        return (int)ag_random_below(random, sounds->selection.count);
    const ag_groups *groups = &sounds->groups;
    return groups->members[groups->first[group] + ag_random_below(random, ag_group_size(groups, group))];
}

/* Catmull-Rom interpolation. `in` has one sample before the first position and two after the last. */
static void change_speed(ag_audio *out, const float *in, double speed)
{
    uint64_t step = (uint64_t)(speed * 0x1p32), position = 0;
    for (int64_t i = 0; i < out->length; i++, position += step) {
        const float *p = in + (position >> 32);
        float t = (float)(uint32_t)position * 0x1p-32F;
        float cubic = 3 * (p[1] - p[2]) + p[3] - p[0], square = 2 * p[0] - 5 * p[1] + 4 * p[2] - p[3];
        out->samples[i] = p[1] + 0.5F * t * (p[2] - p[0] + t * (square + t * cubic));
    }
}

/* Draws stretches until one is loud enough. A sound that is mostly silence is then searched in order. */
static bool read_stretch(const ag_sounds *sounds, int position, ag_audio *stretch, double max_drop_db,
                         const ag_draw *draw, ag_error *error)
{
    const ag_selection *selection = &sounds->selection;
    const ag_recording *sound = ag_selected(selection, position);
    int64_t last = AG_MAX(sound->length - stretch->length, 0);
    int64_t frame = stretch->rate_hz / AG_LABEL_FRAMES_PER_SECOND;
    int64_t stride = AG_MAX(stretch->length / 2 / frame, 1) * frame;
    double least = sound->loudest_rms * pow(10, -max_drop_db / 20) * (1 - 1e-6);
    for (int64_t attempt = 0;; attempt++) {
        bool searching = attempt >= CUT_ATTEMPTS;
        int64_t start =
            searching ? AG_MIN((attempt - CUT_ATTEMPTS) * stride, last) : ag_random_below(draw->random, last + 1);
        if (!ag_recordings_read(selection->set, selection->indices[position], start, stretch, &draw->scratch->read,
                                error))
            return false;
        if (last == 0 || (searching && start == last) ||
            ag_loudest_rms(stretch->samples, stretch->length, stretch->rate_hz) >= least)
            return true;
    }
}

bool ag_sounds_cut(const ag_sounds *sounds, int position, ag_cut_options options, ag_scratch_audio *out,
                   const ag_draw *draw, ag_error *error)
{
    const int reach = 4; /* of the interpolation */
    int64_t available = ag_selected(&sounds->selection, position)->length;
    int rate_hz = sounds->selection.set->rate_hz;
    double speed = options.speed > 0 ? options.speed : 1;
    int64_t length = AG_MAX(AG_MIN(options.length, (int64_t)((double)available / speed)), 1);
    ag_audio_reshape(&out->audio, &out->capacity, 1, length, rate_hz);
    if (speed == 1)
        return read_stretch(sounds, position, &out->audio, options.max_drop_db, draw, error);
    ag_scratch_audio *cut = &draw->scratch->cut;
    ag_audio_reshape(&cut->audio, &cut->capacity, 1, (int64_t)((double)length * speed) + reach, rate_hz);
    if (!read_stretch(sounds, position, &cut->audio, options.max_drop_db, draw, error))
        return false;
    change_speed(&out->audio, cut->audio.samples, speed);
    return true;
}
