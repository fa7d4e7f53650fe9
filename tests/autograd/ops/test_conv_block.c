#include "autograd/conv.h"
#include "autograd/op.h"
#include "autograd/ops.h"
#include "tests/support/gradient_check.h"
#include "tests/support/support.h"

static ag_batch_norm_state draw_norm(ag_random *random, int channels)
{
    return (ag_batch_norm_state){.weight = random_tensor(random, AG_SHAPE(channels), -1.5, 1.5, true),
                                 .bias = random_tensor(random, AG_SHAPE(channels), -0.5, 0.5, true),
                                 .running_mean = random_tensor(random, AG_SHAPE(channels), -0.5, 0.5, false),
                                 .running_variance = random_tensor(random, AG_SHAPE(channels), 0.5, 2, false),
                                 .epsilon = 1e-5F,
                                 .momentum = 0.1F};
}

static void free_norm(ag_batch_norm_state *norm)
{
    ag_tensor_free(norm->weight);
    ag_tensor_free(norm->bias);
    ag_tensor_free(norm->running_mean);
    ag_tensor_free(norm->running_variance);
}

Test(conv_block, batch_norm_standardises_and_tracks_the_unbiased_variance_despite_a_large_mean)
{
    ag_random random = ag_random_at(1, 0);
    ag_batch_norm_state norm = draw_norm(&random, 1);
    float mean = norm.running_mean->data[0], variance = norm.running_variance->data[0];
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){.training = true});
    ag_tensor *out = ag_batch_norm(tape, ag_wrap(tape, (float[]){9998, 10002, 9998, 10002}, AG_SHAPE(4, 1)), &norm);
    ag_assert_close(out->data[0], norm.bias->data[0] - norm.weight->data[0], 1e-5);
    ag_assert_close(out->data[3], norm.bias->data[0] + norm.weight->data[0], 1e-5);
    ag_assert_close(norm.running_mean->data[0], 0.9 * mean + 1000, 1e-3);
    ag_assert_close(norm.running_variance->data[0], 0.9 * variance + 0.1 * 16 / 3, 1e-5);
    ag_tape_free(tape);
    free_norm(&norm);
}

Test(conv_block, pooling_drops_the_remainder_and_credits_the_first_of_equal_peaks)
{
    ag_tensor *in = ag_tensor_create(AG_SHAPE(1, 2, 5, 1), true);
    memcpy(in->data, (float[]){1, 4, -3, -2, 9, 4, 3, -6, -5, 9}, 10 * sizeof(float));
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){.gradients = true});
    ag_assert_all_close(ag_pool2d(tape, in, (ag_pool_options){AG_POOL_AVERAGE, {2, 2}})->data, ((float[]){3, -4}), 2,
                        0);
    ag_tensor *peaks = ag_pool2d(tape, in, (ag_pool_options){AG_POOL_MAX, {2, 2}});
    ag_assert_all_close(peaks->data, ((float[]){4, -2}), 2, 0);
    ag_backward(tape, ag_sum_all(tape, peaks), 1);
    ag_assert_all_close(in->grad, ((float[]){0, 1, 0, 1, 0, 0, 0, 0, 0, 0}), 10, 0);
    ag_tape_free(tape);
    ag_tensor_free(in);
}

static ag_tensor *norm_then_average(ag_tape *tape, ag_tensor *const *inputs, const void *norm)
{
    return ag_pool2d(tape, ag_batch_norm(tape, inputs[0], norm), (ag_pool_options){AG_POOL_AVERAGE, {2, 3}});
}

static ag_tensor *peaks_of(ag_tape *tape, ag_tensor *const *inputs, const void *context)
{
    (void)context;
    return ag_pool2d(tape, inputs[0], (ag_pool_options){AG_POOL_MAX, {2, 3}});
}

