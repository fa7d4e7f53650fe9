/* An ACCDOA output that takes "what" and "where" apart. Each frequency band of an early block gives one direction,
 * whatever it holds. The decoder gives each class an activity and a choice among the bands. A class's vector points
 * along its bands' mean direction over the nearby frames where it is active, and is as long as its activity.
 *
 * A plain output layer must learn directions once for each class. Here all classes share that work, so a short
 * training gets much further. */
#pragma once

#include "models/parts/decoder.h"

typedef struct {
    int block;   /* the index of the block whose output is used; -1 if the model has no such readout */
    int reach;   /* label frames on each side that a direction is averaged over */
    bool causal; /* only the side before counts */
    int classes, axes;
    bool distance; /* the decoder also gives each class a distance */
    ag_image_size image;
    ag_linear_layer local; /* per band: a direction, and a score for each class */
} ag_band_readout;

/* Reads the key `band_readout` of a model with that many blocks. */
ag_band_readout ag_band_readout_read(const ag_model *model, ag_section section, int block_count);
/* `image` is the block's result. Returns how many values the decoder must give for each frame. */
int ag_band_readout_build(ag_band_readout *readout, ag_parameters *set, ag_image_size image);

/* Tells the model which rows of the local layer and of the decoder's output layer belong to each class. */
void ag_band_readout_add_class_rows(const ag_band_readout *readout, ag_model *model, ag_linear_layer output);

/* Scales vectors, [batch][frames][axes][classes], to `lengths`, [batch][frames][1][classes]. */
ag_tensor *ag_vectors_of_length(ag_tape *tape, ag_tensor *vectors, ag_tensor *lengths);

/* local: the block's result through readout->local; decoded: [batch][label frames][values]; features: the model's
 * input. Gives [batch][label frames][values * classes]. */
ag_tensor *ag_band_readout_forward(ag_tape *tape, const ag_band_readout *readout, const ag_decoder *decoder,
                                   ag_tensor *local, ag_tensor *decoded, ag_tensor *features);
