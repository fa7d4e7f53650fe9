/* Sound in memory. */
#pragma once

#include <stdint.h>

/* Planar: channel c starts at samples + c * length. A sound field is always AmbiX. */
typedef struct {
    float *samples;
    int channels;
    int64_t length;
    int rate_hz;
} ag_audio;

ag_audio ag_audio_new(int channels, int64_t length, int rate_hz); /* silent */
void ag_audio_free(ag_audio *audio);

static inline float *ag_audio_channel(const ag_audio *audio, int channel)
{
    return audio->samples + channel * audio->length;
}
