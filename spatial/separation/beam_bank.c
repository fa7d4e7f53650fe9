/* Analysis and synthesis: from samples to the bank's frames and bands, and back. */
#include "spatial/separation/beam_bank_state.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

static const double FRAME_SECONDS = 0.032, TOP_HZ = 8000, MAX_GAIN = 1e37;
/* Each band is this much wider than the one below. The first is then one bin wide, and the last ten. */
static const double BAND_GROWTH = 1.0369;

static int fft_size_at(int rate_hz)
{
    return ag_fft_good_size((int)ceil(rate_hz * FRAME_SECONDS));
}

int ag_beam_bank_beams(ag_beam_bank_options options)
{
    return AG_BANK_SPATIAL_BEAMS + options.dereverberates;
}

int ag_beam_bank_hop(int rate_hz)
{
    return fft_size_at(rate_hz) / 2;
}

int ag_beam_bank_frames(int rate_hz, int64_t length)
{
    return (int)(1 + length / ag_beam_bank_hop(rate_hz));
}

static void lay_out_bands(ag_beam_bank *bank, int rate_hz)
{
    double top_bin = TOP_HZ * bank->fft_size / rate_hz + 1;
    for (int band = 1; band <= AG_BANK_BANDS; band++) {
        int edge = (int)lround(top_bin * (pow(BAND_GROWTH, band) - 1) / (pow(BAND_GROWTH, AG_BANK_BANDS) - 1));
        bank->edges[band] = AG_MIN(AG_MAX(edge, bank->edges[band - 1] + 1), bank->bins);
    }
}

static void lay_out_beams(ag_beam_bank *bank, size_t frames)
{
    for (int beam = AG_BANK_STEADY; beam < AG_BANK_SPATIAL_BEAMS; beam++) {
        bool by_band = beam == AG_BANK_BANDED || beam == AG_BANK_LOCAL;
        bool by_frame = beam == AG_BANK_LOCAL || bank->options.causal;
        int bands = by_band ? AG_BANK_BANDS : 1;
        bank->adaptive[beam].band_step = by_band;
        bank->adaptive[beam].frame_step = by_frame ? bands : 0;
        bank->adaptive[beam].weights = AG_NEW(ag_bank_parts, (by_frame ? frames : 1) * bands);
    }
}

ag_beam_bank *ag_beam_bank_new(ag_beam_bank_options options, int64_t longest_samples)
{
    const int rate_hz = options.rate_hz;
    ag_beam_bank *bank = AG_NEW(ag_beam_bank, 1);
    size_t frames = ag_beam_bank_frames(rate_hz, longest_samples), cells = frames * AG_BANK_BANDS;
    bank->options = options;
    bank->fft_size = fft_size_at(rate_hz);
    bank->stft = ag_stft_new(
        (ag_stft_options){.fft_size = bank->fft_size, .hop_samples = bank->fft_size / 2, .window = AG_WINDOW_SINE});
    bank->bins = ag_stft_bins(bank->stft);
    lay_out_bands(bank, rate_hz);
    bank->field = AG_NEW(ag_bank_parts, frames * bank->bins);
    bank->spectrum = AG_NEW(ag_complex, AG_BANK_PARTS * frames * bank->bins);
    bank->moments = AG_NEW(ag_bank_moments, cells);
    bank->smoothed = AG_NEW(ag_bank_moments, cells);
    bank->gains = AG_NEW(float, frames);
    lay_out_beams(bank, frames);
    if (options.dereverberates) {
        bank->predicted = AG_NEW(ag_complex, frames * bank->bins);
        bank->prediction = AG_NEW(float, ag_bank_prediction_floats((int)frames));
        bank->predicted_bins = AG_MIN(AG_BANK_PREDICTION_TOP_HZ * bank->fft_size / rate_hz, bank->bins);
    }
    if (options.causal)
        bank->overlapped = AG_NEW(float, longest_samples + bank->fft_size);
    return bank;
}

