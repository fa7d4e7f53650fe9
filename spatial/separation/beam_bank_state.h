/* The inside of a beam bank, for the files of this folder. */
#pragma once

#include "spatial/separation/beam_bank.h"
#include "spatial/signal/level.h"
#include "spatial/signal/stft.h"

#include <stddef.h>

/* The field is held as four parts that share its energy: the max-DI beam to the front, and three with a null to the
 * front (a cardioid to the rear, and the dipoles to the left and up). Every adaptive beam is the first part less some
 * of the others, so that its gain to the front stays 1. */
enum { AG_BANK_PARTS = 4 };

typedef enum {
    AG_BANK_FRONT,
    AG_BANK_REAR,
    AG_BANK_STEADY, /* one set of nulls for all frames and bands, of least summed magnitude */
    AG_BANK_BANDED, /* the same for each band, with phase */
    AG_BANK_LOCAL,  /* the same for each band, over the nearest frames */
    AG_BANK_MPDR,   /* one set of nulls, of least power */
    AG_BANK_SPATIAL_BEAMS,
    AG_BANK_CONVOLUTIONAL = AG_BANK_SPATIAL_BEAMS, /* for each bin, over earlier frames too */
} ag_bank_beam;

/* The convolutional beam predicts from this many frames, of which the first overlap the present one. */
enum { AG_BANK_DELAYS = 8, AG_BANK_OVERLAPPING = 2, AG_BANK_PREDICTION_ROUNDS = 2 };
enum { AG_BANK_PREDICTORS = AG_BANK_DELAYS * AG_BANK_PARTS - AG_BANK_OVERLAPPING };
#define AG_BANK_PREDICTION_TOP_HZ 4000 /* above it, that beam is the banded one */
#define AG_BANK_PREDICTION_LOADING 3.0 /* of a mean frame's weighted energy, so a short signal predicts less */
#define AG_BANK_DEEPEST_PAUSE 0.03     /* a frame's power counts as at least this share of its energy, */
#define AG_BANK_QUIETEST_FRAME 1e-3    /* plus this share of the mean energy */
#define AG_BANK_MEMORY_DECAY 0.99F     /* per frame, of what a causal bank sums over all frames */

/* One value for each part, as a GCC vector. */
typedef float ag_bank_vector __attribute__((vector_size(AG_BANK_PARTS * sizeof(float))));

/* The parts of one bin, or a beam's weights for them. */
typedef struct {
    ag_bank_vector re, im;
} ag_bank_parts;

/* Weighted sums of part j times the conjugate of part i, at row[i].re[j] and row[i].im[j]. */
typedef struct {
    ag_bank_parts row[AG_BANK_PARTS];
} ag_bank_moments;

/* Sums over all frames, or in a causal bank over those so far. */
typedef struct {
    ag_bank_moments plain, total, band_totals[AG_BANK_BANDS]; /* the first is not weighted; only the last have phase */
    ag_bank_moments recent[AG_BANK_BANDS];                    /* in a causal bank, over the nearest frames */
    ag_bank_parts steady;
    float energy[AG_BANK_BANDS], beams[AG_BANK_BANDS][AG_BANK_MAX_BEAMS];
    double flow, magnitude, frames;
    ag_running_level level;
} ag_bank_memory;

struct ag_beam_bank {
    ag_beam_bank_options options;
    ag_stft *stft;
    int fft_size, bins, frames;
    int64_t length;
    int edges[AG_BANK_BANDS + 1]; /* in bins; a band past half the rate is empty */

    /* [frames][bins]. The gains scale it so that the energies of all bins sum to the mean square, or in a causal bank
     * so that a frame's sum to about 1. */
    ag_bank_parts *field;
    float *gains;              /* [frames] */
    ag_complex *spectrum;      /* [AG_BANK_PARTS][frames][bins]: scratch */
    ag_bank_moments *moments;  /* [frames][AG_BANK_BANDS]: scratch */
    ag_bank_moments *smoothed; /* the same */
    ag_bank_memory memory;

    /* The weights of each adaptive beam. A step of 0 shares them between the frames, or between the bands. */
    struct {
        ag_bank_parts *weights;
        int frame_step, band_step;
    } adaptive[AG_BANK_SPATIAL_BEAMS];

    ag_complex *predicted; /* [frames][bins]: the convolutional beam's output, or NULL */
    float *prediction;     /* its scratch */
    int predicted_bins;

    float *overlapped; /* a causal bank's samples, from a hop before the piece; and then what the next piece adds to */
    bool continues;
};

static inline ag_bank_parts *ag_bank_beam_at(const ag_beam_bank *bank, int beam, int frame, int band)
{
    return bank->adaptive[beam].weights + frame * bank->adaptive[beam].frame_step +
           band * bank->adaptive[beam].band_step;
}

/* The last band reaches to half the rate. */
static inline int ag_bank_band_end(const ag_beam_bank *bank, int band)
{
    return band == AG_BANK_BANDS - 1 ? bank->bins : bank->edges[band + 1];
}

static inline float ag_bank_dot(ag_complex a, ag_complex b)
{
    return a.re * b.re + a.im * b.im;
}

static inline float ag_bank_sum(ag_bank_vector values)
{
    return (values[0] + values[2]) + (values[1] + values[3]);
}

static inline float ag_bank_energy(const ag_bank_parts *bin)
{
    return ag_bank_sum(bin->re * bin->re + bin->im * bin->im);
}

static inline ag_complex ag_bank_part(const ag_bank_parts *bin, int part)
{
    return (ag_complex){bin->re[part], bin->im[part]};
}

static inline ag_complex ag_bank_output(const ag_bank_parts *bin, const ag_bank_parts *beam)
{
    return (ag_complex){ag_bank_sum(beam->re * bin->re - beam->im * bin->im),
                        ag_bank_sum(beam->re * bin->im + beam->im * bin->re)};
}

/* out: [AG_BANK_MAX_BEAMS], with 0 for a beam that the bank lacks */
static inline void ag_bank_beams(ag_complex *out, const ag_beam_bank *bank, int frame, int band, int bin)
{
    const int64_t at = (int64_t)frame * bank->bins + bin;
    out[AG_BANK_FRONT] = ag_bank_part(&bank->field[at], 0);
    out[AG_BANK_REAR] = ag_bank_part(&bank->field[at], 1);
#pragma GCC unroll 4
    for (int beam = AG_BANK_STEADY; beam < AG_BANK_SPATIAL_BEAMS; beam++)
        out[beam] = ag_bank_output(&bank->field[at], ag_bank_beam_at(bank, beam, frame, band));
    out[AG_BANK_CONVOLUTIONAL] = bank->predicted ? bank->predicted[at] : (ag_complex){0};
}

/* The stages of the analysis, in their order. They start from bank->memory, and leave it for the next piece. */
void ag_bank_adapt(ag_beam_bank *bank);
void ag_bank_dereverberate(ag_beam_bank *bank);
void ag_bank_features(ag_beam_bank *bank, float *features);

size_t ag_bank_prediction_floats(int frames);
