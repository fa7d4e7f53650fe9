/* The direct sound of a room response, which is taken to be its first 2.5 ms. */
#pragma once

#include "spatial/audio.h"
#include "spatial/geometry/direction.h"

/* The first sample of the first channel that is within 20 dB of its peak; -1 if that channel is silent. */
int64_t ag_response_onset(const ag_audio *response);
/* The sample after a direct sound that starts at `onset`. */
int64_t ag_direct_sound_end(const ag_audio *response, int64_t onset);
/* The active intensity of an AmbiX response's samples before `end`, which points at their source. */
ag_vec3 ag_response_intensity(const ag_audio *response, int64_t end);
