/* Adds the imperfections of a real microphone to ideal, simulated room responses. */
#pragma once

#include "base/random.h"
#include "spatial/audio.h"

/* For Ambisonics: gives the directional channels a common gain error, and lets all channels leak into each other with a
 * standard deviation of `amount`. Above a random corner of 3 to 9 kHz, where capsules no longer act as if at one point,
 * the leak is four times as large and shifts the phase. The same state of `random` gives the same microphone. */
void ag_spoil_microphone(ag_audio *response, double amount, ag_random *random);

/* For Ambisonics: adds a few weak echoes within 0.6 ms, each through a random matrix, as a microphone's own body makes
 * them. A source's direction then wanders over frequency, around the true one, by 0 to 2 `amount` radians an axis.
 * One microphone in five gets none. */
void ag_scatter_at_microphone(ag_audio *response, double amount, ag_random *random);

/* For an array: gives each capsule a gain error, whose logarithm has a standard deviation of `amount`. */
void ag_spoil_capsules(ag_audio *response, double amount, ag_random *random);

/* A second-order Butterworth high-pass on every channel. A corner of 0 does nothing. */
void ag_cut_bass(ag_audio *response, double corner_hz);
