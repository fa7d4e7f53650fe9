/* Steers the adaptive beams' nulls toward interfering sources.
 *
 * A beam of least power also cancels the target with its own reflections. Sounds are sparse in time and frequency, so a
 * beam of least summed magnitude does that less. It is found by least squares, repeated with each bin weighted by the
 * inverse of its last magnitude. */
#include "spatial/separation/beam_bank_state.h"

#include "base/memory.h"

#include <math.h>

enum { REWEIGHTINGS = 3 };
/* Diagonal loading of parts 1 to 3, as a share of the total energy. A beam that adapts to fewer bins needs more. */
static const float MPDR_LOADING = 0.01F, STEADY_LOADING = 0.002F, BANDED_LOADING = 0.005F, LOCAL_LOADING = 0.01F;
static const float DEEPEST_NULL = 1e-3F; /* of a bin's energy: no bin's weight rises further */
static const float LOCAL_DECAY = 0.7F;   /* per frame, and per band to either side */
static const float TINY = 1e-20F;

static inline void add_scaled(ag_bank_parts *to, const ag_bank_parts *from, float re, float im)
{
    *to = (ag_bank_parts){to->re + (re * from->re - im * from->im), to->im + (re * from->im + im * from->re)};
}

static void add_moments(ag_bank_moments *to, const ag_bank_moments *from, float gain)
{
    for (int i = 0; i < AG_BANK_PARTS; i++) {
        to->row[i].re += gain * from->row[i].re;
        to->row[i].im += gain * from->row[i].im;
    }
}

static float energy_of(const ag_bank_moments *moments)
{
    return moments->row[0].re[0] + moments->row[1].re[1] + moments->row[2].re[2] + moments->row[3].re[3];
}

/* Weighted by the inverse magnitude of the beam `by`, which has no phase, unless that is NULL. */
static inline ag_bank_moments moments_of(const ag_bank_parts *bins, int count, const ag_bank_parts *by, bool with_phase)
{
    ag_bank_moments moments = {0};
    for (const ag_bank_parts *bin = bins; bin < bins + count; bin++) {
        float weight = 1;
        if (by) {
            ag_complex out = {ag_bank_sum(by->re * bin->re), ag_bank_sum(by->re * bin->im)};
            weight = 1 / sqrtf(ag_bank_dot(out, out) + DEEPEST_NULL * ag_bank_energy(bin) + TINY);
        }
        ag_bank_parts weighted = {weight * bin->re, weight * bin->im};
#pragma GCC unroll 4
        for (int i = 0; i < AG_BANK_PARTS; i++) {
            moments.row[i].re += weighted.re[i] * bin->re + weighted.im[i] * bin->im;
            if (with_phase)
                moments.row[i].im += weighted.re[i] * bin->im - weighted.im[i] * bin->re;
        }
    }
    return moments;
}

static ag_bank_moments total_moments(const ag_beam_bank *bank, const ag_bank_parts *by)
{
    ag_bank_moments total = {0};
    for (int64_t frame = 0; frame < bank->frames; frame++) {
        ag_bank_moments moments = moments_of(bank->field + frame * bank->bins, bank->edges[AG_BANK_BANDS], by, false);
        add_moments(&total, &moments, 1);
    }
    return total;
}

/* The beam of least weighted power that has a weight of 1 for part 0. Its output is uncorrelated with each other part,
 * so rows 1 to 3 are its equations, and elimination leaves each with part 0 and its own. */
static ag_bank_parts least_squares(const ag_bank_moments *moments, float loading, bool with_phase)
{
    ag_bank_parts rows[AG_BANK_PARTS], beam = {.re = {1}};
    float scale = 1 / (energy_of(moments) + TINY);
#pragma GCC unroll 4
    for (int i = 1; i < AG_BANK_PARTS; i++) {
        rows[i] = (ag_bank_parts){scale * moments->row[i].re, (with_phase ? scale : 0) * moments->row[i].im};
        rows[i].re[i] += loading;
    }
#pragma GCC unroll 4
    for (int pivot = 1; pivot < AG_BANK_PARTS; pivot++) {
        float factor = -1 / rows[pivot].re[pivot];
#pragma GCC unroll 4
        for (int i = 1; i < AG_BANK_PARTS; i++)
            if (i != pivot)
                add_scaled(&rows[i], &rows[pivot], factor * rows[i].re[pivot], factor * rows[i].im[pivot]);
    }
#pragma GCC unroll 4
    for (int i = 1; i < AG_BANK_PARTS; i++) {
        beam.re[i] = -rows[i].re[0] / rows[i].re[i];
        beam.im[i] = -rows[i].im[0] / rows[i].re[i];
    }
    return beam;
}

static void gather_cells(ag_beam_bank *bank, int64_t frame)
{
    ag_bank_moments *cell = bank->moments + frame * AG_BANK_BANDS;
    for (const int *edge = bank->edges; edge < bank->edges + AG_BANK_BANDS; edge++)
        *cell++ = moments_of(bank->field + frame * bank->bins + edge[0], edge[1] - edge[0], &bank->memory.steady, true);
}

