#include "cli/score/direct_sound.h"

#include "base/memory.h"
#include "data/files/audio_reader.h"
#include "spatial/rooms/direct_sound.h"
#include "spatial/signal/channel_matrix.h"

#include <string.h>

#define RISE_S 0.005 /* before the onset; what comes earlier is the noise of the measurement */

bool ag_direct_filter_open(ag_direct_filter *filter, const char *response_path, int rate_hz, int64_t block_samples,
                           ag_error *error)
{
    ag_audio_options options = {.content = AG_AUDIO_CHANNELS, .rate_hz = rate_hz, .quiet = true};
    if (!ag_audio_load(&filter->taps, response_path, options, error))
        return false;
    int64_t onset = ag_response_onset(&filter->taps);
    if (onset < 0)
        return ag_fail(error, "the first channel of %s is silent; --direct takes the source's room response",
                       response_path);
    filter->taps.length = ag_direct_sound_end(&filter->taps, onset);
    filter->first_tap = AG_MAX(onset - (int64_t)(RISE_S * rate_hz), 0);
    filter->history = ag_audio_new(1, filter->taps.length + block_samples, rate_hz);
    return true;
}

void ag_direct_filter_apply(ag_direct_filter *filter, float *block)
{
    int64_t taps = filter->taps.length, count = filter->history.length - taps;
    float *history = filter->history.samples;
    memcpy(history + taps, block, count * sizeof(float));
    memset(block, 0, count * sizeof(float));
    for (int64_t tap = filter->first_tap; tap < taps; tap++)
        ag_add_scaled(block, history + taps - tap, filter->taps.samples[tap], count);
    memmove(history, history + count, taps * sizeof(float));
}

void ag_direct_filter_free(ag_direct_filter *filter)
{
    ag_audio_free(&filter->taps);
    ag_audio_free(&filter->history);
}
