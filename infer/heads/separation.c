#include "infer/heads/separation.h"

#include "base/memory.h"
#include "infer/model_file.h"
#include "spatial/ambisonics/rotation.h"
#include "spatial/separation/beam.h"

#include <string.h>

enum { FIRST_ORDER_CHANNELS = 4 };

static void read_features(ag_separation_settings *settings, ag_section features, int channels)
{
    static const char *const STEERINGS[] = {"angles", "vector", "front", NULL};
    static const char *const NAMES[] = {"implicit", "refinement", "mixed", "adaptive", NULL};
    const ag_separation_settings modes[] = {
        {.front_end = &AG_WAVEFORM_FRONT_END, .field_channels = channels},
        {.front_end = &AG_WAVEFORM_FRONT_END, .with_beam = true},
        {.front_end = &AG_WAVEFORM_FRONT_END, .field_channels = FIRST_ORDER_CHANNELS, .with_beam = true},
        {.front_end = &AG_BEAM_BANK_FRONT_END, .field_channels = FIRST_ORDER_CHANNELS},
    };
    int mode = ag_config_choice(features, "mode", NAMES);
    *settings = modes[mode];
    settings->steering = (ag_separation_steering)ag_config_choice(features, "conditioning", STEERINGS);
    settings->level = ag_config_number(features, "level", settings->front_end->level, 1e-3, 1e3);
    if (settings->front_end->needs_front && settings->steering != AG_STEER_FRONT)
        ag_config_reject(features, "conditioning", "must be \"front\" in the %s mode", NAMES[mode]);
}

static void read_bank(ag_predictor *predictor, ag_section features)
{
    ag_beam_bank_options *bank = &((ag_separation_settings *)predictor->settings)->bank;
    ag_framing *framing = &predictor->framing;
    *bank = (ag_beam_bank_options){.rate_hz = predictor->rate_hz, .causal = framing->causal};
    bank->rank_cues = ag_config_bool(features, "rank_cues", false);
    bank->dereverberates = ag_config_bool(features, "dereverberation", false);
    if (bank->causal && (bank->rank_cues || bank->dereverberates))
        ag_config_reject(features, bank->rank_cues ? "rank_cues" : "dereverberation",
                         "looks ahead, but the model is causal; set it to false");
    if (bank->causal)
        framing->unit_samples = framing->context_samples = ag_beam_bank_hop(predictor->rate_hz);
}

static bool configure(ag_predictor *predictor, ag_section output, ag_model_spec *spec, ag_error *error)
{
    ag_separation_settings *settings = predictor->settings;
    ag_section root = ag_config_root(output.config);
    read_features(settings, ag_config_section(root, "features"), predictor->channels);
    read_bank(predictor, ag_config_section(root, "features"));
    const ag_separation_front_end *front_end = settings->front_end;
    ag_family_for(ag_config_section(root, "model"), (const char *[]){front_end->name, NULL},
                  "with this \"features.mode\"");
    spec->inputs[spec->input_count++] =
        (ag_model_input){front_end->input_name, front_end->input_shape(predictor, predictor->example_samples), 0};
    if (settings->field_channels > 0 && settings->steering != AG_STEER_FRONT)
        spec->inputs[spec->input_count++] =
            (ag_model_input){"direction", AG_SHAPE(settings->steering == AG_STEER_ANGLES ? 2 : 3), -1};
    spec->outputs = front_end == &AG_BEAM_BANK_FRONT_END ? ag_beam_bank_beams(settings->bank) : 1;
    predictor->framing.width = 1;
    predictor->framing.audio = true;
    predictor->framing.fade = 0.8;
    return ag_config_ok(root, error);
}

bool ag_separation_for_rate(ag_predictor **copy, const ag_predictor *model, const char *name, int rate_hz,
                            ag_error *error)
{
    *copy = NULL;
    if (rate_hz <= model->rate_hz)
        return true;
    if (!((const ag_separation_settings *)model->settings)->front_end->any_rate) {
        ag_warn("%s works at %d Hz, so the output holds nothing above %d Hz", name, model->rate_hz, model->rate_hz / 2);
        return true;
    }
    const char *changes[] = {AG_NAME("audio.rate=%d", rate_hz),
                             AG_NAME("output.chunk_seconds=%.9g", (double)model->framing.chunk_steps / model->rate_hz)};
    cJSON *description = ag_predictor_describe(model);
    *copy = ag_predictor_from_description(description, name, (ag_assignments){changes, AG_COUNT(changes)}, error);
    cJSON_Delete(description);
    for (int i = 0; *copy && i < model->model->parameters.count; i++) {
        const ag_tensor *weight = model->model->parameters.items[i].tensor;
        memcpy((*copy)->model->parameters.items[i].tensor->data, weight->data, ag_elements(weight) * sizeof(float));
    }
    return *copy != NULL;
}

void *ag_separation_state_new(const ag_predictor *predictor, int64_t longest_samples)
{
    const ag_separation_settings *settings = predictor->settings;
    ag_separation_state *state = AG_NEW(ag_separation_state, 1);
    state->field = ag_audio_new(predictor->channels, longest_samples, predictor->rate_hz);
    state->signal = AG_NEW(float, longest_samples);
    if (settings->front_end->open)
        settings->front_end->open(state, predictor);
    return state;
}

