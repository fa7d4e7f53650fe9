#include "spatial/rooms/direct_sound.h"

#include "base/memory.h"

#include <math.h>

#define ONSET_DB (-20)
#define DIRECT_SOUND_S 0.0025

int64_t ag_response_onset(const ag_audio *response)
{
    float peak = 0;
    for (int64_t i = 0; i < response->length; i++)
        peak = fmaxf(peak, fabsf(response->samples[i]));
    if (peak == 0)
        return -1;
    int64_t onset = 0;
    while (fabsf(response->samples[onset]) < peak * pow(10, ONSET_DB / 20.0))
        onset++;
    return onset;
}

int64_t ag_direct_sound_end(const ag_audio *response, int64_t onset)
{
    return AG_MIN(response->length, onset + lrint(DIRECT_SOUND_S * response->rate_hz));
}

ag_vec3 ag_response_intensity(const ag_audio *response, int64_t end)
{
    double sums[4] = {0};
    for (int channel = 1; channel < 4; channel++)
        for (int64_t i = 0; i < end; i++)
            sums[channel] += (double)response->samples[i] * ag_audio_channel(response, channel)[i];
    return (ag_vec3){sums[3], sums[1], sums[2]};
}
