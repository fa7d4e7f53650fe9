/* The front end "beam_cues": keys and values that are derived from the array, and cues for each bin of the recording.
 *
 * Everything is whitened, so that a diffuse field has unit covariance. With h the whitened response
 * to a direction and y its harmonics, the static encoder S misses e = y - S h of a plane wave. If that wave is known to
 * stand out from a diffuse field, the best linear encoder is S + g e h' / |h|^2, for a g between 0 and 1 that grows
 * with its share of the energy. The matrix after g is the direction's value, and h h' / |h|^2 its key. */
#include "infer/heads/encoding_beam_cues.h"

#include "models/encoding/inputs.h"
#include "spatial/ambisonics/harmonics.h"
#include "spatial/signal/channel_matrix.h"

#include <string.h>

#define POWER_FLOOR 1e-7F /* relative to the mean */

static void describe_inputs(ag_model_spec *spec, const ag_encoding_settings *settings, int frames)
{
    int microphones = settings->microphones, bins = settings->bins, directions = settings->directions.count;
    spec->inputs[1] = (ag_model_input){"cues", AG_SHAPE(bins, frames, microphones * microphones + AG_BEAM_CUES), 1};
    spec->inputs[2] = (ag_model_input){"keys", AG_SHAPE(bins * microphones * microphones, directions), -1};
    spec->inputs[3] = (ag_model_input){"values", AG_SHAPE(bins * 2 * settings->channels * microphones, directions), -1};
    spec->input_count = 4;
}

/* Complex rows are [re, im][count]. */
static void add_complex_scaled(float *out, const float *in, double complex gain, int count)
{
    ag_add_scaled(out, in, (float)creal(gain), 2 * count);
    ag_add_scaled(out, in + count, (float)-cimag(gain), count);
    ag_add_scaled(out + count, in, (float)cimag(gain), count);
}

/* a conj(b) scale gain */
static void write_product(float *real, float *imaginary, const float *a, const float *b, const float *scale, float gain,
                          int count)
{
#pragma omp simd
    for (int at = 0; at < count; at++) {
        float weight = gain * scale[at];
        imaginary[at] = weight * (a[count + at] * b[at] - a[at] * b[count + at]);
        real[at] = weight * (a[at] * b[at] + a[count + at] * b[count + at]);
    }
}

/* Rows of prepared->rows, for the bin at hand. */
typedef struct {
    int count;
    float *whitened, *missed, *harmonics, *inverse_power;
} direction_rows;

static void project_directions(const direction_rows *rows, const ag_array_fit *fit, const float *responses)
{
    int size = fit->microphones, count = rows->count, pitch = 2 * count;
    memset(rows->whitened, 0, sizeof(float) * pitch * (size + fit->channels));
    for (int row = 0; row < size; row++)
        for (int column = 0; column <= row; column++)
            add_complex_scaled(rows->whitened + row * pitch, responses + column * pitch,
                               fit->whitening[row * size + column], count);
    for (int channel = 0; channel < fit->channels; channel++) {
        memcpy(rows->missed + channel * pitch, rows->harmonics + channel * count, sizeof(float) * count);
        for (int row = 0; row < size; row++)
            add_complex_scaled(rows->missed + channel * pitch, rows->whitened + row * pitch,
                               -fit->projection[channel * size + row], count);
    }
    for (int at = 0; at < count; at++) {
        float power = 1e-6F;
        for (int part = 0; part < 2 * size; part++)
            power += rows->whitened[part * count + at] * rows->whitened[part * count + at];
        rows->inverse_power[at] = 1 / power;
    }
}

/* A key is a Hermitian matrix as real numbers that keep its dot products: the diagonal, the real parts below it, and
 * the imaginary parts above. */
