/* The ONNX form of infer/heads/encoding*.c. Here a spectrum is [batch][bins][frames][microphones], as networks take it.
 */
#include "infer/heads/encoding_beam_cues.h"
#include "infer/onnx/parts.h"
#include "models/encoding/inputs.h"

#include <math.h>

enum { MAX_MICROPHONES = 8 };

static complex_term swap_frames_and_bins(complex_term z)
{
    return (complex_term){transpose(z.re, AG_SHAPE(0, 2, 1, 3)), transpose(z.im, AG_SHAPE(0, 2, 1, 3))};
}

/* A matrix with one value above its diagonal, one on it, and one below. */
static term triangles(term like, int size, float above, float on, float below)
{
    float matrix[MAX_MICROPHONES * MAX_MICROPHONES];
    for (int i = 0; i < size * size; i++)
        matrix[i] = i / size < i % size ? above : i / size == i % size ? on : below;
    return floats(like, matrix, AG_SHAPE(size, size));
}

static complex_term whitened(complex_term x, const ag_encoding_array *prepared, const ag_encoding_settings *settings)
{
    int size = settings->microphones;
    term both = floats(x.re, prepared->whitening, AG_SHAPE(settings->bins, 2, size, size));
    both = transpose(multiply(both, triangles(both, size, 0, 1, 1)), AG_SHAPE(1, 0, 3, 2));
    complex_term by_real = each("MatMul", x, part(both, 0, 0, 1)),
                 by_imaginary = each("MatMul", x, part(both, 0, 1, 2));
    return (complex_term){subtract(by_real.re, by_imaginary.im), add(by_real.im, by_imaginary.re)};
}

/* The outer product at unit length, less a diffuse field's: real parts below the diagonal, imaginary ones above. */
static term products_of(complex_term x, term power, int size)
{
    const float root = (float)M_SQRT2;
    complex_term outer = outer_product(x);
    term packed = add(multiply(outer.re, triangles(power, size, 0, 1, root)),
                      multiply(outer.im, triangles(power, size, -root, 0, 0)));
    packed = subtract(packed, multiply(new_axis(power, -1), triangles(power, size, 0, 1.0F / (float)size, 0)));
    term scale = where(combine("Greater", power, number(power, 1e-30)), apply("Reciprocal", power), number(power, 0));
    return multiply(reshape(packed, AG_SHAPE(0, 0, 0, size * size)), scale);
}

/* The power, smoothed over `seconds`, starting from its mean. */
static term smoothed(term power, term bin_power, double seconds, const ag_predictor *predictor)
{
    const ag_encoding_settings *settings = predictor->settings;
    double decay = exp(-(double)settings->stft.hop_samples / predictor->rate_hz / seconds);
    term steps = join(2, bin_power, times(power, 1 - decay));
    int longest = 2 + predictor->framing.chunk_steps / settings->stft.hop_samples;
    return part(ag_term_decaying_sum(steps, 4, 2, decay, 1, longest), 2, 1, TO_END);
}

static term likeness(term products, int axis)
{
    return times(sum(multiply(products, ag_term_delay(products, 4, axis, 1, 0)), -1), 3);
}

/* In the order of encoding_beam_cues.c. */
static term cues_of(complex_term x, const ag_encoding_array *prepared)
{
    const ag_predictor *predictor = prepared->predictor;
    const ag_encoding_settings *settings = predictor->settings;
    term raw = sum(power_of(x), -1), products = products_of(x, raw, settings->microphones);
    term mean_power = at_least(mean(mean(raw, 2), 1), 1e-20);
    term power = plus(divide(raw, mean_power), 1e-7), bin_power = mean(power, 2), level = apply("Log", power);
    term bins = reshape(to_float(ag_term_range(integer(raw, settings->bins))), AG_SHAPE(-1, 1, 1));
    term missed = floats(raw, prepared->missed, AG_SHAPE(settings->bins, 1, 1));
    term cues[1 + AG_BEAM_CUES] = {
        products,
        affine(level, 0.25, 1),
        affine(at_least(subtract(level, apply("Log", bin_power)), -8), 0.5, 0.5),
        plus(divide(power, smoothed(power, bin_power, 0.008, predictor)), -1),
        affine(apply("Sqrt", divide(power, smoothed(power, bin_power, 0.06, predictor))), 2, -2),
        likeness(products, 2),
        likeness(products, 1),
        ag_term_broadcast(affine(apply("Sqrt", times(bins, 1.0 / settings->bins)), 2, -1), power),
        ag_term_broadcast(affine(missed, 3, -1.5), power),
    };
    return ag_term_join(-1, cues, AG_COUNT(cues));
}

