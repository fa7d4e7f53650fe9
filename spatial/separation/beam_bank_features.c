/* What the network is told of each frame and band. Nothing here changes when the field turns about the front, and each
 * value is scaled to lie within about -2 and 2. */
#include "spatial/separation/beam_bank_state.h"

#include <complex.h>
#include <math.h>

enum {
    LEVEL,
    BEAM_SHARES,                                     /* of the energy, one for each beam */
    REAR_FLOW = BEAM_SHARES + AG_BANK_SPATIAL_BEAMS, /* how the front part goes with the rear one, */
    SIDE_FLOW,                                       /* and with the two dipoles */
    BANDED_AGREEMENT,                                /* of the steady beam with the banded one, */
    FRONT_AGREEMENT,                                 /* and with the front one */
    BAND_LEVEL,                                      /* these two are over all frames, */
    BAND_SHARE,
    STEADY_SHARE, /* and these three over all bands too */
    MPDR_SHARE,
    PLANARITY, /* 1 if each bin is one plane wave */
    COMMON_FEATURES
};
/* The optional ones follow, in this order. */
enum { BAND_RANK, RANK, RANK_CUES }; /* over all frames, and over all bands too */
enum { CONVOLUTIONAL_SHARE, CONVOLUTIONAL_AGREEMENT, CONVOLUTIONAL_BAND_SHARE, CONVOLUTIONAL_CUES };

int ag_beam_bank_features(ag_beam_bank_options options)
{
    return COMMON_FEATURES + options.rank_cues * RANK_CUES + options.dereverberates * CONVOLUTIONAL_CUES;
}

static const float TINY = 1e-20F;
static const float QUIETEST = 1e-6F, MIN_SHARE = 1e-3F;

typedef struct {
    ag_bank_vector front_with; /* each part */
    float energy, beams[AG_BANK_MAX_BEAMS], steady_with_banded, steady_with_front, steady_with_convolutional;
} cell_sums;

static cell_sums sums_of(const ag_beam_bank *bank, int frame, int band)
{
    cell_sums sums = {0};
    for (int bin = bank->edges[band]; bin < bank->edges[band + 1]; bin++) {
        const ag_bank_parts *parts = &bank->field[(int64_t)frame * bank->bins + bin];
        ag_complex beams[AG_BANK_MAX_BEAMS];
        ag_bank_beams(beams, bank, frame, band, bin);
        sums.energy += ag_bank_energy(parts);
#pragma GCC unroll 7
        for (int i = 0; i < AG_BANK_MAX_BEAMS; i++)
            sums.beams[i] += ag_bank_dot(beams[i], beams[i]);
        sums.front_with += parts->re[0] * parts->re + parts->im[0] * parts->im;
        sums.steady_with_banded += ag_bank_dot(beams[AG_BANK_STEADY], beams[AG_BANK_BANDED]);
        sums.steady_with_front += ag_bank_dot(beams[AG_BANK_STEADY], beams[AG_BANK_FRONT]);
        sums.steady_with_convolutional += ag_bank_dot(beams[AG_BANK_STEADY], beams[AG_BANK_CONVOLUTIONAL]);
    }
    return sums;
}

static float share(float part, float whole)
{
    return 0.5F * logf(part / (whole + TINY) + MIN_SHARE) + 1;
}

/* 1 is the mean of all cells. */
static float level(float energy)
{
    return 0.25F * logf(energy + QUIETEST) + 1;
}

/* The length of the intensity vector of a bin, which for a plane wave is its energy. */
static float intensity(const ag_bank_parts *parts)
{
    const float root = sqrtf(3);
    ag_bank_vector with_pressure =
        (parts->re[0] + root * parts->re[1]) * parts->re + (parts->im[0] + root * parts->im[1]) * parts->im;
    float forward = with_pressure[0] - with_pressure[1] * (1 / root), left = with_pressure[2], up = with_pressure[3];
    return sqrtf(forward * forward + (left * left + up * up) * (4.0F / 3));
}