static void write_bin(float *keys, float *values, const direction_rows *rows, int size, int channels)
{
    int count = rows->count, pitch = 2 * count;
    for (int row = 0; row < size; row++)
        for (int column = 0; column <= row; column++) /* on the diagonal, the real part is written last */
            write_product(keys + (row * size + column) * count, keys + (column * size + row) * count,
                          rows->whitened + row * pitch, rows->whitened + column * pitch, rows->inverse_power,
                          row == column ? 1 : (float)M_SQRT2, count);
    for (int entry = 0; entry < channels * size; entry++)
        write_product(values + entry * count, values + (channels * size + entry) * count,
                      rows->missed + entry / size * pitch, rows->whitened + entry % size * pitch, rows->inverse_power,
                      1, count);
}

static void remember_bin(ag_encoding_array *prepared, int bin)
{
    const ag_array_fit *fit = &prepared->fit;
    int entries = fit->microphones * fit->microphones;
    for (int entry = 0; entry < entries; entry++) {
        prepared->whitening[2 * bin * entries + entry] = (float)creal(fit->whitening[entry]);
        prepared->whitening[(2 * bin + 1) * entries + entry] = (float)cimag(fit->whitening[entry]);
    }
    double kept = 0;
    for (int entry = 0; entry < fit->channels * fit->microphones; entry++)
        kept += pow(cabs(fit->projection[entry]) * ag_n3d_factor(entry / fit->microphones), 2);
    prepared->missed[bin] = (float)(1 - kept / fit->channels);
}

void ag_beam_write_directions(float *keys, float *values, ag_encoding_array *prepared)
{
    const ag_encoding_settings *settings = prepared->predictor->settings;
    int size = settings->microphones, channels = settings->channels, count = prepared->view.count;
    direction_rows rows = {count, prepared->rows, prepared->rows + 2 * size * count,
                           prepared->rows + 2 * (size + channels) * count,
                           prepared->rows + (2 * size + 3 * channels) * count};
    for (int point = 0; point < count; point++) {
        float harmonics[AG_MAX_CHANNELS];
        ag_harmonics(harmonics, ag_channels_order(channels), prepared->view.directions[point]);
        for (int channel = 0; channel < channels; channel++)
            rows.harmonics[channel * count + point] = harmonics[channel];
    }
    size_t key_floats = (size_t)size * size * count, value_floats = (size_t)2 * channels * size * count;
    /* 0 Hz has no direction. What leaks into its bin is bass, which the static encoder handles. */
    memset(keys, 0, sizeof(float) * key_floats);
    memset(values ? values : keys + key_floats, 0, sizeof(float) * value_floats);
    if (!values) {
        values = keys + key_floats;
        key_floats = value_floats = key_floats + value_floats;
    }
    for (int bin = 1; bin < settings->bins; bin++) {
        double frequency_hz = (double)bin * prepared->predictor->rate_hz / settings->stft.fft_size;
        ag_array_fit_solve(&prepared->fit, frequency_hz);
        remember_bin(prepared, bin);
        project_directions(&rows, &prepared->fit, ag_array_view_sample(&prepared->view, frequency_hz));
        write_bin(keys + bin * key_floats, values + bin * value_floats, &rows, size, channels);
    }
}

static void write_keys_and_values(float *const *inputs, ag_encoding_array *prepared)
{
    ag_beam_write_directions(inputs[2], inputs[3], prepared);
}

/* Whitens x in place, and writes its outer product at unit length as the keys have it, less that of a diffuse field.
 * Returns its power. */
static float whiten_bin(float *x, float *product, const float *whitening, int size)
{
    float power = 0;
    for (int row = size - 1; row >= 0; row--) {
        const float *real = whitening + row * size, *imaginary = real + size * size;
        float a = 0, b = 0;
        for (int column = 0; column <= row; column++) {
            a += real[column] * x[column] - imaginary[column] * x[size + column];
            b += real[column] * x[size + column] + imaginary[column] * x[column];
        }
        x[row] = a;
        x[size + row] = b;
        power += a * a + b * b;
    }
    float scale = power > 1e-30F ? 1 / power : 0;
    for (int row = 0; row < size; row++) {
        float a = x[row] * scale, b = x[size + row] * scale;
        for (int column = 0; column < row; column++) {
            product[row * size + column] = (float)M_SQRT2 * (a * x[column] + b * x[size + column]);
            product[column * size + row] = (float)M_SQRT2 * (b * x[column] - a * x[size + column]);
        }
        product[row * size + row] = a * x[row] + b * x[size + row] - power * scale / (float)size;
    }
    return power;
}