Test(conv_block, gradients_of_batch_norm_and_pooling_match_finite_differences)
{
    ag_random random = ag_random_at(2, 0);
    ag_batch_norm_state norm = draw_norm(&random, 19);
    ag_tensor *in = random_tensor(&random, AG_SHAPE(2, 5, 7, 19), -1, 2, true);
    expect_gradients(.forward = norm_then_average, .context = &norm, .inputs = {in, norm.weight, norm.bias},
                     .probes = 40, .keep_inputs = true);
    for (int i = 0; i < ag_elements(in); i++)
        in->data[i] = (float)(i * 37 % 101) / 20; /* no two in a window are close */
    expect_gradients(.forward = peaks_of, .inputs = {in}, .probes = 40);
    free_norm(&norm);
}

Test(conv_block, a_frozen_block_folds_its_norm_once_and_gives_the_same_result)
{
    ag_random random = ag_random_at(5, 0);
    ag_batch_norm_state norm = draw_norm(&random, 19);
    ag_tensor *in = random_tensor(&random, AG_SHAPE(1, 12, 16, 15), -1, 1, false);
    ag_tensor *weight = random_tensor(&random, AG_SHAPE(19, 15, 3, 3), -0.2, 0.2, false);
    ag_tensor *bias = random_tensor(&random, AG_SHAPE(19), -1, 1, false);
    const ag_conv_options same = {.pad_before = {1, 1}, .pad_after = {1, 1}};
    const ag_pool_options pool = {AG_POOL_MAX, {2, 2}};
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){0});
    ag_tensor *expected = ag_conv_block(tape, in, weight, bias, same, &norm, pool);
    weight->frozen = true;
    for (int round = 0; round < 2; round++) {
        ag_assert_all_close(ag_conv_block(tape, in, weight, bias, same, &norm, pool)->data, expected->data,
                            ag_elements(expected), 5e-5);
        memset(norm.weight->data, 0, 19 * sizeof(float)); /* a folded block no longer reads this */
    }
    ag_tape_free(tape);
    ag_tensor_free(in);
    ag_tensor_free(weight);
    ag_tensor_free(bias);
    free_norm(&norm);
}

typedef struct {
    ag_tensor *in, *weight, *bias;
    ag_batch_norm_state norm;
    ag_tape *tape;
    float *out, *out_grad;
    int64_t out_count;
    const char *operation;
} block_run;

/* Where a window's two largest values differ by a rounding error, either may rightly get the gradient. */
static int leave_out_ties(float *grad, const ag_tensor *pooled, ag_pool_options pool)
{
    const ag_tensor *in = pooled->producer->inputs[0];
    const int *size = pooled->shape.size;
    int ties = 0;
    for (int64_t i = 0; i < ag_elements(pooled); i++) {
        int64_t column = i / size[3] % size[2], row = i / size[3] / size[2], example = row / size[1];
        int64_t first_row = example * in->shape.size[1] + row % size[1] * pool.size[0];
        int rivals = 0;
        for (int k = 0; k < pool.size[0] * pool.size[1]; k++) {
            int64_t pixel =
                (first_row + k / pool.size[1]) * in->shape.size[2] + column * pool.size[1] + k % pool.size[1];
            float gap = pooled->data[i] - in->data[pixel * size[3] + i % size[3]];
            rivals += gap > 0 && gap < 3e-6F;
        }
        if (rivals) {
            grad[i] = 0;
            ties++;
        }
    }
    return ties;
}