/* As in encoding_whitened.c. */
static term with_summaries(term cues, const ag_encoding_array *prepared)
{
    const ag_encoding_settings *settings = prepared->predictor->settings;
    const int count = settings->microphones * settings->microphones, directions = settings->directions.count;
    term products = part(cues, -1, 0, count), onsets = square(at_least(column(cues, count + AG_BEAM_SLOW_RISE), 0));
    term onset_mean = times(divide(sum(multiply(onsets, products), 2), plus(sum(onsets, 2), 1e-3)), AG_ONSET_MEAN_GAIN);
    term keys = floats(cues, prepared->keys, AG_SHAPE(settings->bins, count, directions));
    term powers = sum(matmul(onset_mean, keys), 1);
    powers = subtract(powers, mean(powers, -1));
    powers = divide(times(powers, AG_PEAK_SHARPNESS), apply("Sqrt", plus(mean(square(powers), -1), 1e-6)));
    term weights = affine(apply("Softmax", powers), AG_PEAK_GAIN, -AG_PEAK_GAIN / (double)directions);
    term peaks = matmul(weights, transpose(keys, AG_SHAPE(0, 2, 1)));
    return join(-1, cues, ag_term_broadcast(onset_mean, products), ag_term_broadcast(peaks, products),
                sum(multiply(products, peaks), -1));
}

/* Sets the inputs that depend on the array alone. */
static void describe_array(term *inputs, term chunk, ag_encoding_array *prepared, const ag_front_end *front_end)
{
    const ag_model_spec *spec = &front_end->predictor->model->spec;
    float *values[AG_MAX_MODEL_INPUTS] = {0};
    for (int i = 0; i < spec->input_count; i++)
        if (spec->inputs[i].time_axis < 0)
            values[i] = AG_NEW(float, ag_shape_elements(spec->inputs[i].shape));
    ag_encoding_array_write(prepared, values, front_end->array, front_end->max_gain_db);
    for (int i = 0; i < spec->input_count; i++) {
        ag_shape shape = spec->inputs[i].shape;
        if (values[i])
            inputs[i] = ag_term_per_example(new_axis(floats(chunk, values[i], shape), 0), shape.rank + 1, chunk);
        free(values[i]);
    }
}

term ag_term_encoding(term chunk, const ag_front_end *front_end)
{
    const ag_predictor *predictor = front_end->predictor;
    const ag_encoding_settings *settings = predictor->settings;
    term inputs[AG_MAX_MODEL_INPUTS], rms = ag_term_rms(chunk);
    ag_encoding_array *prepared = ag_encoding_array_new(predictor);
    describe_array(inputs, chunk, prepared, front_end);

    double level = 1 / sqrt(0.375 * settings->stft.window_samples); /* which gives a bin a mean power of about 1 */
    complex_term x = swap_frames_and_bins(ag_term_stft(ag_term_normalise(chunk, rms, level), settings->stft));
    if (settings->front_end->write_signal) {
        x = whitened(x, prepared, settings);
        inputs[1] = cues_of(x, prepared);
    }
    if (settings->front_end == &AG_WHITENED_FRONT_END) {
        inputs[1] = with_summaries(inputs[1], prepared);
        float *gains = AG_NEW(float, settings->bins);
        for (int bin = 0; bin < settings->bins; bin++)
            gains[bin] = ag_whitened_spectrum_gain(prepared, bin);
        x = each("Mul", x, floats(chunk, gains, AG_SHAPE(settings->bins, 1, 1)));
        free(gains);
    }
    inputs[0] = join(-1, x.re, x.im);
    ag_encoding_array_free(prepared);

    term output = ag_term_network(inputs, predictor->model->spec.input_count);
    complex_term field = {part(output, -1, 0, settings->channels), part(output, -1, settings->channels, TO_END)};
    term samples = ag_term_inverse_stft(swap_frames_and_bins(field), settings->stft, size_of(chunk, 2));
    return transpose(multiply(samples, times(rms, 1 / level)), AG_SHAPE(0, 2, 1));
}
