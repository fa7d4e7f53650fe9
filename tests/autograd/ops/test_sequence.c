#include "autograd/ops.h"
#include "autograd/ops/sequence/streamed_product.h"
#include "autograd/sequence.h"
#include "base/memory.h"
#include "tests/support/gradient_check.h"
#include "tests/support/support.h"

#include <omp.h>

enum { BATCH = 3, STEPS = 4, INPUTS = 5, SIZE = 19 };

typedef struct {
    bool lstm;
    ag_recurrent_options options;
} recurrent_case;

static ag_tensor *recur(ag_tape *tape, ag_tensor *const *in, const void *context)
{
    const recurrent_case *given = context;
    ag_recurrent_weights weights[2] = {{in[1], in[2], in[3], in[4]}, {in[5], in[6], in[7], in[8]}};
    return (given->lstm ? ag_lstm : ag_gru)(tape, in[0], weights, given->options);
}

static gradient_check recurrent_inputs(const recurrent_case *given, int steps)
{
    ag_random random = ag_random_at(1, 0);
    int width = (given->lstm ? 4 : 3) * SIZE;
    ag_shape shapes[] = {AG_SHAPE(width, INPUTS), AG_SHAPE(width, SIZE), AG_SHAPE(width), AG_SHAPE(width)};
    gradient_check check = {.forward = recur, .context = given, .probes = 5};
    check.inputs[0] = random_tensor(&random, AG_SHAPE(BATCH, steps, INPUTS), -1, 1, true);
    for (int i = 0; i < 4 * given->options.directions; i++)
        check.inputs[1 + i] = random_tensor(&random, shapes[i % 4], -0.3, 0.3, true);
    return check;
}

static void free_inputs(const gradient_check *check)
{
    for (int i = 0; check->inputs[i]; i++)
        ag_tensor_free(check->inputs[i]);
}

static ag_tensor *part(ag_tape *tape, ag_tensor *gates, int index)
{
    return ag_slice(tape, gates, -1, index * SIZE, SIZE);
}

/* One direction, from the textbook's equations. */
static ag_tensor *unrolled(ag_tape *tape, ag_tensor *in, ag_tensor *const *weights, bool lstm, bool reverse)
{
    ag_tensor *state = ag_zeros(tape, AG_SHAPE(BATCH, 1, SIZE)), *cell = state, *states[STEPS];
    for (int step = 0; step < STEPS; step++) {
        int time = reverse ? STEPS - 1 - step : step;
        ag_tensor *x = ag_linear(tape, ag_slice(tape, in, 1, time, 1), weights[0], weights[2]);
        ag_tensor *h = ag_linear(tape, state, weights[1], weights[3]);
        ag_tensor *sum = ag_add(tape, x, h), *gates = ag_sigmoid(tape, sum);
        if (lstm) {
            cell = ag_add(tape, ag_multiply(tape, part(tape, gates, 1), cell),
                          ag_multiply(tape, part(tape, gates, 0), ag_tanh(tape, part(tape, sum, 2))));
            state = ag_multiply(tape, part(tape, gates, 3), ag_tanh(tape, cell));
        } else {
            ag_tensor *reset = ag_multiply(tape, part(tape, gates, 0), part(tape, h, 2));
            ag_tensor *candidate = ag_tanh(tape, ag_add(tape, part(tape, x, 2), reset));
            state =
                ag_add(tape, candidate, ag_multiply(tape, part(tape, gates, 1), ag_subtract(tape, state, candidate)));
        }
        states[time] = state;
    }
    return ag_concatenate(tape, states, STEPS, 1);
}

Test(sequence, recurrence_equals_its_unrolled_equations)
{
    ag_tape *tape = ag_tape_create();
    for (int lstm = 0; lstm < 2; lstm++) {
        recurrent_case given = {lstm, {.directions = 2, .recurrent_dropout = 0.5F}};
        gradient_check check = recurrent_inputs(&given, STEPS);
        ag_tape_begin(tape, (ag_step){0});
        ag_tensor *halves[] = {unrolled(tape, check.inputs[0], check.inputs + 1, lstm, false),
                               unrolled(tape, check.inputs[0], check.inputs + 5, lstm, true)};
        ag_tensor *expected = ag_concatenate(tape, halves, 2, -1);
        ag_assert_all_close(recur(tape, check.inputs, &given)->data, expected->data, ag_elements(expected), 2e-6);
        free_inputs(&check);
    }
    ag_tape_free(tape);
}

