/* The convolutional beam (weighted power minimisation, Nakatani and Kinoshita 2019). Reflections are delayed copies of
 * what the field held before, so each bin's front part is predicted from what cannot hold the target's direct sound:
 * the other parts, and all parts of the frames that no longer overlap. The beam is what that prediction leaves. Frames
 * are weighted by the inverse of the beam's last power, since speech is sparse and its pauses show the room best. */
#include "spatial/separation/beam_bank_state.h"

#include "base/memory.h"
#include "kernels/matrix/tile.h"

#include <math.h>
#include <string.h>

/* A frame's row holds the real parts of its terms, and then the imaginary parts. The last term is the front part. */
enum { TERMS = AG_BANK_PREDICTORS + 1, HALF = AG_ROUND_UP(TERMS, 16), ROW = 2 * HALF };
_Static_assert(ROW == AG_PANEL, "the rows are used as a packed operand");

static const float TINY = 1e-20F;

size_t ag_bank_prediction_floats(int frames)
{
    return (size_t)frames * (2 * ROW + 1) + (size_t)ROW * ROW;
}

/* The energies are scaled to a mean of 1. Returns the gain that did that. */
static float gather_rows(float *rows, float *energies, const ag_beam_bank *bank, int bin)
{
    float total = TINY;
    for (int64_t frame = 0; frame < bank->frames; frame++)
        total += energies[frame] = ag_bank_energy(&bank->field[frame * bank->bins + bin]);
    float gain = sqrtf((float)bank->frames / total);
    memset(rows, 0, sizeof(float) * ROW * bank->frames);
    for (int64_t frame = 0; frame < bank->frames; frame++) {
        const ag_bank_parts *parts = &bank->field[frame * bank->bins + bin];
        const ag_bank_parts scaled = {gain * parts->re, gain * parts->im};
        energies[frame] *= gain * gain;
        rows[frame * ROW + TERMS - 1] = scaled.re[0];
        rows[frame * ROW + HALF + TERMS - 1] = scaled.im[0];
        for (int delay = 0, term = 0; delay < AG_BANK_DELAYS && frame + delay < bank->frames; delay++)
            for (int part = delay < AG_BANK_OVERLAPPING; part < AG_BANK_PARTS; part++, term++) {
                rows[(frame + delay) * ROW + term] = scaled.re[part];
                rows[(frame + delay) * ROW + HALF + term] = scaled.im[part];
            }
    }
    return gain;
}

static void add_complex_scaled(float *restrict to, const float *restrict from, float re, float im)
{
    for (int i = 0; i < HALF; i++) {
        to[i] += re * from[i] - im * from[HALF + i];
        to[HALF + i] += re * from[HALF + i] + im * from[i];
    }
}

/* `moments` is [ROW][ROW], the rows' real products. Its first rows become the complex equations, and are solved by
 * Gaussian elimination. The weights include the front part's, which is 1. */
static void solve(ag_complex *weights, float *moments, int frames)
{
    for (int i = 0; i < TERMS - 1; i++)
        for (int j = 0; j < HALF; j++) {
            moments[i * ROW + j] += moments[(HALF + i) * ROW + HALF + j];
            moments[i * ROW + HALF + j] -= moments[(HALF + i) * ROW + j];
        }
    float energy = moments[(TERMS - 1) * (ROW + 1)] + moments[(HALF + TERMS - 1) * (ROW + 1)];
    for (int i = 0; i < AG_BANK_PARTS - 1; i++)
        energy += moments[i * (ROW + 1)];
    for (int i = 0; i < TERMS - 1; i++)
        moments[i * (ROW + 1)] += (float)AG_BANK_PREDICTION_LOADING * energy / (float)frames + TINY;
    for (int pivot = 0; pivot < TERMS - 1; pivot++) {
        float factor = -1 / moments[pivot * (ROW + 1)];
        for (float *row = moments + (pivot + 1) * ROW; row < moments + (TERMS - 1) * ROW; row += ROW)
            add_complex_scaled(row, moments + pivot * ROW, factor * row[pivot], factor * row[HALF + pivot]);
    }
    weights[TERMS - 1] = (ag_complex){1, 0};
    for (int i = TERMS - 2; i >= 0; i--) {
        const float *row = moments + i * ROW;
        ag_complex sum = {0};
        for (int j = i + 1; j < TERMS; j++) {
            sum.re += row[j] * weights[j].re - row[HALF + j] * weights[j].im;
            sum.im += row[j] * weights[j].im + row[HALF + j] * weights[j].re;
        }
        weights[i] = (ag_complex){-sum.re / row[i], -sum.im / row[i]};
    }
}

static void apply(ag_complex *out, int64_t stride, const float *rows, int frames, const ag_complex *weights, float gain)
{
    float re[HALF] = {0}, im[HALF] = {0};
    for (int i = 0; i < TERMS; i++) {
        re[i] = gain * weights[i].re;
        im[i] = gain * weights[i].im;
    }
    for (int frame = 0; frame < frames; frame++, rows += ROW, out += stride) {
        float sum_re = 0, sum_im = 0;
#pragma omp simd reduction(+ : sum_re, sum_im)
        for (int i = 0; i < HALF; i++) {
            sum_re += rows[i] * re[i] - rows[HALF + i] * im[i];
            sum_im += rows[i] * im[i] + rows[HALF + i] * re[i];
        }
        *out = (ag_complex){sum_re, sum_im};
    }
}

/* Refines the bin's column of bank->predicted. */
static void dereverberate_bin(const ag_beam_bank *bank, int bin)
{
    const int64_t frames = bank->frames;
    float *rows = bank->prediction, *weighted = rows + frames * ROW, *moments = weighted + frames * ROW;
    float *energies = moments + ROW * ROW, gain = gather_rows(rows, energies, bank, bin);
    ag_complex *out = bank->predicted + bin, weights[TERMS];
    for (int round = 0; round < AG_BANK_PREDICTION_ROUNDS; round++) {
        for (int64_t frame = 0; frame < frames; frame++) {
            float power = gain * gain * ag_bank_dot(out[frame * bank->bins], out[frame * bank->bins]);
            float weight = 1 / (power + (float)AG_BANK_DEEPEST_PAUSE * energies[frame] + (float)AG_BANK_QUIETEST_FRAME);
            for (int i = 0; i < ROW; i++)
                weighted[frame * ROW + i] = weight * rows[frame * ROW + i];
        }
        ag_gemm_run(&(ag_gemm){.out = moments,
                               .out_stride = ROW,
                               .a = {weighted, 1, ROW},
                               .packed_b = rows, /* one panel wide, so they are packed as they lie */
                               .m = ROW,
                               .n = ROW,
                               .k = frames});
        solve(weights, moments, (int)frames);
        apply(out, bank->bins, rows, (int)frames, weights, 1 / gain);
    }
}

void ag_bank_dereverberate(ag_beam_bank *bank)
{
    for (int frame = 0; frame < bank->frames; frame++)
        for (int band = 0; band < AG_BANK_BANDS; band++)
            for (int64_t bin = bank->edges[band]; bin < ag_bank_band_end(bank, band); bin++)
                bank->predicted[(int64_t)frame * bank->bins + bin] =
                    ag_bank_output(&bank->field[(int64_t)frame * bank->bins + bin],
                                   ag_bank_beam_at(bank, AG_BANK_BANDED, frame, band));
    for (int bin = 0; bin < bank->predicted_bins; bin++)
        dereverberate_bin(bank, bin);
}
