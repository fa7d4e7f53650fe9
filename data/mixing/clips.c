#include "data/mixing/clips.h"

#include "base/memory.h"
#include "spatial/ambisonics/harmonics.h"
#include "spatial/signal/channel_matrix.h"
#include "spatial/signal/level.h"

bool ag_clips_make(ag_clips *clips, ag_clip_plan plan, const ag_data_context *context, ag_error *error)
{
    *clips = (ag_clips){plan.count, AG_NEW(ag_audio, plan.count)};
    ag_scratch scratch = {.convolver = ag_convolver_new()};
    bool ok = true;
    for (int i = 0; ok && i < plan.count; i++) {
        ag_random random = ag_random_at(context->seed ^ ((uint64_t)(plan.stream + context->split) << 32), i);
        clips->items[i] = ag_audio_new(ag_order_channels(context->order), plan.length, context->rate_hz);
        ok = plan.make(&clips->items[i], plan.recipe, &(ag_draw){i, &random, &scratch}, error);
    }
    ag_scratch_free(&scratch);
    return ok;
}

void ag_clips_free(ag_clips *clips)
{
    for (int i = 0; i < clips->count; i++)
        ag_audio_free(&clips->items[i]);
    free(clips->items);
}

void ag_clips_add(ag_audio *scene, const ag_clips *clips, double rms, ag_random *random)
{
    const ag_audio *clip = &clips->items[ag_random_below(random, clips->count)];
    int64_t start = ag_random_below(random, clip->length);
    double energy = 0;
    for (int64_t at = 0, count; at < scene->length; at += count) {
        int64_t place = (start + at) % clip->length;
        count = AG_MIN(scene->length - at, clip->length - place);
        energy += ag_energy(clip->samples + place, count);
    }
    float gain = energy > 0 ? (float)(rms * sqrt((double)scene->length / energy)) : 0;
    for (int64_t at = 0, count; at < scene->length; at += count) {
        int64_t place = (start + at) % clip->length;
        count = AG_MIN(scene->length - at, clip->length - place);
        for (int channel = 0; channel < scene->channels; channel++)
            ag_add_scaled(ag_audio_channel(scene, channel) + at, ag_audio_channel(clip, channel) + place, gain, count);
    }
}