static float likeness(const float *a, const float *b, int count)
{
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int at = 0; at < count; at++)
        sum += a[at] * b[at];
    return 3 * sum;
}

static int cue_width(const ag_encoding_array *prepared)
{
    return prepared->predictor->model->spec.inputs[1].shape.size[2];
}

/* One bin's frames, whose AG_BEAM_LEVEL holds their power on entry. */
static void describe_bin(float *row, const ag_encoding_array *prepared, int bin, int frames, float mean_power)
{
    const ag_encoding_settings *settings = prepared->predictor->settings;
    int products = settings->microphones * settings->microphones, width = cue_width(prepared);
    float hop_s = (float)settings->stft.hop_samples / (float)prepared->predictor->rate_hz,
          floor = POWER_FLOOR * mean_power;
    float quick_rate = 1 - expf(-hop_s / 0.008F), slow_rate = 1 - expf(-hop_s / 0.06F), bin_power = floor;
    for (int frame = 0; frame < frames; frame++)
        bin_power += row[frame * width + products + AG_BEAM_LEVEL] / (float)frames;
    float quick = bin_power, slow = bin_power, bin_level = logf(bin_power / mean_power);
    for (int frame = 0; frame < frames; frame++, row += width) {
        float *cues = row + products, power = cues[AG_BEAM_LEVEL] + floor, level = logf(power / mean_power);
        cues[AG_BEAM_LEVEL] = 0.25F * level + 1;
        cues[AG_BEAM_LEVEL_IN_BIN] = 0.5F * fmaxf(level - bin_level, -8) + 0.5F;
        quick += quick_rate * (power - quick);
        slow += slow_rate * (power - slow);
        cues[AG_BEAM_QUICK_RISE] = power / quick - 1;
        cues[AG_BEAM_SLOW_RISE] = 2 * sqrtf(power / slow) - 2;
        cues[AG_BEAM_LIKE_EARLIER] = frame > 0 ? likeness(row, row - width, products) : 0;
        cues[AG_BEAM_LIKE_LOWER] = bin > 0 ? likeness(row, row - (int64_t)frames * width, products) : 0;
        cues[AG_BEAM_FREQUENCY] = 2 * sqrtf((float)bin / (float)settings->bins) - 1;
        cues[AG_BEAM_MISSED] = 3 * prepared->missed[bin] - 1.5F;
    }
}

void ag_beam_write_cues(float *const *inputs, const ag_encoding_array *prepared, int frames)
{
    float *spectrum = inputs[0], *cues = inputs[1];
    const ag_encoding_settings *settings = prepared->predictor->settings;
    int size = settings->microphones, products = size * size, width = cue_width(prepared);
    double total = 0;
    for (int64_t bin = 0, at = 0; bin < settings->bins; bin++)
        for (int frame = 0; frame < frames; frame++, at++)
            total += cues[at * width + products + AG_BEAM_LEVEL] =
                whiten_bin(spectrum + 2 * size * at, cues + at * width, prepared->whitening + 2 * bin * products, size);
    for (int bin = 0; bin < settings->bins; bin++)
        describe_bin(cues + (int64_t)bin * frames * width, prepared, bin, frames,
                     (float)fmax(total / settings->bins / frames, 1e-20));
}

const ag_encoding_front_end AG_BEAM_CUES_FRONT_END = {.name = "beam_cues",
                                                      .fft_size = 128,
                                                      .corrects = true,
                                                      .describe_inputs = describe_inputs,
                                                      .write_array = write_keys_and_values,
                                                      .write_signal = ag_beam_write_cues};
