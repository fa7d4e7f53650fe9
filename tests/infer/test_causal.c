/* Causal models, with random weights. A stream is compared with the network's pass over the whole signal. */
#include "autograd/carry.h"
#include "autograd/views.h"
#include "base/memory.h"
#include "infer/heads/separation.h"
#include "infer/stream.h"
#include "tests/support/allocations.h"
#include "tests/support/support.h"

enum { RATE_HZ = 2000, LENGTH = 3200, MAX_VALUES = 1 << 16 };

#define FEATURES "'features': {'fft_size': 128, 'hop_samples': 50, 'bands': 8, 'normalize_level': true, 'range_db': 20}"
#define SELD(model) "{'task': 'seld', " FEATURES ", 'model': {'causal': true, " model "}"
#define BLEND(features, model)                                                                                         \
    "{'task': 'separation', 'features': {'mode': 'adaptive', 'conditioning': 'front'" features "}, "                   \
    "'model': {'family': 'blend', 'causal': true, 'width': 16, " model "}"

static const char *const MODELS[] = {
    SELD("'blocks': [{'channels': 16, 'pool': 2}, {'channels': 16, 'kernel': [4, 3], 'convolutions': 2}], "
         "'sequence': [{'size': 8, 'layers': 2}, {'type': 'pool'}, {'type': 'lstm', 'size': 8}, {'type': 'linear'}]"),
    SELD("'blocks': [{'type': 'residual', 'channels': 12}, {'type': 'depthwise', 'pool': [4, 1]}], "
         "'band_readout': {'reach_frames': 3}"),
    SELD("'family': 'rd3net', 'stem': {'channels': 12}, 'blocks': [{'growth': 12, 'layers': 3}]"),
    "{'task': 'doa', 'features': {'type': 'intensity', 'fft_size': 64, 'hop_samples': 32}, 'output': "
    "{'resolution_deg': "
    "45}, 'model': {'causal': true, 'blocks': [{'channels': 4, 'pool': [1, 8]}], 'sequence': [{'size': 8}]}",
    BLEND("", "'blocks': [{'dilation': [3, 1]}, {'type': 'gru'}, {'kernel': [1, 3]}]"),
};

/* `json` has single quotes, and lacks its last brace. */
static ag_predictor *build(const char *json, ag_error *error)
{
    char *text = ag_test_keep(ag_string("%s, 'audio': {'rate': %d}}", json, RATE_HZ));
    for (char *quote = text; (quote = strchr(quote, '\''));)
        *quote = '"';
    ag_config *config = ag_config_parse(text, "test.json", error);
    cr_assert(config, "%s", error->message);
    ag_predictor_facts facts = {1, LENGTH, (const char *const[]){"bell", "drum"}, .class_count = 2};
    ag_predictor *predictor = ag_predictor_new(config, &facts, error);
    if (predictor)
        predictor->owns_config = true;
    else
        ag_config_free(config);
    return predictor;
}

/* Noise that grows by 30 dB, so that a level which looked ahead would show. */
static ag_audio swelling_noise(uint64_t seed)
{
    ag_audio audio = {ag_test_noise(4 * LENGTH, seed), 4, LENGTH, RATE_HZ};
    for (int i = 0; i < 4 * LENGTH; i++)
        audio.samples[i] *= 0.01F * powf(30, (float)(i % LENGTH) / LENGTH);
    return audio;
}

typedef struct {
    float values[MAX_VALUES];
    int64_t steps;
    int width;
} results;

static void keep_steps(void *context, const float *rows, int64_t first, int count)
{
    results *out = context;
    if (first != out->steps || (first + count) * out->width > MAX_VALUES)
        cr_assert_fail("steps out of order");
    memcpy(out->values + first * out->width, rows, sizeof(float) * count * out->width);
    out->steps += count;
}

static ag_stream *open_stream(results **out, const ag_predictor *predictor)
{
    *out = ag_test_keep(AG_NEW(results, 1));
    (*out)->width = predictor->framing.width;
    return ag_stream_new(predictor, (ag_stream_options){.on_steps = keep_steps, .context = *out}, &(ag_error){0});
}

