/* A bank of first-order beams toward the front, in the time-frequency domain, for a network to blend.
 *
 * Two beams are fixed. The other four adapt without training, each over another span of time and frequency, and each
 * fails in another way. An optional seventh also takes reverberation out. The network sees how they compare in every
 * band and frame, and answers with a weight for each.
 *
 * Frames last 32 ms and bands are laid out in hertz, so features mean the same at every sample rate. What lies above
 * the last band is left out of the features, and gets that band's weights. */
#pragma once

#include "spatial/audio.h"

#include <stdbool.h>

enum { AG_BANK_BANDS = 64, AG_BANK_MAX_BEAMS = 7 };

typedef struct {
    int rate_hz;
    /* Two more features, which show whether the field is rank-deficient, as it is for up to three sources in free
     * field. The others cannot tell several steady sources from reverberation. */
    bool rank_cues;
    bool dereverberates; /* adds the seventh beam, and three features of it */
    bool causal;         /* the beams, the features and the level follow the frames so far. It excludes the other two */
} ag_beam_bank_options;

int ag_beam_bank_beams(ag_beam_bank_options options);
int ag_beam_bank_features(ag_beam_bank_options options);
int ag_beam_bank_hop(int rate_hz); /* in samples: half a frame */
int ag_beam_bank_frames(int rate_hz, int64_t length);

/* One per thread. Nothing is allocated after ag_beam_bank_new(). */
typedef struct ag_beam_bank ag_beam_bank;

ag_beam_bank *ag_beam_bank_new(ag_beam_bank_options options, int64_t longest_samples);
void ag_beam_bank_free(ag_beam_bank *bank);

/* Adapts the beams to a field, of which it reads the first four channels. The first should have an RMS near 1.
 * features  out: [frames][AG_BANK_BANDS][features] */
void ag_beam_bank_analyse(ag_beam_bank *bank, float *features, const ag_audio *field);

/* The blend of the field last analysed, as samples of its length. weights: [frames][AG_BANK_BANDS][beams] */
void ag_beam_bank_synthesise(ag_beam_bank *bank, float *samples, const float *weights);

/* Products that give a blend's error against a target, without synthesis. With the target as a last beam of weight -1,
 * the mean square of the error is the sum of w^T P w over the frames and bands.
 * products  out: P, as [frames][AG_BANK_BANDS][beams + 1][beams + 1] */
void ag_beam_bank_products(ag_beam_bank *bank, float *products, const float *target);

/* A causal bank also takes a signal in pieces of whole hops, at any level. `piece` has a hop more at either end. Each
 * hop gives a frame, and a piece that starts a signal gives one more. The second call writes the piece's samples. */
void ag_beam_bank_analyse_piece(ag_beam_bank *bank, float *features, const ag_audio *piece, bool continues);
void ag_beam_bank_synthesise_piece(ag_beam_bank *bank, float *samples, const float *weights);