Test(sequence, recurrent_gradients_match_finite_differences)
{
    const ag_recurrent_options options[] = {{.directions = 1}, {.directions = 2}, {2, true, .recurrent_dropout = 0.4F}};
    for (int i = 0; i < 2 * AG_COUNT(options); i++) {
        recurrent_case given = {i % 2, options[i / 2]};
        cr_expect(gradient_error(recurrent_inputs(&given, STEPS)) < GRADIENT_TOLERANCE, "case %d", i);
    }
}

Test(sequence, recurrent_dropout_spares_the_first_step)
{
    recurrent_case given = {true, {.directions = 1, .recurrent_dropout = 0.5F}};
    gradient_check check = recurrent_inputs(&given, 2);
    ag_tape *plain = ag_tape_create(), *training = ag_tape_create();
    ag_tape_begin(plain, (ag_step){0});
    ag_tape_begin(training, (ag_step){.training = true});
    const float *whole = recur(plain, check.inputs, &given)->data,
                *dropped = recur(training, check.inputs, &given)->data;
    ag_assert_all_close(dropped, whole, SIZE, 0);
    cr_expect(fabsf(dropped[SIZE] - whole[SIZE]) > 1e-4);
    ag_tape_free(plain);
    ag_tape_free(training);
    free_inputs(&check);
}

/* The gradient of the first input, from a forward and a backward pass on so many threads. */
static float *gradient_on_threads(const gradient_check *check, int threads)
{
    ag_tensor *in = check->inputs[0];
    size_t bytes = sizeof(float) * ag_elements(in);
    omp_set_num_threads(threads);
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){.gradients = true, .training = true});
    memset(in->grad, 0, bytes);
    ag_backward(tape, ag_sum_all(tape, ag_tanh(tape, check->forward(tape, check->inputs, check->context))), 1);
    ag_tape_free(tape);
    return memcpy(ag_test_keep(malloc(bytes)), in->grad, bytes);
}

Test(sequence, threads_may_split_a_direction)
{
    recurrent_case given = {false, {.directions = 2, .recurrent_dropout = 0.2F}};
    gradient_check check = recurrent_inputs(&given, 20);
    ag_assert_all_close(gradient_on_threads(&check, 3), gradient_on_threads(&check, 1), BATCH * 20 * INPUTS, 1e-6);
    free_inputs(&check);
}

/* inputs: keys, values, queries */
static ag_tensor *attend(ag_tape *tape, ag_tensor *const *inputs, const void *context)
{
    return ag_attention(tape, inputs[2], inputs[0], inputs[1], *(const ag_attention_options *)context);
}

static ag_tensor *by_head(ag_tape *tape, ag_tensor *in, int entries, int heads)
{
    ag_shape shape = AG_SHAPE(entries, -1, ag_size(in, 1), heads, ag_columns(in) / heads);
    return ag_transpose(tape, ag_reshape(tape, in, shape), 2, 3);
}

static ag_tensor *attend_plainly(ag_tape *tape, ag_tensor *const *inputs, int heads)
{
    int entries = ag_size(inputs[0], 0);
    ag_tensor *keys = ag_transpose(tape, by_head(tape, inputs[0], entries, heads), -1, -2);
    ag_tensor *scores = ag_matmul(tape, by_head(tape, inputs[2], entries, heads), keys);
    ag_tensor *weights = ag_softmax(tape, ag_affine(tape, scores, 1 / sqrtf((float)ag_size(keys, -2)), 0));
    return ag_contiguous(tape,
                         ag_transpose(tape, ag_matmul(tape, weights, by_head(tape, inputs[1], entries, heads)), 2, 3));
}

typedef struct {
    int batch, entries, queries, keys, heads, width;
} attention_size;

static gradient_check attention_inputs(attention_size size, const ag_attention_options *options)
{
    ag_random random = ag_random_at(2, 0);
    gradient_check check = {.forward = attend, .context = options, .probes = 4, .step = 0.03F};
    for (int i = 0; i < 3; i++)
        check.inputs[i] = random_tensor(
            &random,
            AG_SHAPE(i < 2 ? size.entries : size.batch, i < 2 ? size.keys : size.queries, size.heads * size.width), -2,
            2, true);
    return check;
}