/* Bins count by their magnitude, so that the loudest few do not decide. */
static void add_planarity(ag_beam_bank *bank, int64_t frame)
{
    for (int bin = 0; bin < bank->edges[AG_BANK_BANDS]; bin++) {
        const ag_bank_parts *parts = &bank->field[frame * bank->bins + bin];
        float magnitude = sqrtf(ag_bank_energy(parts) + TINY);
        bank->memory.flow += intensity(parts) / magnitude;
        bank->memory.magnitude += magnitude;
    }
}

/* The harmonic mean of the moments' eigenvalues over their plain mean, as a logarithm: 1.5 for a diffuse field, and
 * -1.5 where some beam is silent. The first is 4 over the trace of the inverse, which Gauss-Jordan elimination finds in
 * place. */
static float fullness(const ag_bank_moments *moments)
{
    const double loading = 2.5e-4;
    double complex matrix[AG_BANK_PARTS][AG_BANK_PARTS];
    double trace = TINY, inverse_trace = 0;
    for (int i = 0; i < AG_BANK_PARTS; i++)
        trace += moments->row[i].re[i];
    for (int i = 0; i < AG_BANK_PARTS; i++)
        for (int j = 0; j < AG_BANK_PARTS; j++)
            matrix[i][j] =
                (moments->row[i].re[j] + I * moments->row[i].im[j]) * (AG_BANK_PARTS / trace) + (i == j) * loading;
    for (int pivot = 0; pivot < AG_BANK_PARTS; pivot++) {
        double scale = 1 / fmax(creal(matrix[pivot][pivot]), loading);
        matrix[pivot][pivot] = 1;
        for (int j = 0; j < AG_BANK_PARTS; j++)
            matrix[pivot][j] *= scale;
        for (int i = 0; i < AG_BANK_PARTS; i++) {
            double complex factor = matrix[i][pivot];
            for (int j = 0; i != pivot && j < AG_BANK_PARTS; j++)
                matrix[i][j] = (j == pivot ? 0 : matrix[i][j]) - factor * matrix[pivot][j];
        }
    }
    for (int i = 0; i < AG_BANK_PARTS; i++)
        inverse_trace += creal(matrix[i][i]);
    return (float)(1.5 + log10(AG_BANK_PARTS / fmax(inverse_trace, AG_BANK_PARTS)));
}

static void describe_cell(float *out, const cell_sums *sums, int cells)
{
    float per_energy = 1 / (sums->energy + TINY), steady = sums->beams[AG_BANK_STEADY] + TINY;
    float left = sums->front_with[2] * per_energy, up = sums->front_with[3] * per_energy;
    out[LEVEL] = level(sums->energy * (float)cells);
    for (int i = 0; i < AG_BANK_SPATIAL_BEAMS; i++)
        out[BEAM_SHARES + i] = share(sums->beams[i], sums->energy);
    out[REAR_FLOW] = 4 * sums->front_with[1] * per_energy;
    out[SIDE_FLOW] = 6 * sqrtf(left * left + up * up) - 1;
    out[BANDED_AGREEMENT] = 4 * sums->steady_with_banded / (steady + sums->beams[AG_BANK_BANDED]) - 1;
    out[FRONT_AGREEMENT] = 4 * sums->steady_with_front / (steady + sums->beams[AG_BANK_FRONT]) - 1;
}

/* Writes the features of the frame's own cells, and adds the frame to the memory. */
static void describe_frame(ag_beam_bank *bank, float *out, int frame)
{
    const int count = ag_beam_bank_features(bank->options);
    ag_bank_memory *memory = &bank->memory;
    for (int band = 0; band < AG_BANK_BANDS; band++, out += count) {
        cell_sums sums = sums_of(bank, frame, band);
        describe_cell(out, &sums, (bank->options.causal ? 1 : bank->frames) * AG_BANK_BANDS);
        if (bank->predicted) {
            float *cues = out + count - CONVOLUTIONAL_CUES, own = sums.beams[AG_BANK_CONVOLUTIONAL];
            cues[CONVOLUTIONAL_SHARE] = share(own, sums.energy);
            cues[CONVOLUTIONAL_AGREEMENT] =
                4 * sums.steady_with_convolutional / (sums.beams[AG_BANK_STEADY] + TINY + own) - 1;
        }
        memory->energy[band] += sums.energy;
        for (int beam = 0; beam < AG_BANK_MAX_BEAMS; beam++)
            memory->beams[band][beam] += sums.beams[beam];
    }
    add_planarity(bank, frame);
    memory->frames++;
}

