/* The ONNX form of spatial/separation/beam_bank*.c, which explain the method and the constants. Parts and beams are
 * [batch][frames][bins or bands][4], and moments have a second axis of 4. An axis that is summed over has a size of 1.
 */
#include "infer/heads/separation.h"
#include "infer/onnx/parts.h"
#include "spatial/separation/beam_bank_state.h"

#include <math.h>

#define MAX_FEATURES 32
#define TINY 1e-20
#define LOCAL_DECAY 0.7

static const float IDENTITY[] = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1};

typedef struct {
    complex_term field, described; /* the second has the bins that lie within a band */
    term into_bands;               /* [bands][described bins] */
    term band_of_bin;              /* for all bins */
    int described_bins, most_frames;
    complex_term total, band_totals;
    complex_term beams[AG_BANK_SPATIAL_BEAMS]; /* the weights of the parts, for each band */
    complex_term predicted;                    /* the convolutional beam's output, in all bins */
} bank_terms;

static term identity(term like)
{
    return floats(like, IDENTITY, AG_SHAPE(4, 4));
}

static term diagonal(term matrix)
{
    return sum(multiply(matrix, identity(matrix)), -1);
}

static complex_term complex_sum(complex_term z, int axis)
{
    return each("ReduceSum", z, integer(z.re, axis));
}

static complex_term without_phase(complex_term z)
{
    return (complex_term){z.re, times(z.re, 0)};
}

/* Each cell's moments, weighted by the inverse magnitude of the beam `by` unless that is NULL. */
static complex_term moments_of(const bank_terms *bank, const complex_term *by)
{
    complex_term parts = bank->described;
    if (by) {
        term output = power_of(complex_sum(each("Mul", parts, by->re), -1));
        term magnitude = apply("Sqrt", plus(add(output, times(sum(power_of(parts), -1), 1e-3)), TINY));
        parts = each("Div", parts, apply("Sqrt", magnitude));
    }
    complex_term outer = outer_product(parts);
    term re = matmul(bank->into_bands, reshape(outer.re, AG_SHAPE(0, 0, 0, 16)));
    term im = matmul(bank->into_bands, reshape(outer.im, AG_SHAPE(0, 0, 0, 16)));
    return (complex_term){reshape(re, AG_SHAPE(0, 0, 0, 4, 4)), reshape(apply("Neg", im), AG_SHAPE(0, 0, 0, 4, 4))};
}

static complex_term total_moments(const bank_terms *bank, const complex_term *by)
{
    return without_phase(complex_sum(complex_sum(moments_of(bank, by), 1), 2));
}

/* Scales the moments to a trace of 1, and adds the loading to their diagonal. */
static complex_term loaded(complex_term moments, double loading)
{
    complex_term scaled = each("Div", moments, plus(sum(diagonal(moments.re), -2), TINY));
    return (complex_term){add(scaled.re, times(identity(scaled.re), loading)), scaled.im};
}

/* Gauss-Jordan elimination of the columns from `first` to 3, without scaling the rows. */
static complex_term eliminate(complex_term rows, int first)
{
    for (int pivot = first; pivot < AG_BANK_PARTS; pivot++) {
        complex_term row = complex_part(rows, -2, pivot, pivot + 1);
        term others = affine(column(identity(row.re), pivot), -1, 1);
        complex_term factors =
            each("Mul", complex_part(rows, -1, pivot, pivot + 1), divide(others, column(row.re, pivot)));
        complex_term change = product(factors, row);
        rows = (complex_term){subtract(rows.re, change.re), subtract(rows.im, change.im)};
    }
    return rows;
}

static complex_term least_squares(complex_term moments, double loading)
{
    complex_term rows = eliminate(loaded(moments, loading), 1);
    term pivots = apply("Neg", part(diagonal(rows.re), -2, 1, TO_END)), one = integer(pivots, 1);
    complex_term nulls = each("Div", complex_part(complex_part(rows, -2, 1, TO_END), -1, 0, 1), pivots);
    nulls = each("Squeeze", nulls, integer(one, -1));
    term none = integer(one, 0);
    return (complex_term){ag_term_pad(nulls.re, 4, 3, one, none, 1), ag_term_pad(nulls.im, 4, 3, one, none, 0)};
}

static term smoothed(term cells, int most_frames)
{
    term beside = add(ag_term_delay(cells, 5, 2, 1, 0), ag_term_delay(cells, 5, 2, -1, 0));
    term forward = ag_term_decaying_sum(add(cells, times(beside, LOCAL_DECAY)), 5, 1, LOCAL_DECAY, 1, most_frames);
    return ag_term_decaying_sum(forward, 5, 1, LOCAL_DECAY, -1, most_frames);
}