void ag_beam_bank_free(ag_beam_bank *bank)
{
    if (!bank)
        return;
    ag_stft_free(bank->stft);
    free(bank->field);
    free(bank->spectrum);
    free(bank->moments);
    free(bank->smoothed);
    free(bank->gains);
    for (int beam = 0; beam < AG_BANK_SPATIAL_BEAMS; beam++)
        free(bank->adaptive[beam].weights);
    free(bank->predicted);
    free(bank->prediction);
    free(bank->overlapped);
    free(bank);
}

/* The sine window at half overlap keeps energy, and the bins stand for their mirror images too. */
static float spectrum_scale(const ag_beam_bank *bank)
{
    return (float)sqrt(2.0 / ((double)bank->fft_size * (double)bank->length));
}

static ag_bank_vector parts_of(float w, float y, float z, float x)
{
    const float root = sqrtf(3);
    return (ag_bank_vector){w + 3 * x, w - x, y, z} * (ag_bank_vector){0.25F, root / 4, root / 2, root / 2};
}

/* The gain that brings the running energy of a frame's parts to 1. `spectrum` is the frame's first channel. */
static float running_gain(ag_beam_bank *bank, const ag_complex *spectrum, int64_t channel_stride)
{
    double energy = 0;
    for (int channel = 0; channel < AG_BANK_PARTS; channel++, spectrum += channel_stride) {
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int bin = 0; bin < bank->bins; bin++)
            sum += ag_complex_power(spectrum[bin]);
        energy += (channel ? 0.75 : 0.25) * sum;
    }
    energy = ag_running_level_add(&bank->memory.level, energy, FRAME_SECONDS / 2);
    return energy > 0 ? (float)fmin(1 / sqrt(energy), MAX_GAIN) : 1;
}

/* Of bank->frames frames, the first of which is centred on sample `centre`. */
static void analyse(ag_beam_bank *bank, float *features, const ag_audio *field, int64_t centre, bool continues)
{
    if (!continues)
        bank->memory = (ag_bank_memory){.steady.re = {1}};
    bank->continues = continues;
    int64_t count = (int64_t)bank->frames * bank->bins;
    for (int channel = 0; channel < AG_BANK_PARTS; channel++)
        ag_stft_forward_frames(bank->stft, bank->spectrum + channel * count, bank->frames,
                               ag_audio_channel(field, channel), field->length, centre);
    const ag_complex *w = bank->spectrum, *y = w + count, *z = y + count, *x = z + count;
    for (int64_t frame = 0, i = 0; frame < bank->frames; frame++) {
        float gain = bank->gains[frame] =
            bank->options.causal ? running_gain(bank, w + i, count) : spectrum_scale(bank);
        for (int bin = 0; bin < bank->bins; bin++, i++)
            bank->field[i] = (ag_bank_parts){gain * parts_of(w[i].re, y[i].re, z[i].re, x[i].re),
                                             gain * parts_of(w[i].im, y[i].im, z[i].im, x[i].im)};
    }
    ag_bank_adapt(bank);
    if (bank->predicted)
        ag_bank_dereverberate(bank);
    ag_bank_features(bank, features);
}

void ag_beam_bank_analyse(ag_beam_bank *bank, float *features, const ag_audio *field)
{
    bank->length = field->length;
    bank->frames = (int)ag_stft_frames(bank->stft, field->length);
    analyse(bank, features, field, 0, false);
}

void ag_beam_bank_analyse_piece(ag_beam_bank *bank, float *features, const ag_audio *piece, bool continues)
{
    int hop = bank->fft_size / 2;
    bank->length = piece->length - bank->fft_size;
    bank->frames = (int)(bank->length / hop) + !continues;
    analyse(bank, features, piece, continues ? bank->fft_size : hop, continues);
}

/* The one beam that a cell's weighted spatial beams add up to. */
static ag_bank_parts blend_of(const ag_beam_bank *bank, int frame, int band, const float *weights)
{
    ag_bank_parts blend = {.re = {weights[AG_BANK_FRONT], weights[AG_BANK_REAR]}};
    for (int i = AG_BANK_STEADY; i < AG_BANK_SPATIAL_BEAMS; i++) {
        const ag_bank_parts *beam = ag_bank_beam_at(bank, i, frame, band);
        blend = (ag_bank_parts){blend.re + weights[i] * beam->re, blend.im + weights[i] * beam->im};
    }
    return blend;
}