Test(sequence, tiled_attention_equals_the_whole_matrix_and_its_gradients_hold)
{
    const attention_size sizes[] = {
        {2, 2, 50, 50, 2, 16}, {3, 1, 23, 131, 2, 5}, {4, 2, 3, 7, 1, 99}, {1, 1, 1, 1, 3, 1}};
    ag_tape *tape = ag_tape_create();
    for (int i = 0; i < AG_COUNT(sizes); i++) {
        ag_attention_options options = {sizes[i].heads, i % 2 ? 0.3F : 0};
        gradient_check check = attention_inputs(sizes[i], &options);
        ag_tape_begin(tape, (ag_step){0});
        ag_tensor *expected = attend_plainly(tape, check.inputs, options.heads);
        ag_assert_all_close(attend(tape, check.inputs, &options)->data, expected->data, ag_elements(expected), 1e-5);
        cr_expect(gradient_error(check) < GRADIENT_TOLERANCE, "case %d", i);
    }
    ag_tape_free(tape);
}

Test(sequence, threads_that_share_keys_add_up_their_gradients)
{
    ag_attention_options options = {.heads = 1, .dropout = 0.1F};
    gradient_check check = attention_inputs((attention_size){3, 1, 70, 30, 1, 8}, &options);
    ag_assert_all_close(gradient_on_threads(&check, 3), gradient_on_threads(&check, 1), 30 * 8, 1e-4);
    free_inputs(&check);
}

Test(sequence, attention_never_holds_the_scores)
{
    enum { LENGTH = 700 };
    ag_attention_options options = {.heads = 1};
    gradient_check check = attention_inputs((attention_size){1, 1, LENGTH, LENGTH, 1, 4}, &options);
    omp_set_num_threads(1);
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){.gradients = true});
    ag_backward(tape, ag_sum_all(tape, attend(tape, check.inputs, &options)), 1);
    cr_expect(ag_tape_peak_bytes(tape) < sizeof(float) * LENGTH * LENGTH / 2, "%zu", ag_tape_peak_bytes(tape));
    ag_tape_free(tape);
    free_inputs(&check);
}

/* The loss has only the first three examples, so that further ones change nothing but the algorithm. */
static void run_large_layer(const recurrent_case *given, int batch, ag_tensor **in)
{
    enum { LARGE = 600 };
    ag_random random = ag_random_at(5, 0);
    int width = (given->lstm ? 4 : 3) * LARGE;
    ag_shape shapes[] = {AG_SHAPE(width, INPUTS), AG_SHAPE(width, LARGE), AG_SHAPE(width), AG_SHAPE(width)};
    for (int i = 0; i < 8; i++)
        in[1 + i] = random_tensor(&random, shapes[i % 4], -0.1, 0.1, true);
    in[0] = random_tensor(&random, AG_SHAPE(batch, STEPS, INPUTS), -1, 1, true);
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){.gradients = true, .training = true});
    ag_tensor *out = ag_slice(tape, recur(tape, in, given), 0, 0, BATCH);
    ag_backward(tape, ag_sum_all(tape, ag_multiply(tape, out, out)), 1);
    ag_tape_free(tape);
}

Test(sequence, a_large_weight_that_is_streamed_gives_the_gradients_of_a_packed_one)
{
    omp_set_num_threads(3);
    for (int lstm = 0; lstm < 2; lstm++) {
        recurrent_case given = {lstm, {.directions = 2, .recurrent_dropout = 0.2F}};
        ag_tensor *streamed[9], *packed[9];
        run_large_layer(&given, BATCH, streamed);
        run_large_layer(&given, BATCH + 2, packed);
        cr_assert(ag_streaming_pays(streamed[2], BATCH) && !ag_streaming_pays(packed[2], BATCH + 2));
        for (int i = 0; i < 9; i++) {
            ag_assert_all_close(streamed[i]->grad, packed[i]->grad, ag_elements(streamed[i]), 5e-5);
            ag_tensor_free(streamed[i]);
            ag_tensor_free(packed[i]);
        }
    }
}