static void adapt(bank_terms *bank)
{
    complex_term *beams = bank->beams, *steady = &beams[AG_BANK_STEADY];
    *steady = beams[AG_BANK_MPDR] = least_squares(total_moments(bank, NULL), 0.01);
    for (int round = 0; round < 3; round++) {
        bank->total = total_moments(bank, steady);
        *steady = least_squares(bank->total, 0.002);
    }
    complex_term cells = moments_of(bank, steady);
    bank->band_totals = complex_sum(cells, 1);
    beams[AG_BANK_BANDED] = least_squares(bank->band_totals, 0.005);
    beams[AG_BANK_LOCAL] =
        least_squares(without_phase((complex_term){.re = smoothed(cells.re, bank->most_frames)}), 0.01);
    for (int fixed = AG_BANK_FRONT; fixed <= AG_BANK_REAR; fixed++)
        beams[fixed] =
            without_phase((complex_term){.re = floats(cells.re, IDENTITY + 4 * fixed, AG_SHAPE(1, 1, 1, 4))});
}

/* A beam's output in the first `bins`. */
static complex_term output_of(const bank_terms *bank, complex_term beam, int bins)
{
    term all_bands = integers(beam.re, (int[]){AG_BANK_BANDS, 1}, 2), bands = part(bank->band_of_bin, 0, 0, bins);
    beam = each("Expand", beam, all_bands);
    beam = (complex_term){gather(beam.re, 2, bands), gather(beam.im, 2, bands)};
    return complex_sum(product(complex_part(bank->field, 2, 0, bins), beam), -1);
}

static term share(term some, term whole)
{
    return affine(apply("Log", plus(divide(some, plus(whole, TINY)), 1e-3)), 0.5, 1);
}

static term level(term energy)
{
    return affine(apply("Log", plus(energy, 1e-6)), 0.25, 1);
}

static term overall(term cells)
{
    return sum(sum(cells, 1), 2);
}

static term planarity(complex_term parts)
{
    const float root = sqrtf(3), side = 2 / root;
    complex_term pressure = each("MatMul", parts, floats(parts.re, (float[]){1, root, 0, 0}, AG_SHAPE(4, 1)));
    term axes = floats(parts.re, (float[]){1, 0, 0, -1 / root, 0, 0, 0, side, 0, 0, 0, side}, AG_SHAPE(4, 3));
    term flow = apply("Sqrt", sum(square(matmul(cross(pressure, parts).re, axes)), -1));
    term magnitude = apply("Sqrt", plus(sum(power_of(parts), -1), TINY));
    return divide(overall(divide(flow, magnitude)), overall(magnitude));
}

static term fullness(complex_term moments)
{
    complex_term matrix = loaded(moments, 2.5e-4 / AG_BANK_PARTS);
    term unit = ag_term_broadcast(identity(matrix.re), matrix.re);
    complex_term rows = eliminate((complex_term){join(-1, matrix.re, unit), join(-1, matrix.im, times(unit, 0))}, 0);
    term inverse_trace = sum(divide(diagonal(part(rows.re, -1, 4, 8)), diagonal(part(rows.re, -1, 0, 4))), -2);
    term ratio = at_least(times(inverse_trace, 1.0 / (AG_BANK_PARTS * AG_BANK_PARTS)), 1);
    return combine("Squeeze", affine(apply("Log", ratio), -1 / M_LN10, 1.5), integer(unit, -1));
}

static term agreement(const bank_terms *bank, const complex_term *outputs, const term *energies, int other)
{
    term shared = matmul(bank->into_bands, cross(outputs[AG_BANK_STEADY], outputs[other]).re);
    return affine(divide(shared, plus(add(energies[AG_BANK_STEADY], energies[other]), TINY)), 4, -1);
}

