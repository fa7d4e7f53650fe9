#include "spatial/audio.h"

#include "base/memory.h"

ag_audio ag_audio_new(int channels, int64_t length, int rate_hz)
{
    return (ag_audio){AG_NEW(float, (size_t)(channels * length)), channels, length, rate_hz};
}

void ag_audio_free(ag_audio *audio)
{
    free(audio->samples);
    *audio = (ag_audio){0};
}
