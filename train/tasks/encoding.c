/* From microphone signals to Ambisonics, with the loss on the waveform. */
#include "infer/heads/encoding.h"
#include "autograd/losses.h"
#include "autograd/ops.h"
#include "autograd/spectral.h"
#include "base/memory.h"
#include "data/arrays/random_arrays.h"
#include "metrics/signal.h"
#include "spatial/ambisonics/harmonics.h"
#include "spatial/arrays/binaural.h"
#include "spatial/signal/channel_matrix.h"
#include "train/tasks/encoding_scores.h"

#include <omp.h>
#include <string.h>

#define BEST_ERROR 1e-3F /* of the `snr` loss: a channel gains nothing past 30 dB */

enum { MSE, SNR };
enum { WAVEFORM, POWERS }; /* the targets: what the network should give, and each ideal channel's mean square */

typedef struct {
    ag_encoding_array *prepared;
    ag_encoding_state *state;
    ag_filter_matrix *encoder, *decoder;
} worker;

typedef struct {
    int loss, threads;
    worker *workers; /* made when their thread first needs them */
    ag_stft *stft;
} task_settings;

static void configure(ag_objective *objective, ag_section loss)
{
    static const char *const LOSSES[] = {"mse", "snr", NULL};
    task_settings *own = objective->settings;
    const ag_encoding_settings *settings = objective->predictor->settings;
    own->loss = ag_config_choice(loss, "type", LOSSES);
    own->threads = omp_get_max_threads();
    own->workers = AG_NEW(worker, own->threads);
    own->stft = ag_stft_new(settings->stft);
    objective->targets[WAVEFORM] = AG_SHAPE(settings->channels, (int)objective->predictor->example_samples);
    objective->targets[POWERS] = AG_SHAPE(settings->channels);
    objective->target_count = 2;
}

static void destroy(ag_objective *objective)
{
    task_settings *own = objective->settings;
    for (worker *each = own->workers; each < own->workers + own->threads; each++) {
        ag_encoding_array_free(each->prepared);
        ag_encoding_state_free(each->state);
        ag_filter_matrix_free(each->encoder);
        ag_filter_matrix_free(each->decoder);
    }
    free(own->workers);
    ag_stft_free(own->stft);
}

static worker *worker_for(const ag_objective *objective, const ag_example *example, int thread, ag_error *error)
{
    const ag_predictor *predictor = objective->predictor;
    const ag_encoding_settings *settings = predictor->settings;
    if (!example->detail || example->target.channels != settings->channels ||
        example->audio.channels != settings->microphones) {
        ag_fail(
            error,
            "the task \"encoding\" needs scenes with their arrays; set data.type to \"arrays\", and give no other set");
        return NULL;
    }
    worker *own = &((task_settings *)objective->settings)->workers[thread];
    if (!own->prepared)
        *own = (worker){
            ag_encoding_array_new(predictor), ag_encoding_state_new(predictor, predictor->example_samples),
            ag_filter_matrix_new(settings->microphones, settings->channels, AG_ENCODER_SECONDS, predictor->rate_hz),
            NULL};
    return own;
}

static double gain_limit_db(const ag_encoding_settings *settings, const ag_example *example)
{
    double own_db = ag_example_condition(example, AG_ARRAY_MAX_GAIN);
    return isnan(own_db) ? settings->max_gain_db : own_db;
}

static bool fill(const ag_objective *objective, const ag_example *example, const ag_slot *slot, ag_error *error)
{
    const ag_encoding_settings *settings = objective->predictor->settings;
    worker *own = worker_for(objective, example, slot->thread, error);
    if (!own)
        return false;
    ag_encoding_array_write(own->prepared, slot->inputs, ((const ag_array_scene *)example->detail)->array,
                            gain_limit_db(settings, example));
    double gain = ag_encoding_write_signal(slot->inputs, own->prepared, own->state, &example->audio);
    ag_audio target = example->target;
    target.samples = memset(slot->targets[WAVEFORM], 0, sizeof(float) * target.channels * target.length);
    if (settings->corrects) {
        ag_design_static_encoder(own->encoder, &own->prepared->fit);
        ag_filter_matrix_add(own->encoder, &target, &example->audio);
        ag_scale_samples(target.samples, (float)-gain, target.channels * target.length);
    }
    ag_add_scaled(target.samples, example->target.samples, (float)gain, target.channels * target.length);
    for (int channel = 0; channel < target.channels; channel++) {
        const float *ideal = ag_audio_channel(&example->target, channel);
        double energy = ag_signal_sums_of(ideal, ideal, target.length).reference_energy;
        slot->targets[POWERS][channel] = (float)(gain * gain * energy / (double)target.length + 1e-9);
    }
    return true;
}

