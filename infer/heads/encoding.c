#include "infer/heads/encoding.h"

#include "autograd/spectral.h"
#include "base/memory.h"
#include "models/export.h"

#include <assert.h>
#include <string.h>

static void read_transform(ag_encoding_settings *settings, ag_section features)
{
    ag_stft_options *stft = &settings->stft;
    stft->fft_size = ag_config_int(features, "fft_size", settings->front_end->fft_size, 16, 4096);
    stft->window_samples = ag_config_int(features, "window_samples", AG_MIN(128, stft->fft_size), 4, stft->fft_size);
    stft->hop_samples = ag_config_int(features, "hop_samples", stft->window_samples / 2, 1, stft->window_samples / 2);
    settings->bins = stft->fft_size / 2 + 1;
    if (stft->fft_size % 4 != 0)
        ag_config_reject(features, "fft_size", "must be a multiple of 4");
    settings->directions = ag_grid_uniform(ag_config_int(features, "directions", AG_ARRAY_DIRECTIONS, 4, 8192));
    /* Simulated sources lie on a grid of this kind. Rotate this one, so that no source coincides with a key. */
    for (ag_vec3 *point = settings->directions.points; point < settings->directions.points + settings->directions.count;
         point++)
        *point = (ag_vec3){point->z, point->x, point->y};
}

static const ag_encoding_front_end *read_front_end(ag_section model)
{
    static const ag_encoding_front_end *const FRONT_ENDS[] = {&AG_RESPONSES_FRONT_END, &AG_BEAM_CUES_FRONT_END};
    const char *names[AG_COUNT(FRONT_ENDS) + 1] = {0};
    for (int i = 0; i < AG_COUNT(FRONT_ENDS); i++)
        names[i] = FRONT_ENDS[i]->name;
    const ag_family *family = ag_family_for(model, names, "for the task \"encoding\"");
    int index = 0;
    while (index + 1 < AG_COUNT(FRONT_ENDS) && strcmp(FRONT_ENDS[index]->name, family->front_end) != 0)
        index++;
    return FRONT_ENDS[index];
}

static bool configure(ag_predictor *predictor, ag_section output, ag_model_spec *spec, ag_error *error)
{
    ag_encoding_settings *settings = predictor->settings;
    ag_section root = ag_config_root(output.config), model = ag_config_section(root, "model");
    settings->front_end = read_front_end(model);
    if (settings->front_end == &AG_RESPONSES_FRONT_END &&
        ag_config_bool(ag_config_section(root, "features"), "whiten", false))
        settings->front_end = &AG_WHITENED_FRONT_END;
    settings->corrects = settings->front_end->corrects || ag_config_bool(model, "correct_static", false);
    settings->channels = predictor->channels;
    settings->microphones =
        ag_config_int(ag_config_section(ag_config_section(root, "data"), "arrays"), "microphones", 4, 2, 8);
    settings->max_gain_db = ag_config_number(output, "max_gain_db", 60, 0, 80);
    read_transform(settings, ag_config_section(root, "features"));
    int frames = (int)(1 + predictor->example_samples / settings->stft.hop_samples);
    spec->inputs[spec->input_count++] =
        (ag_model_input){"spectrum", AG_SHAPE(settings->bins, frames, 2 * settings->microphones), 1};
    settings->front_end->describe_inputs(spec, settings, frames);
    spec->outputs = 2 * settings->channels;
    predictor->channels = settings->microphones;
    predictor->framing.width = settings->channels;
    predictor->framing.audio = true;
    predictor->framing.fade = 0.8;
    return ag_config_ok(root, error);
}

static void destroy(ag_predictor *predictor)
{
    ag_grid_free(&((ag_encoding_settings *)predictor->settings)->directions);
}

void ag_encoding_array_keep(ag_encoding_array *prepared, const ag_array *array, double max_gain_db)
{
    const ag_model *model = prepared->predictor->model;
    prepared->tape = prepared->tape ? prepared->tape : ag_tape_create();
    ag_tape_begin(prepared->tape, (ag_step){0});
    float *inputs[AG_MAX_MODEL_INPUTS] = {0};
    for (int input = 0, kept = 0; input < model->spec.input_count; input++)
        if (model->spec.inputs[input].time_axis < 0) {
            prepared->kept[kept] = ag_empty(prepared->tape, ag_model_input_shape(model, input, 1, 0));
            inputs[input] = prepared->kept[kept++]->data;
        }
    ag_encoding_array_write(prepared, inputs, array, max_gain_db);
    if (model->family->precompute)
        model->family->precompute(prepared->tape, model, prepared->kept);
}

static void run(ag_chunk *chunk, float *rows)
{
    const ag_model *model = chunk->predictor->model;
    const ag_encoding_array *prepared = chunk->request;
    ag_encoding_state *state = chunk->state;
    ag_tape *tape = chunk->tape;
    assert(prepared && prepared->tape);
    int frames = (int)ag_stft_frames(state->stft, chunk->steps), channels = chunk->predictor->framing.width, count = 0;
    ag_tensor *inputs[2 * AG_MAX_MODEL_INPUTS] = {0};
    float *values[AG_MAX_MODEL_INPUTS] = {0};
    for (; count < model->spec.input_count && model->spec.inputs[count].time_axis >= 0; count++) {
        inputs[count] = ag_empty(tape, ag_model_input_shape(model, count, 1, frames));
        values[count] = inputs[count]->data;
    }
    for (int i = 0; i < AG_MAX_MODEL_INPUTS && prepared->kept[i]; i++)
        inputs[count++] = ag_wrap(tape, prepared->kept[i]->data, prepared->kept[i]->shape);
    double gain = ag_encoding_write_signal(values, prepared, state, &chunk->audio);
    if (gain == 0) {
        memset(rows, 0, sizeof(float) * chunk->steps * channels);
        return;
    }
    ag_tensor *spectra = model->family->infer(tape, model, inputs, prepared->attention);
    const float *samples = ag_inverse_stft(tape, spectra, state->stft, chunk->steps)->data;
    for (int64_t channel = 0; channel < channels; channel++)
        for (int64_t step = 0; step < chunk->steps; step++)
            rows[step * channels + channel] = (float)(samples[channel * chunk->steps + step] * (1 / gain));
}

const ag_head ag_head_encoding = {
    .name = "encoding",
    .command = "encode",
    .settings_size = sizeof(ag_encoding_settings),
    .configure = configure,
    .state_new = ag_encoding_state_new,
    .state_free = ag_encoding_state_free,
    .run = run,
    .destroy = destroy,
};
