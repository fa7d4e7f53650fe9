/* The parts of the front end "beam_cues" that the whitened inputs of the cross-attention network are made from. */
#pragma once

#include "infer/heads/encoding.h"

/* What the network knows of a bin, besides its direction. None of it depends on the level, or on the array's shape
 * other than through AG_BEAM_MISSED. */
enum {
    AG_BEAM_LEVEL,
    AG_BEAM_LEVEL_IN_BIN,
    AG_BEAM_QUICK_RISE,
    AG_BEAM_SLOW_RISE,
    AG_BEAM_LIKE_EARLIER,
    AG_BEAM_LIKE_LOWER,
    AG_BEAM_FREQUENCY,
    AG_BEAM_MISSED
};

/* Writes the keys and values of models/encoding/inputs.h. With NULL for `values`, each bin's follow its keys. */
void ag_beam_write_directions(float *keys, float *values, ag_encoding_array *prepared);
/* Whitens the spectrum, inputs[0], and writes the first columns of inputs[1]: each bin's product and its cues. */
void ag_beam_write_cues(float *const *inputs, const ag_encoding_array *prepared, int frames);

/* What whitened inputs scale a bin of the spectrum by, and with it the correction. */
float ag_whitened_spectrum_gain(const ag_encoding_array *prepared, int bin);
