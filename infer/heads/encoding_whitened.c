/* The front end "responses" with `whiten`: inputs from which the cross-attention network learns in minutes.
 *
 * The direction of a bin lies in the products of its microphones, which a convolution is slow to learn. So the network
 * gets those products, of the signal and of the responses. Its attention stays within one bin, where a room's echoes
 * and spatial aliasing hide a source, so it also gets two summaries of the chunk. */
#include "infer/heads/encoding_beam_cues.h"

#include "base/memory.h"
#include "models/encoding/inputs.h"
#include "spatial/signal/channel_matrix.h"

#include <string.h>

#define CORRECTION_GAIN 0.07F /* so that a mixing matrix of the right size has entries near 1 */
#define LEAST_MISSED 1e-3F
#define BASS_HZ 600.0F /* short frames blur the steep whitening below this, so corrections fade out there */

static int product_count(const ag_encoding_settings *settings)
{
    return settings->microphones * settings->microphones;
}

static int cue_width(const ag_encoding_settings *settings)
{
    return 3 * product_count(settings) + AG_BEAM_CUES + 1;
}

static void describe_inputs(ag_model_spec *spec, const ag_encoding_settings *settings, int frames)
{
    int entries = product_count(settings) + 2 * settings->channels * settings->microphones;
    spec->inputs[1] = (ag_model_input){"cues", AG_SHAPE(settings->bins, frames, cue_width(settings)), 1};
    spec->inputs[2] = (ag_model_input){"responses", AG_SHAPE(settings->bins, entries, settings->directions.count), -1};
    spec->input_count = 3;
}

/* A correction is as large as what the static encoder misses. That size is moved from the values to the spectrum, so
 * that the network's own numbers are alike in all bins. */
static float missed_amplitude(const ag_encoding_array *prepared, int bin)
{
    return sqrtf(prepared->missed[bin] + LEAST_MISSED);
}

float ag_whitened_spectrum_gain(const ag_encoding_array *prepared, int bin)
{
    const ag_encoding_settings *settings = prepared->predictor->settings;
    float ratio = (float)bin * (float)prepared->predictor->rate_hz / (float)settings->stft.fft_size / BASS_HZ;
    return CORRECTION_GAIN * missed_amplitude(prepared, bin) * ratio * ratio / (1 + ratio * ratio);
}

static void write_array(float *const *inputs, ag_encoding_array *prepared)
{
    const ag_encoding_settings *settings = prepared->predictor->settings;
    const int64_t row = (int64_t)settings->microphones * settings->directions.count;
    const int64_t keys = settings->microphones * row, values = 2 * settings->channels * row;
    if (!prepared->keys)
        prepared->keys = AG_NEW(float, settings->bins *keys);
    ag_beam_write_directions(inputs[2], NULL, prepared);
    for (int bin = 0; bin < settings->bins; bin++) {
        memcpy(prepared->keys + bin * keys, inputs[2] + bin * (keys + values), keys * sizeof(float));
        ag_scale_samples(inputs[2] + bin * (keys + values) + keys, 1 / missed_amplitude(prepared, bin), values);
    }
}

/* The mean of a bin's products over its onsets, which hold the most direct sound. */
static void average_onsets(float *mean, const float *cues, int frames, const ag_encoding_settings *settings)
{
    const int products = product_count(settings);
    float total = 1e-3F;
    memset(mean, 0, products * sizeof(float));
    for (int frame = 0; frame < frames; frame++, cues += cue_width(settings)) {
        float rise = AG_MAX(cues[products + AG_BEAM_SLOW_RISE], 0);
        for (int i = 0; i < products; i++)
            mean[i] += rise * rise * cues[i];
        total += rise * rise;
    }
    ag_scale_samples(mean, AG_ONSET_MEAN_GAIN / total, products);
}

/* Turns the directions' beam powers into weights that pick out the peaks, less the weight of an even spread. */
static void weigh_directions(float *powers, int count)
{
    double mean = 0, variance = 0, peak = -INFINITY, total = 0;
    for (int i = 0; i < count; i++) {
        mean += powers[i] / (double)count;
        peak = fmax(peak, powers[i]);
    }
    for (int i = 0; i < count; i++)
        variance += pow(powers[i] - mean, 2) / count;
    double sharpness = AG_PEAK_SHARPNESS / sqrt(variance + 1e-6);
    for (int i = 0; i < count; i++)
        total += powers[i] = (float)exp(sharpness * (powers[i] - peak));
    for (int i = 0; i < count; i++)
        powers[i] = AG_PEAK_GAIN * (float)(powers[i] / total - 1.0 / count);
}

static float dot(const float *a, const float *b, int count)
{
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int at = 0; at < count; at++)
        sum += a[at] * b[at];
    return sum;
}

static void write_signal(float *const *inputs, const ag_encoding_array *prepared, int frames)
{
    const ag_encoding_settings *settings = prepared->predictor->settings;
    const int products = product_count(settings), width = cue_width(settings), count = settings->directions.count;
    const int64_t bin_cues = (int64_t)frames * width, bin_values = (int64_t)frames * 2 * settings->microphones;
    ag_beam_write_cues(inputs, prepared, frames);
    float *powers = memset(prepared->rows, 0, count * sizeof(float)); /* free once the array is written */
    for (int64_t bin = 0; bin < settings->bins; bin++) {
        float *cues = inputs[1] + bin * bin_cues, *mean = cues + products + AG_BEAM_CUES;
        average_onsets(mean, cues, frames, settings);
        for (int i = 0; i < products; i++)
            ag_add_scaled(powers, prepared->keys + (bin * products + i) * count, mean[i], count);
        ag_scale_samples(inputs[0] + bin * bin_values, ag_whitened_spectrum_gain(prepared, (int)bin), bin_values);
    }
    weigh_directions(powers, count);
    for (int64_t bin = 0; bin < settings->bins; bin++) {
        float *cues = inputs[1] + bin * bin_cues, *mean = cues + products + AG_BEAM_CUES, *peaks = mean + products;
        for (int i = 0; i < products; i++)
            peaks[i] = dot(powers, prepared->keys + (bin * products + i) * count, count);
        for (int64_t frame = 0; frame < frames; frame++) {
            memmove(mean + frame * width, mean, sizeof(float) * 2 * products);
            cues[frame * width + width - 1] = dot(cues + frame * width, peaks, products);
        }
    }
}

const ag_encoding_front_end AG_WHITENED_FRONT_END = {.name = "responses",
                                                     .fft_size = 128,
                                                     .corrects = true,
                                                     .describe_inputs = describe_inputs,
                                                     .write_array = write_array,
                                                     .write_signal = write_signal};