static void adapt_bands(ag_beam_bank *bank)
{
    for (int band = 0; band < AG_BANK_BANDS; band++) {
        ag_bank_moments *total = &bank->memory.band_totals[band];
        for (int frame = 0; frame < bank->frames; frame++)
            add_moments(total, &bank->moments[frame * AG_BANK_BANDS + band], 1);
        *ag_bank_beam_at(bank, AG_BANK_BANDED, 0, band) = least_squares(total, BANDED_LOADING, true);
    }
}

/* Carries moments over from a neighbouring frame, unless they have decayed almost to subnormals. */
static void carry(ag_bank_moments *to, const ag_bank_moments *from, float decay)
{
    if (energy_of(from) > TINY)
        add_moments(to, from, decay);
}

/* A cell with its neighbours in frequency, and with the frame `before` unless that is NULL. */
static ag_bank_moments smooth(const ag_beam_bank *bank, int cell, const ag_bank_moments *before)
{
    ag_bank_moments smoothed = bank->moments[cell];
    if (cell % AG_BANK_BANDS > 0)
        carry(&smoothed, &bank->moments[cell - 1], LOCAL_DECAY);
    if (cell % AG_BANK_BANDS < AG_BANK_BANDS - 1)
        carry(&smoothed, &bank->moments[cell + 1], LOCAL_DECAY);
    if (before)
        carry(&smoothed, before, LOCAL_DECAY);
    return smoothed;
}

static void adapt_locally(ag_beam_bank *bank)
{
    int cells = bank->frames * AG_BANK_BANDS;
    ag_bank_moments *smoothed = bank->smoothed;
    for (int cell = 0; cell < cells; cell++)
        smoothed[cell] = smooth(bank, cell, cell >= AG_BANK_BANDS ? &smoothed[cell - AG_BANK_BANDS] : NULL);
    for (int cell = cells - 1; cell >= 0; cell--) {
        if (cell + AG_BANK_BANDS < cells)
            carry(&smoothed[cell], &smoothed[cell + AG_BANK_BANDS], LOCAL_DECAY);
        bank->adaptive[AG_BANK_LOCAL].weights[cell] = least_squares(&smoothed[cell], LOCAL_LOADING, false);
    }
}

static void adapt_to_all_frames(ag_beam_bank *bank)
{
    ag_bank_memory *memory = &bank->memory;
    memory->plain = total_moments(bank, NULL);
    memory->steady = *ag_bank_beam_at(bank, AG_BANK_MPDR, 0, 0) = least_squares(&memory->plain, MPDR_LOADING, false);
    for (int round = 0; round < REWEIGHTINGS; round++) {
        memory->total = total_moments(bank, &memory->steady);
        memory->steady = least_squares(&memory->total, STEADY_LOADING, false);
    }
    *ag_bank_beam_at(bank, AG_BANK_STEADY, 0, 0) = memory->steady;
    for (int frame = 0; frame < bank->frames; frame++)
        gather_cells(bank, frame);
    adapt_bands(bank);
    adapt_locally(bank);
}

static void remember(ag_bank_moments *sum, ag_bank_moments fresh)
{
    carry(&fresh, sum, AG_BANK_MEMORY_DECAY);
    *sum = fresh;
}

/* Each frame is weighted by the steady beam of the frame before, so the rounds of reweighting pass with time. */
static void adapt_to_next_frame(ag_beam_bank *bank, int frame)
{
    ag_bank_memory *memory = &bank->memory;
    ag_bank_moments total = {0};
    gather_cells(bank, frame);
    for (int band = 0, cell = frame * AG_BANK_BANDS; band < AG_BANK_BANDS; band++, cell++) {
        add_moments(&total, &bank->moments[cell], 1);
        remember(&memory->band_totals[band], bank->moments[cell]);
        memory->recent[band] = smooth(bank, cell, &memory->recent[band]);
        *ag_bank_beam_at(bank, AG_BANK_BANDED, frame, band) =
            least_squares(&memory->band_totals[band], BANDED_LOADING, true);
        *ag_bank_beam_at(bank, AG_BANK_LOCAL, frame, band) = least_squares(&memory->recent[band], LOCAL_LOADING, false);
    }
    remember(&memory->total, total);
    remember(&memory->plain,
             moments_of(bank->field + (int64_t)frame * bank->bins, bank->edges[AG_BANK_BANDS], NULL, false));
    memory->steady = *ag_bank_beam_at(bank, AG_BANK_STEADY, frame, 0) =
        least_squares(&memory->total, STEADY_LOADING, false);
    *ag_bank_beam_at(bank, AG_BANK_MPDR, frame, 0) = least_squares(&memory->plain, MPDR_LOADING, false);
}

void ag_bank_adapt(ag_beam_bank *bank)
{
    if (!bank->options.causal)
        adapt_to_all_frames(bank);
    for (int frame = 0; bank->options.causal && frame < bank->frames; frame++)
        adapt_to_next_frame(bank, frame);
}