static ag_tensor *loss(ag_tape *tape, const ag_objective *objective, ag_tensor *output, ag_tensor *const *inputs,
                       ag_tensor *const *targets)
{
    (void)inputs;
    const task_settings *own = objective->settings;
    ag_tensor *waveform = ag_inverse_stft(tape, output, own->stft, ag_columns(targets[WAVEFORM]));
    if (own->loss == MSE)
        return ag_mse_loss(tape, waveform, targets[WAVEFORM]);
    ag_tensor *difference = ag_subtract(tape, waveform, targets[WAVEFORM]);
    ag_tensor *errors = ag_divide(tape, ag_mean(tape, ag_multiply(tape, difference, difference), -1), targets[POWERS]);
    return ag_affine(tape, ag_mean_all(tape, ag_log(tape, ag_affine(tape, errors, 1, BEST_ERROR))),
                     (float)(10 / M_LN10), 0);
}

static ag_audio filtered(ag_filter_matrix *filter, const ag_audio *in)
{
    ag_audio out = ag_audio_new(filter->outputs, in->length, in->rate_hz);
    ag_filter_matrix_add(filter, &out, in);
    return out;
}

static ag_audio run_model(ag_trial *trial, const ag_example *example, const worker *own, const ag_audio *statically)
{
    const ag_encoding_settings *settings = trial->objective->predictor->settings;
    int64_t length;
    const float *rows = ag_trial_run(trial, &example->audio, own->prepared, &length);
    ag_audio out = ag_audio_new(settings->channels, length, example->audio.rate_hz);
    for (int64_t channel = 0; channel < out.channels; channel++)
        for (int64_t step = 0; step < length; step++)
            out.samples[channel * length + step] = rows[step * out.channels + channel];
    if (settings->corrects)
        ag_add_scaled(out.samples, statically->samples, 1, out.channels * length);
    return out;
}

static void add_binaural_errors(ag_encoding_outcome *outcome, ag_filter_matrix *decoder, const ag_audio *ideal,
                                const ag_audio *estimates)
{
    ag_audio wanted = filtered(decoder, ideal);
    for (int method = 0; method < AG_ENCODING_METHODS; method++) {
        ag_audio heard = filtered(decoder, &estimates[method]);
        outcome->methods[method].binaural = ag_binaural_errors_of(&wanted, &heard);
        ag_audio_free(&heard);
    }
    ag_audio_free(&wanted);
    outcome->binaural = true;
}

static bool measure(ag_trial *trial, const ag_example *example, ag_text *bytes, ag_error *error)
{
    const ag_encoding_settings *settings = trial->objective->predictor->settings;
    const ag_array_scene *scene = example->detail;
    const ag_audio *ideal = &example->target;
    worker *own = worker_for(trial->objective, example, trial->thread, error);
    if (!own)
        return false;
    ag_encoding_outcome outcome = {.on_phone = scene->array->kind == AG_RIGID_BOX};
    ag_audio estimates[AG_ENCODING_METHODS] = {0};
    ag_encoding_array_keep(own->prepared, scene->array, gain_limit_db(settings, example));
    ag_design_static_encoder(own->encoder, &own->prepared->fit);
    estimates[AG_ENCODED_STATICALLY] = filtered(own->encoder, &example->audio);
    estimates[AG_ENCODED_BY_MODEL] = run_model(trial, example, own, &estimates[AG_ENCODED_STATICALLY]);
    if (trial->thorough) {
        ag_design_parametric_encoder(own->encoder, &own->prepared->fit,
                                     &(ag_grid){(ag_vec3 *)example->directions, example->direction_count});
        estimates[AG_ENCODED_BY_ORACLE] = filtered(own->encoder, &example->audio);
    }
    if (trial->thorough && scene->head) {
        own->decoder = own->decoder
                           ? own->decoder
                           : ag_binaural_decoder(scene->head, ag_channels_order(ideal->channels), ideal->rate_hz);
        add_binaural_errors(&outcome, own->decoder, ideal, estimates);
    }
    for (int method = 0; method < AG_ENCODING_METHODS && estimates[method].samples; method++) {
        for (int channel = 0; channel < ideal->channels; channel++)
            outcome.methods[method].si_sdr_db +=
                ag_si_sdr_db(ag_signal_sums_of(ag_audio_channel(ideal, channel),
                                               ag_audio_channel(&estimates[method], channel), ideal->length)) /
                ideal->channels;
        if (trial->thorough)
            outcome.methods[method].spectral = ag_spectral_scores_of(ideal, &estimates[method]);
        ag_audio_free(&estimates[method]);
    }
    ag_text_append(bytes, (const char *)&outcome, sizeof outcome);
    return true;
}

const ag_task ag_task_encoding = {
    .head = &ag_head_encoding,
    .settings_size = sizeof(task_settings),
    .metric = "si_sdr_db",
    .higher_is_better = true,
    .baseline_name = "the static encoder",
    .configure = configure,
    .destroy = destroy,
    .fill = fill,
    .loss = loss,
    .measure = measure,
    .score = ag_encoding_score,
    .describe = ag_encoding_describe,
};