/* Into bank->spectrum. */
static void blend_frames(ag_beam_bank *bank, const float *weights)
{
    for (int frame = 0; frame < bank->frames; frame++) {
        int64_t first = (int64_t)frame * bank->bins;
        float scale = 1 / bank->gains[frame];
        for (int band = 0; band < AG_BANK_BANDS; band++, weights += ag_beam_bank_beams(bank->options)) {
            ag_bank_parts blend = blend_of(bank, frame, band, weights);
            blend = (ag_bank_parts){scale * blend.re, scale * blend.im};
            for (int64_t at = first + bank->edges[band], end = first + ag_bank_band_end(bank, band); at < end; at++) {
                bank->spectrum[at] = ag_bank_output(&bank->field[at], &blend);
                if (bank->predicted) {
                    bank->spectrum[at].re += scale * weights[AG_BANK_CONVOLUTIONAL] * bank->predicted[at].re;
                    bank->spectrum[at].im += scale * weights[AG_BANK_CONVOLUTIONAL] * bank->predicted[at].im;
                }
            }
        }
    }
}

void ag_beam_bank_synthesise(ag_beam_bank *bank, float *samples, const float *weights)
{
    blend_frames(bank, weights);
    ag_stft_inverse(bank->stft, samples, bank->spectrum, bank->length);
}

void ag_beam_bank_synthesise_piece(ag_beam_bank *bank, float *samples, const float *weights)
{
    int64_t hop = bank->fft_size / 2, kept = bank->continues ? hop : 0, length = bank->length + hop;
    blend_frames(bank, weights);
    memset(bank->overlapped + kept, 0, (length - kept) * sizeof(float));
    ag_stft_add_frames(bank->stft, bank->overlapped, length, bank->spectrum, bank->frames, kept);
    memcpy(samples, bank->overlapped, bank->length * sizeof(float));
    memcpy(bank->overlapped, bank->overlapped + bank->length, hop * sizeof(float));
}

enum { MAX_PRODUCT_SIZE = AG_BANK_MAX_BEAMS + 1 };

/* Adds the products of eight values with each other. A row is two vectors. */
static void add_products(ag_bank_vector sums[MAX_PRODUCT_SIZE][2], const ag_complex *v)
{
    ag_bank_parts low = {{v[0].re, v[1].re, v[2].re, v[3].re}, {v[0].im, v[1].im, v[2].im, v[3].im}};
    ag_bank_parts high = {{v[4].re, v[5].re, v[6].re, v[7].re}, {v[4].im, v[5].im, v[6].im, v[7].im}};
#pragma GCC unroll 8
    for (int i = 0; i < MAX_PRODUCT_SIZE; i++) {
        sums[i][0] += v[i].re * low.re + v[i].im * low.im;
        sums[i][1] += v[i].re * high.re + v[i].im * high.im;
    }
}

void ag_beam_bank_products(ag_beam_bank *bank, float *products, const float *target)
{
    const int beams = ag_beam_bank_beams(bank->options);
    ag_stft_forward(bank->stft, bank->spectrum, target, bank->length);
    for (int frame = 0; frame < bank->frames; frame++) {
        float gain = bank->gains[frame], to_mean_square = powf(spectrum_scale(bank) / gain, 2);
        for (int band = 0; band < AG_BANK_BANDS; band++) {
            ag_bank_vector sums[MAX_PRODUCT_SIZE][2] = {0};
            for (int bin = bank->edges[band]; bin < ag_bank_band_end(bank, band); bin++) {
                ag_complex values[MAX_PRODUCT_SIZE] = {0}, wanted = bank->spectrum[(int64_t)frame * bank->bins + bin];
                ag_bank_beams(values, bank, frame, band, bin);
                values[beams] = (ag_complex){gain * wanted.re, gain * wanted.im};
                add_products(sums, values);
            }
            for (int i = 0; i <= beams; i++, products += beams + 1)
                memcpy(products, (ag_bank_vector[]){to_mean_square * sums[i][0], to_mean_square * sums[i][1]},
                       (beams + 1) * sizeof(float));
        }
    }
}