void ag_separation_state_free(void *state)
{
    ag_separation_state *own = state;
    if (!own)
        return;
    ag_audio_free(&own->field);
    free(own->signal);
    ag_beam_bank_free(own->bank);
    free(own);
}

void ag_scale_exactly(float *out, const float *in, double gain, int64_t count)
{
#pragma omp simd
    for (int64_t i = 0; i < count; i++)
        out[i] = (float)(gain * in[i]);
}

/* The four channels of a plane wave have twice its energy. */
double ag_normalising_gain(const float *samples, int channels, int64_t length, double level)
{
    double energy;
    ag_correlate(&energy, &(ag_audio){(float *)samples, 1, channels * length, 0}, samples);
    return energy > 0 ? level * sqrt((channels > 1 ? 2 : 1) * (double)length / energy) : 0;
}

static void write_direction(float *out, ag_separation_steering steering, ag_vec3 toward)
{
    if (steering == AG_STEER_ANGLES) {
        out[0] = (float)(ag_azimuth_deg(toward) / 180);
        out[1] = (float)(-ag_elevation_deg(toward) / 90);
    } else {
        memcpy(out, (float[]){(float)toward.x, (float)toward.y, (float)toward.z}, 3 * sizeof(float));
    }
}

double ag_separation_inputs(float *const *inputs, const ag_predictor *predictor, ag_separation_state *state,
                            const ag_audio *audio, ag_vec3 toward)
{
    const ag_separation_settings *settings = predictor->settings;
    int64_t length = state->field.length = audio->length;
    double gain = ag_normalising_gain(audio->samples, FIRST_ORDER_CHANNELS, length, settings->level);
    ag_scale_exactly(state->field.samples, audio->samples, gain, predictor->channels * length);
    if (settings->steering == AG_STEER_FRONT) {
        ag_rotate_field(&state->field, ag_rotation_to_front(toward));
        toward = (ag_vec3){1, 0, 0};
    }
    if (predictor->model->spec.input_count > 1)
        write_direction(inputs[1], settings->steering, ag_vec3_unit(toward));
    return gain * settings->front_end->analyse(inputs[0], state, predictor, toward);
}

static ag_tensor *batch_of_one(ag_tape *tape, ag_shape shape)
{
    ag_shape batched = {shape.rank + 1, {1}};
    memcpy(batched.size + 1, shape.size, shape.rank * sizeof(int));
    return ag_empty(tape, batched);
}

static void run_causal(ag_chunk *chunk, float *rows, ag_vec3 toward)
{
    const ag_predictor *predictor = chunk->predictor;
    ag_beam_bank *bank = ((ag_separation_state *)chunk->state)->bank;
    ag_shape shape = AG_BEAM_BANK_FRONT_END.input_shape(predictor, chunk->steps);
    shape.size[0] -= chunk->continues;
    ag_tensor *features = batch_of_one(chunk->tape, shape);
    ag_rotate_field(&chunk->audio, ag_rotation_to_front(toward));
    ag_beam_bank_analyse_piece(bank, features->data, &chunk->audio, chunk->continues);
    ag_beam_bank_synthesise_piece(bank, rows, ag_data(ag_model_forward(chunk->tape, predictor->model, &features)));
}

static void run(ag_chunk *chunk, float *rows)
{
    const ag_predictor *predictor = chunk->predictor;
    ag_vec3 toward = chunk->request ? *(const ag_vec3 *)chunk->request : (ag_vec3){1, 0, 0};
    if (predictor->framing.causal) {
        run_causal(chunk, rows, toward);
        return;
    }
    const ag_model_spec *spec = &predictor->model->spec;
    const ag_separation_front_end *front_end = ((const ag_separation_settings *)predictor->settings)->front_end;
    ag_separation_state *state = chunk->state;
    ag_tensor *inputs[2] = {batch_of_one(chunk->tape, front_end->input_shape(predictor, chunk->steps)),
                            spec->input_count > 1 ? batch_of_one(chunk->tape, spec->inputs[1].shape) : NULL};
    double gain = ag_separation_inputs((float *[]){ag_data(inputs[0]), ag_data(inputs[1])}, predictor, state,
                                       &chunk->audio, toward);
    if (gain == 0) {
        memset(rows, 0, chunk->steps * sizeof(float));
        return;
    }
    const float *out = ag_data(ag_model_forward(chunk->tape, predictor->model, inputs));
    if (front_end->synthesise)
        front_end->synthesise(state, out);
    ag_scale_exactly(rows, front_end->synthesise ? state->signal : out, 1 / gain, chunk->steps);
}

const ag_head ag_head_separation = {
    .name = "separation",
    .command = "separate",
    .settings_size = sizeof(ag_separation_settings),
    .configure = configure,
    .state_new = ag_separation_state_new,
    .state_free = ag_separation_state_free,
    .run = run,
};
