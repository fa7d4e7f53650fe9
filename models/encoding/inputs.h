/* The inputs of the families that turn microphone spectra into Ambisonics. All take "spectrum" first, which is
 * [bins][frames][2 * microphones], and give [batch][bins][frames][2 * channels]. Complex values are laid out as in
 * autograd/spectral.h.
 *
 * The front end "responses" adds the array's responses, [(bins + 1) / 2][directions][2 * microphones].
 * The front end "beam_cues" adds three inputs:
 *
 * cues    [bins][frames][microphones^2 + AG_BEAM_CUES]: each bin's outer product at unit length, then its cues
 * keys    [bins * microphones^2][directions]: the same product, of each direction's response
 * values  [bins * 2 * channels * microphones][directions]: what each direction adds to the static encoder's matrix
 *
 * With `whiten`, the front end "responses" adds these two in place of its one:
 *
 * cues       [bins][frames][3 * microphones^2 + AG_BEAM_CUES + 1]: those cues; the bin's mean product over its onsets;
 *            the mean key of the directions where all bins' beams peak; and the dot product of that with the frame's
 * responses  [bins][microphones^2 + 2 * channels * microphones][directions]: each bin's keys, then its values */
#pragma once

#include "models/model.h"

#define AG_BEAM_CUES 8
#define AG_ONSET_MEAN_GAIN 8.0F /* brings that mean to a spread of about 1 */
#define AG_PEAK_SHARPNESS                                                                                              \
    6.0 /* a direction's weight grows by e to this power with each standard deviation of power                         \
         */
#define AG_PEAK_GAIN 4.0F
