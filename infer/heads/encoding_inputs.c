/* The inputs that all encoding networks share, and the front end "responses", which adds only the array's responses. */
#include "infer/heads/encoding.h"

#include "base/memory.h"
#include "spatial/ambisonics/harmonics.h"

ag_encoding_array *ag_encoding_array_new(const ag_predictor *predictor)
{
    const ag_encoding_settings *settings = predictor->settings;
    size_t microphones = settings->microphones;
    ag_encoding_array *prepared = AG_NEW(ag_encoding_array, 1);
    prepared->predictor = predictor;
    prepared->whitening = AG_NEW(float, settings->bins * 2 * microphones * microphones);
    prepared->missed = AG_NEW(float, settings->bins);
    prepared->rows = AG_NEW(float, (2 * microphones + 3 * settings->channels + 1) * settings->directions.count);
    return prepared;
}

void ag_encoding_array_free(ag_encoding_array *prepared)
{
    if (!prepared)
        return;
    ag_array_fit_free(&prepared->fit);
    ag_array_view_free(&prepared->view);
    if (prepared->tape)
        ag_tape_free(prepared->tape);
    free(prepared->whitening);
    free(prepared->missed);
    free(prepared->keys);
    free(prepared->rows);
    free(prepared);
}

void ag_encoding_array_write(ag_encoding_array *prepared, float *const *inputs, const ag_array *array,
                             double max_gain_db)
{
    const ag_encoding_settings *settings = prepared->predictor->settings;
    ag_array_fit_set(&prepared->fit, array, ag_channels_order(settings->channels), max_gain_db);
    ag_array_view_set(&prepared->view, array, &settings->directions);
    settings->front_end->write_array(inputs, prepared);
}

void *ag_encoding_state_new(const ag_predictor *predictor, int64_t longest_samples)
{
    const ag_encoding_settings *settings = predictor->settings;
    ag_encoding_state *state = AG_NEW(ag_encoding_state, 1);
    state->stft = ag_stft_new(settings->stft);
    state->samples = AG_NEW(float, longest_samples);
    state->spectra = AG_NEW(ag_complex, ag_stft_frames(state->stft, longest_samples) * settings->bins);
    return state;
}

void ag_encoding_state_free(void *state)
{
    ag_encoding_state *own = state;
    if (!own)
        return;
    ag_stft_free(own->stft);
    free(own->samples);
    free(own->spectra);
    free(own);
}

double ag_encoding_write_signal(float *const *inputs, const ag_encoding_array *prepared, ag_encoding_state *state,
                                const ag_audio *audio)
{
    const ag_encoding_settings *settings = prepared->predictor->settings;
    int size = settings->microphones, bins = settings->bins, frames = (int)ag_stft_frames(state->stft, audio->length);
    double energy = 0;
#pragma omp simd reduction(+ : energy)
    for (int64_t at = 0; at < size * audio->length; at++)
        energy += (double)audio->samples[at] * audio->samples[at];
    /* The mean power of a bin is then about 1. */
    double gain =
        energy > 0 ? sqrt(size * (double)audio->length / (energy * 0.375 * settings->stft.window_samples)) : 0;
    for (int microphone = 0; microphone < size; microphone++) {
        const float *samples = ag_audio_channel(audio, microphone);
#pragma omp simd
        for (int64_t at = 0; at < audio->length; at++)
            state->samples[at] = (float)(gain * samples[at]);
        ag_stft_forward(state->stft, state->spectra, state->samples, audio->length);
        float *out = inputs[0] + microphone;
        for (int bin = 0; bin < bins; bin++)
            for (int64_t frame = 0; frame < frames; frame++, out += 2 * size) {
                out[0] = state->spectra[frame * bins + bin].re;
                out[size] = state->spectra[frame * bins + bin].im;
            }
    }
    if (settings->front_end->write_signal)
        settings->front_end->write_signal(inputs, prepared, frames);
    return gain;
}

static void describe_responses(ag_model_spec *spec, const ag_encoding_settings *settings, int frames)
{
    (void)frames;
    ag_shape shape = AG_SHAPE((settings->bins + 1) / 2, settings->directions.count, 2 * settings->microphones);
    spec->inputs[spec->input_count++] = (ag_model_input){"responses", shape, -1};
}

static void write_responses(float *const *inputs, ag_encoding_array *prepared)
{
    const ag_encoding_settings *settings = prepared->predictor->settings;
    ag_array_view *view = &prepared->view;
    float *out = inputs[1];
    int microphones = settings->microphones, rate_hz = prepared->predictor->rate_hz;
    for (int bin = 0; bin < settings->bins; bin += 2) {
        const float *responses = ag_array_view_sample(view, (double)bin * rate_hz / settings->stft.fft_size);
        for (int point = 0; point < view->count; point++)
            for (int part = 0; part < 2; part++)
                for (int microphone = 0; microphone < microphones; microphone++)
                    *out++ = responses[(2 * microphone + part) * view->count + point];
    }
}

const ag_encoding_front_end AG_RESPONSES_FRONT_END = {
    .name = "responses", .fft_size = 256, .describe_inputs = describe_responses, .write_array = write_responses};