/* In the order of beam_bank_features.c. */
static term features_of(const bank_terms *bank, ag_beam_bank_options options)
{
    complex_term parts = bank->described, outputs[AG_BANK_MAX_BEAMS];
    term energy = matmul(bank->into_bands, sum(power_of(parts), -1)), band_energy = sum(energy, 1);
    term energies[AG_BANK_MAX_BEAMS], features[MAX_FEATURES], *next = features;
    *next++ = level(multiply(energy, times(to_float(size_of(energy, 1)), AG_BANK_BANDS)));
    for (int i = 0; i < AG_BANK_SPATIAL_BEAMS; i++) {
        outputs[i] = output_of(bank, bank->beams[i], bank->described_bins);
        energies[i] = matmul(bank->into_bands, power_of(outputs[i]));
        *next++ = share(energies[i], energy);
    }
    term flow = divide(matmul(bank->into_bands, cross(complex_part(parts, -1, 0, 1), parts).re), plus(energy, TINY));
    *next++ = times(column(flow, 1), 4);
    *next++ = affine(apply("Sqrt", sum(square(part(flow, -1, 2, 4)), -1)), 6, -1);
    *next++ = agreement(bank, outputs, energies, AG_BANK_BANDED);
    *next++ = agreement(bank, outputs, energies, AG_BANK_FRONT);
    *next++ = level(times(band_energy, AG_BANK_BANDS));
    *next++ = share(sum(energies[AG_BANK_BANDED], 1), band_energy);
    *next++ = share(overall(energies[AG_BANK_STEADY]), overall(energy));
    *next++ = share(overall(energies[AG_BANK_MPDR]), overall(energy));
    *next++ = affine(planarity(parts), 6, -4.5);
    if (options.rank_cues) {
        *next++ = fullness(bank->band_totals);
        *next++ = fullness(bank->total);
    }
    if (options.dereverberates) {
        outputs[AG_BANK_CONVOLUTIONAL] = complex_part(bank->predicted, 2, 0, bank->described_bins);
        term own = energies[AG_BANK_CONVOLUTIONAL] = matmul(bank->into_bands, power_of(outputs[AG_BANK_CONVOLUTIONAL]));
        *next++ = share(own, energy);
        *next++ = agreement(bank, outputs, energies, AG_BANK_CONVOLUTIONAL);
        *next++ = share(sum(own, 1), band_energy);
    }
    int count = (int)(next - features);
    for (int i = 0; i < count; i++)
        features[i] = ag_term_broadcast(features[i], energy);
    return ag_term_join(-1, features, count);
}

static void lay_out_bands(bank_terms *bank, const ag_beam_bank *layout)
{
    int described = bank->described_bins = layout->edges[AG_BANK_BANDS], *bands = AG_NEW(int, layout->bins);
    float *matrix = AG_NEW(float, (size_t)AG_BANK_BANDS *described);
    for (int bin = 0, band = 0; bin < layout->bins; bin++) {
        while (band < AG_BANK_BANDS - 1 && bin >= layout->edges[band + 1])
            band++;
        bands[bin] = band;
        if (bin < described)
            matrix[band * described + bin] = 1;
    }
    bank->into_bands = floats(bank->field.re, matrix, AG_SHAPE(AG_BANK_BANDS, described));
    bank->band_of_bin = integers(bank->field.re, bands, layout->bins);
    bank->described = complex_part(bank->field, 2, 0, described);
    free(matrix);
    free(bands);
}

term ag_term_beam_bank(term field, const ag_predictor *predictor)
{
    const float root = sqrtf(3);
    const float to_parts[] = {0.25F, root / 4, 0, 0, 0, 0, root / 2, 0, 0, 0, 0, root / 2, 0.75F, -root / 4, 0, 0};
    const ag_beam_bank_options options = ((const ag_separation_settings *)predictor->settings)->bank;
    ag_beam_bank *layout = ag_beam_bank_new(options, 1);
    ag_stft_options stft = {
        .fft_size = layout->fft_size, .hop_samples = layout->fft_size / 2, .window = AG_WINDOW_SINE};
    term length = size_of(field, 2), norm = apply("Sqrt", times(to_float(length), stft.fft_size / 2.0));
    term mixing = divide(floats(field, to_parts, AG_SHAPE(4, 4)), norm);
    bank_terms bank = {.field = each("MatMul", ag_term_stft(part(field, 1, 0, 4), stft), mixing),
                       .most_frames = ag_beam_bank_frames(predictor->rate_hz, predictor->framing.chunk_steps)};
    lay_out_bands(&bank, layout);
    const int bins = layout->bins, predicted_bins = layout->predicted_bins;
    ag_beam_bank_free(layout);
    adapt(&bank);
    if (options.dereverberates)
        bank.predicted =
            ag_term_dereverberate(bank.field, output_of(&bank, bank.beams[AG_BANK_BANDED], bins), predicted_bins);

    term features = features_of(&bank, options);
    term weights = multiply(ag_term_network(&features, 1), norm);
    complex_term blend = each("Mul", bank.beams[0], column(weights, 0));
    for (int i = 1; i < AG_BANK_SPATIAL_BEAMS; i++) {
        complex_term weighted = each("Mul", bank.beams[i], column(weights, i));
        blend = (complex_term){add(blend.re, weighted.re), add(blend.im, weighted.im)};
    }
    complex_term spectrum = output_of(&bank, blend, bins);
    if (options.dereverberates) {
        complex_term weighted =
            each("Mul", bank.predicted, gather(column(weights, AG_BANK_CONVOLUTIONAL), 2, bank.band_of_bin));
        spectrum = (complex_term){add(spectrum.re, weighted.re), add(spectrum.im, weighted.im)};
    }
    term sound = ag_term_inverse_stft(spectrum, stft, length);
    return transpose(sound, AG_SHAPE(0, 2, 1));
}