static void run_stream(ag_stream *stream, results *out, const ag_audio *audio, int block)
{
    out->steps = 0;
    for (int done = 0; done < LENGTH; done += block)
        ag_stream_push(stream, audio->samples + done, LENGTH, AG_MIN(block, LENGTH - done));
    ag_stream_finish(stream);
}

/* As training has it: one pass without any carried state. Returns the number of values. */
static int64_t run_whole(float *values, const ag_predictor *predictor, const ag_audio *audio)
{
    const ag_shape shape = predictor->model->spec.inputs[0].shape;
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){0});
    ag_tensor *in = ag_empty(tape, AG_SHAPE(1, shape.size[0], shape.size[1], shape.size[2]));
    int64_t count = LENGTH;
    if (predictor->features) {
        ag_feature_workspace *workspace = ag_feature_workspace_new(predictor->features, LENGTH);
        ag_features_compute(workspace, in->data, audio, 0, shape.size[0]);
        ag_feature_workspace_free(workspace);
        ag_tensor *out = ag_model_forward(tape, predictor->model, &in);
        int width = predictor->framing.width, outputs = ag_columns(out);
        count = ag_rows(out) * width;
        for (int64_t i = 0; i < count; i++) { /* a direction model's rows are sigmoids, and end in a weight of 1 */
            float value = i % width < outputs ? out->data[i / width * outputs + i % width] : INFINITY;
            values[i] = width > outputs ? 1 / (1 + expf(-value)) : value;
        }
    } else {
        ag_separation_state *state = ag_separation_state_new(predictor, LENGTH);
        double gain = ag_separation_inputs(&in->data, predictor, state, audio, (ag_vec3){1, 0, 0});
        ag_beam_bank_synthesise(state->bank, values, ag_model_forward(tape, predictor->model, &in)->data);
        ag_scale_exactly(values, values, 1 / gain, LENGTH);
        ag_separation_state_free(state);
    }
    ag_tape_free(tape);
    return count;
}

Test(causal, any_blocks_give_what_the_whole_signal_gives_and_allocate_nothing)
{
    static float expected[MAX_VALUES];
    const ag_audio audio = swelling_noise(1);
    for (int i = 0; i < AG_COUNT(MODELS); i++) {
        ag_error error;
        ag_predictor *predictor = build(MODELS[i], &error);
        cr_assert(predictor, "%s", error.message);
        ag_parameters_freeze(&predictor->model->parameters);
        int64_t count = run_whole(expected, predictor, &audio);
        results *out;
        ag_stream *stream = open_stream(&out, predictor);
        const int BLOCKS[] = {LENGTH, 1, 37, 200, 1111};
        for (int j = 0; j < AG_COUNT(BLOCKS); j++) {
            long before = ag_test_allocations();
            run_stream(stream, out, &audio, BLOCKS[j]);
            cr_expect(j == 0 || ag_test_allocations() == before, "model %d allocated", i);
            cr_assert_eq(out->steps * out->width, count);
            ag_assert_all_close(out->values, expected, count, 1e-5);
        }
        ag_stream_free(stream);
        ag_predictor_free(predictor);
    }
}

Test(causal, a_network_gives_the_same_in_pieces_of_any_length)
{
    ag_random random = ag_random_at(2, 0);
    ag_tape *whole = ag_tape_create(), *tape = ag_tape_create();
    for (int i = 0; i < AG_COUNT(MODELS); i++) {
        ag_predictor *predictor = build(MODELS[i], &(ag_error){0});
        const ag_model *model = predictor->model;
        const int *size = model->spec.inputs[0].shape.size, unit = model->time_stride;
        ag_tape_begin(whole, (ag_step){0});
        ag_tensor *in =
            ag_wrap(whole, ag_test_noise(2 * size[0] * size[1] * size[2], i), AG_SHAPE(2, size[0], size[1], size[2]));
        ag_tensor *expected = ag_model_forward(whole, model, &in);
        ag_carry *carry = ag_carry_new();
        for (int done = 0, steps; done < ag_size(expected, 1); done += steps) {
            steps = 1 + (int)ag_random_below(&random, AG_MIN(9, ag_size(expected, 1) - done));
            ag_tape_begin(tape, (ag_step){.carry = carry});
            ag_tensor *piece = ag_contiguous(whole, ag_slice(whole, in, 1, done * unit, steps * unit));
            piece = ag_wrap(tape, piece->data, piece->shape);
            ag_tensor *out = ag_model_forward(tape, model, &piece);
            ag_assert_all_close(out->data, ag_contiguous(whole, ag_slice(whole, expected, 1, done, steps))->data,
                                ag_elements(out), 1e-5);
        }
        ag_carry_free(carry);
        ag_predictor_free(predictor);
    }
    ag_tape_free(whole);
    ag_tape_free(tape);
}