/* Writes the features that come from the memory, the same for each of these frames. */
static void describe_memory(const ag_beam_bank *bank, float *features, int frames)
{
    const int count = ag_beam_bank_features(bank->options);
    const ag_bank_memory *memory = &bank->memory;
    float energy = 0, steady = 0, mpdr = 0;
    for (int band = 0; band < AG_BANK_BANDS; band++) {
        energy += memory->energy[band];
        steady += memory->beams[band][AG_BANK_STEADY];
        mpdr += memory->beams[band][AG_BANK_MPDR];
    }
    const int end = COMMON_FEATURES + bank->options.rank_cues * RANK_CUES;
    float lasting[COMMON_FEATURES + RANK_CUES] = {
        [STEADY_SHARE] = share(steady, energy),
        [MPDR_SHARE] = share(mpdr, energy),
        [PLANARITY] = 6 * (float)(memory->flow / (memory->magnitude + TINY)) - 4.5F,
        [COMMON_FEATURES + RANK] = bank->options.rank_cues ? fullness(&memory->total) : 0};
    for (int band = 0; band < AG_BANK_BANDS; band++) {
        lasting[BAND_LEVEL] =
            level(memory->energy[band] * AG_BANK_BANDS / (bank->options.causal ? (float)memory->frames : 1));
        lasting[BAND_SHARE] = share(memory->beams[band][AG_BANK_BANDED], memory->energy[band]);
        lasting[COMMON_FEATURES + BAND_RANK] = bank->options.rank_cues ? fullness(&memory->band_totals[band]) : 0;
        float convolutional =
            bank->predicted ? share(memory->beams[band][AG_BANK_CONVOLUTIONAL], memory->energy[band]) : 0;
        for (int64_t cell = band; cell < (int64_t)frames * AG_BANK_BANDS; cell += AG_BANK_BANDS) {
            for (int i = BAND_LEVEL; i < end; i++)
                features[cell * count + i] = lasting[i];
            if (bank->predicted)
                features[cell * count + end + CONVOLUTIONAL_BAND_SHARE] = convolutional;
        }
    }
}

/* Sums that have decayed almost to subnormals become 0. */
static float faded(float sum)
{
    return sum > TINY ? AG_BANK_MEMORY_DECAY * sum : 0;
}

static void fade_memory(ag_bank_memory *memory)
{
    for (int band = 0; band < AG_BANK_BANDS; band++) {
        memory->energy[band] = faded(memory->energy[band]);
        for (int beam = 0; beam < AG_BANK_MAX_BEAMS; beam++)
            memory->beams[band][beam] = faded(memory->beams[band][beam]);
    }
    memory->flow = faded((float)memory->flow);
    memory->magnitude *= AG_BANK_MEMORY_DECAY;
    memory->frames *= AG_BANK_MEMORY_DECAY;
}

void ag_bank_features(ag_beam_bank *bank, float *features)
{
    const int64_t frame_values = (int64_t)AG_BANK_BANDS * ag_beam_bank_features(bank->options);
    for (int frame = 0; frame < bank->frames; frame++) {
        describe_frame(bank, features + frame * frame_values, frame);
        if (bank->options.causal) {
            describe_memory(bank, features + frame * frame_values, 1);
            fade_memory(&bank->memory);
        }
    }
    if (!bank->options.causal)
        describe_memory(bank, features, bank->frames);
}