/* The same seed gives the same block. Without `plain`, it is traced, and so runs as four plain operations. */
static block_run run_block(int seed, const block_run *plain)
{
    static const ag_pool_options POOLS[] = {
        {AG_POOL_MAX, {1, 8}}, {AG_POOL_MAX, {5, 4}}, {AG_POOL_MAX, {2, 3}}, {AG_POOL_AVERAGE, {2, 2}}, {0}};
    ag_random random = ag_random_at(3, seed);
    int channels = 1 + (int)ag_random_below(&random, 13), filters = 1 + (int)ag_random_below(&random, 70);
    ag_shape shape = AG_SHAPE(2, 5 + (int)ag_random_below(&random, 7), 8 + (int)ag_random_below(&random, 85), channels);
    block_run run = {.tape = ag_tape_create()};
    run.in = random_tensor(&random, shape, -1, 2, seed % 4 == 3);
    int taps[2] = {3, 3};
    ag_conv_options options = {.pad_before = {1, 1}, .pad_after = {1, 1}};
    for (int axis = 0; axis < 2 && seed >= 20; axis++) {
        taps[axis] = axis && seed % 2 ? 3 : 1 + (int)ag_random_below(&random, 3);
        options.pad_before[axis] = 1 - axis + (int)ag_random_below(&random, 3);
        options.pad_after[axis] = 1 + (int)ag_random_below(&random, 2);
        options.stride[axis] = axis && seed % 9 == 0 && shape.size[2] > 20 ? 2 : 1;
        options.dilation[axis] = axis && seed % 11 == 0 && shape.size[2] > 20 ? 2 : 1;
    }
    run.weight = random_tensor(&random, AG_SHAPE(filters, channels, taps[0], taps[1]), -0.3, 0.3, true);
    run.bias = random_tensor(&random, AG_SHAPE(filters), -1, 1, true);
    run.norm = draw_norm(&random, filters);
    ag_tape_begin(run.tape, (ag_step){.gradients = true, .training = seed % 3 != 2, .trace = !plain});
    const ag_pool_options pool = POOLS[seed % AG_COUNT(POOLS)];
    ag_tensor *out = ag_conv_block(run.tape, run.in, run.weight, seed % 7 ? run.bias : NULL, options, &run.norm, pool);
    run.operation = out->producer->op->name;
    run.out_count = ag_elements(out);
    run.out = memcpy(ag_test_keep(AG_NEW(float, run.out_count)), out->data, run.out_count * sizeof(float));
    run.out_grad = plain ? plain->out_grad : ag_test_noise(run.out_count, seed);
    if (!plain && pool.size[0] && pool.kind == AG_POOL_MAX)
        cr_assert_leq(leave_out_ties(run.out_grad, out, pool), 3 + run.out_count / 1000);
    ag_tensor *grad = ag_wrap(run.tape, run.out_grad, out->shape);
    ag_backward(run.tape, ag_sum_all(run.tape, ag_multiply(run.tape, out, grad)), 0.1F);
    return run;
}

static void free_run(block_run *run)
{
    ag_tape_free(run->tape);
    ag_tensor_free(run->in);
    ag_tensor_free(run->weight);
    ag_tensor_free(run->bias);
    free_norm(&run->norm);
}

Test(conv_block, the_fused_block_equals_its_four_plain_operations)
{
    int fused_runs = 0;
    for (int seed = 0; seed < 120; seed++) {
        block_run plain = run_block(seed, NULL), fused = run_block(seed, &plain);
        int filters = ag_columns(plain.bias);
        fused_runs += strcmp(fused.operation, "conv_block") == 0;
        ag_assert_all_close(fused.out, plain.out, plain.out_count, 1e-4);
        ag_assert_all_close(fused.weight->grad, plain.weight->grad, ag_elements(plain.weight), 1e-3);
        ag_assert_all_close(fused.bias->grad, plain.bias->grad, filters, 1e-3);
        ag_assert_all_close(fused.norm.weight->grad, plain.norm.weight->grad, filters, 1e-3);
        ag_assert_all_close(fused.norm.bias->grad, plain.norm.bias->grad, filters, 1e-3);
        ag_assert_all_close(fused.norm.running_mean->data, plain.norm.running_mean->data, filters, 1e-5);
        ag_assert_all_close(fused.norm.running_variance->data, plain.norm.running_variance->data, filters, 1e-5);
        if (plain.in->needs_grad)
            ag_assert_all_close(fused.in->grad, plain.in->grad, ag_elements(plain.in), 1e-4);
        free_run(&plain);
        free_run(&fused);
    }
    cr_expect_geq(fused_runs, 48);
}