Test(causal, a_change_of_the_input_reaches_no_result_from_before_the_latency)
{
    const ag_audio audio = swelling_noise(1);
    ag_random random = ag_random_at(3, 0);
    for (int trial = 0; trial < 4 * AG_COUNT(MODELS); trial++) {
        ag_predictor *predictor = build(MODELS[trial / 4], &(ag_error){0});
        results *first, *second;
        ag_stream *streams[] = {open_stream(&first, predictor), open_stream(&second, predictor)};
        int64_t moment = 1000 + ag_random_below(&random, 1500), latency = ag_stream_latency(streams[0]);
        ag_audio changed = swelling_noise(1);
        for (int i = 0; i < 4 * LENGTH; i++)
            changed.samples[i] =
                i % LENGTH >= moment ? 50 * audio.samples[(i + LENGTH) % (4 * LENGTH)] : changed.samples[i];
        run_stream(streams[0], first, &audio, LENGTH);
        run_stream(streams[1], second, &changed, LENGTH);
        int64_t at = 0;
        while (at < first->steps * first->width && first->values[at] == second->values[at])
            at++;
        int64_t start = at / first->width * predictor->framing.step_samples;
        cr_expect(start > moment - latency && start <= moment + latency, "model %d changed at %ld, for %ld", trial / 4,
                  (long)start, (long)moment);
        cr_expect_leq(latency, predictor->framing.audio ? 0.032 * RATE_HZ : 0.14 * RATE_HZ);

        first->steps = 0;
        ag_stream_push(streams[0], audio.samples, LENGTH, moment);
        cr_expect_gt(first->steps * predictor->framing.step_samples, moment - latency, "a result is late");
        ag_stream_free(streams[0]);
        ag_stream_free(streams[1]);
        ag_predictor_free(predictor);
    }
}

Test(causal, what_looks_ahead_is_refused_by_name)
{
    const char *const cases[][2] = {
        {SELD("'blocks': [], 'sequence': [{}, {'bidirectional': true}]"), "\"model.sequence.1.bidirectional\""},
        {SELD("'blocks': [], 'sequence': [{'type': 'attention'}]"), "\"model.sequence.0.type\" is \"attention\""},
        {SELD("'blocks': [], 'sequence': [{'type': 'conformer'}]"), "\"model.sequence.0.type\" is \"conformer\""},
        {SELD("'blocks': [], 'sequence': [{'type': 'transformer'}]"), "\"model.sequence.0.type\""},
        {SELD("'blocks': [{}, {'type': 'squeeze_excitation'}]"), "\"model.blocks.1.type\""},
        {SELD("'blocks': [{'type': 'residual', 'reduction': 2}]"), "\"model.blocks.0.reduction\""},
        {SELD("'blocks': [{'pool': [4, 1]}, {'pool': [2, 1]}]"), "\"model.blocks.1.pool\""},
        {SELD("'blocks': []") ", 'output': {'rotations': 2}", "\"output.rotations\""},
        {BLEND(", 'dereverberation': true", "'blocks': []"), "\"features.dereverberation\""},
        {"{'task': 'separation', 'model': {'family': 'demucs', 'depth': 1, 'causal': true}", "\"model.family\""},
    };
    for (int i = 0; i < AG_COUNT(cases); i++) {
        ag_error error;
        cr_assert_null(build(cases[i][0], &error), "%s", cases[i][0]);
        ag_assert_contains(error.message, cases[i][1]);
        ag_assert_contains(error.message, "causal");
    }
}
