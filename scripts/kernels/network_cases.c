/* The kernels of networks, reached through the operations that use them, forward and backward. */
#include "autograd/conv.h"
#include "autograd/losses.h"
#include "autograd/ops.h"
#include "autograd/sequence.h"
#include "kernels/matrix/gemm.h"
#include "kernels/network/elementwise.h"
#include "scripts/kernels/trial.h"

static const ag_conv_options SAME = {.pad_before = {1, 1}, .pad_after = {1, 1}};

static void linear(trial *t)
{
    int rows = trial_size(t, 60, 512), inputs = trial_size(t, 250, 512), outputs = trial_size(t, 150, 512);
    ag_tensor *in = trial_input(t, AG_SHAPE(rows, inputs)), *weight = trial_input(t, AG_SHAPE(outputs, inputs));
    trial_backward(t, ag_linear(t->tape, in, weight, trial_input(t, AG_SHAPE(outputs))));
}

static void narrow_product(trial *t)
{
    int rows = trial_size(t, 8, 4), inputs = 255 + trial_size(t, 300, 700), outputs = trial_size(t, 150, 1000);
    ag_tensor *in = trial_input(t, AG_SHAPE(rows, inputs));
    trial_backward(t, ag_linear(t->tape, in, trial_input(t, AG_SHAPE(outputs, inputs)), NULL));
}

/* Values that bf16 holds exactly, so that rows with and without it must agree. */
static void bf16_product(trial *t)
{
    int m = 11 + trial_size(t, 60, 500), k = 15 + trial_size(t, 250, 500), n = 16 + trial_size(t, 150, 500);
    float *a = trial_noise(t, (int64_t)(m + n) * k), *b = a + (int64_t)m * k, *out = trial_noise(t, (int64_t)m * n);
    for (int i = 0; i < (m + n) * k && !t->timed; i++)
        a[i] = (float)(int)(16 * a[i]);
    ag_bf16_emulate(ag_isa_current() != AG_ISA_C);
    ag_gemm_run(&(ag_gemm){.out = out,
                           .out_stride = n,
                           .a = m % 2 ? (ag_matrix){a, k, 1} : (ag_matrix){a, 1, m},
                           .b = {b, n, 1},
                           .m = m,
                           .n = n,
                           .k = k,
                           .accumulate = true,
                           .bf16 = true});
    ag_bf16_emulate(false);
    trial_result(t, out, (int64_t)m * n);
}

static ag_tensor *image(trial *t, int channels)
{
    int height = 7 + trial_size(t, 6, 25), width = 7 + trial_size(t, 20, 57);
    return trial_input(t, AG_SHAPE(3, height, width, channels));
}

static void convolve(trial *t, ag_conv_options options, int min_channels)
{
    int channels = min_channels + trial_size(t, 40, 64 - min_channels);
    int filters = min_channels + trial_size(t, 70, 64 - min_channels);
    ag_tensor *in = image(t, channels), *weight = trial_input(t, AG_SHAPE(filters, channels, 3, 3));
    trial_backward(t, ag_conv2d(t->tape, in, weight, trial_input(t, AG_SHAPE(filters)), options));
}

static void strided_convolution(trial *t)
{
    convolve(t, (ag_conv_options){.stride = {1, 2}, .dilation = {2, 1}, .pad_before = {2, 1}}, 0);
}

static void winograd_convolution(trial *t)
{
    convolve(t, SAME, 11);
}

static void narrow_convolution(trial *t)
{
    int channels = 11 + trial_size(t, 70, 181), height = 16 + trial_size(t, 20, 234);
    ag_tensor *in = trial_input(t, AG_SHAPE(3, height, 2, channels));
    trial_backward(t, ag_conv2d(t->tape, in, trial_input(t, AG_SHAPE(channels, channels, 3, 3)), NULL, SAME));
}

static ag_batch_norm_state norm_of(trial *t, int channels)
{
    ag_batch_norm_state norm = {.epsilon = 1e-5F};
    norm.weight = trial_input(t, AG_SHAPE(channels));
    norm.bias = trial_input(t, AG_SHAPE(channels));
    norm.running_mean = norm.running_variance = ag_zeros(t->tape, AG_SHAPE(channels));
    return norm;
}

static void norm_and_pool(trial *t)
{
    ag_tensor *in = image(t, trial_size(t, 40, 64));
    ag_batch_norm_state norm = norm_of(t, ag_columns(in));
    ag_tensor *peaks = ag_norm_relu_pool(t->tape, in, &norm, (ag_pool_options){AG_POOL_MAX, {2, 3}});
    trial_backward(
        t, ag_add(t->tape, peaks, ag_norm_relu_pool(t->tape, in, &norm, (ag_pool_options){AG_POOL_AVERAGE, {2, 3}})));
}

static void first_block(trial *t)
{
    ag_tensor *in = image(t, trial_size(t, 13, 7));
    in->needs_grad = false;
    ag_batch_norm_state norm = norm_of(t, trial_size(t, 70, 64));
    ag_tensor *weight = trial_input(t, AG_SHAPE(ag_columns(norm.weight), ag_columns(in), 3, 3));
    trial_backward(t, ag_conv_block(t->tape, in, weight, NULL, SAME, &norm, (ag_pool_options){AG_POOL_MAX, {2, 4}}));
}

static ag_shape matrix_shape(trial *t)
{
    int rows = trial_size(t, 9, 1000);
    return AG_SHAPE(rows, 2 + trial_size(t, 70, 126));
}

static void arithmetic(trial *t)
{
    ag_tape *tape = t->tape;
    ag_tensor *a = trial_input(t, matrix_shape(t)), *b = trial_input(t, AG_SHAPE(ag_columns(a)));
    ag_tensor *positive = ag_affine(tape, ag_abs(tape, a), 2, 1);
    ag_tensor *x = ag_divide(tape, ag_subtract(tape, ag_exp(tape, a), b), ag_sqrt(tape, positive));
    x = ag_multiply(tape, ag_tanh(tape, x), ag_add(tape, ag_log(tape, positive), ag_sigmoid(tape, b)));
    trial_backward(t, ag_add(tape, ag_dropout(tape, ag_relu(tape, x), 0.3F), ag_mean(tape, x, 0)));
}

static void losses(trial *t)
{
    ag_tensor *a = trial_input(t, matrix_shape(t)), *b = ag_wrap(t->tape, trial_noise(t, ag_elements(a)), a->shape);
    ag_tensor *sum = ag_add(t->tape, ag_mse_loss(t->tape, a, b), ag_l1_loss(t->tape, a, b));
    trial_backward(t, ag_affine(t->tape, ag_add(t->tape, sum, ag_bce_with_logits(t->tape, a, b)), 1000, 0));
}

static void adam(trial *t)
{
    int64_t count = trial_size(t, 100, 200000);
    float *state = trial_noise(t, 4 * count);
    const ag_elementwise_table *kernels = ag_elementwise_kernels();
    kernels->unary((ag_unary){.kind = AG_ABS}, state + 3 * count, state + 3 * count, count);
    trial_result(t, &(float){(float)kernels->sum_squares(state, count)}, 1);
    kernels->adam(state, state + count, state + 2 * count, state + 3 * count, count,
                  &(ag_adam_factors){0.5F, 0.01F, 0.99F, 0.1F, 0.01F, 0.2F, 0.1F, 1.5F, 1e-8F});
    trial_result(t, state, 4 * count);
}

static void momentum(trial *t)
{
    int64_t count = trial_size(t, 100, 200000);
    float *state = trial_noise(t, 3 * count);
    ag_elementwise_kernels()->momentum(
        state, state + count, state + 2 * count, count,
        &(ag_momentum_factors){0.5F, 0.01F, 0.99F, 0.9F, 0.1F, 0.2F, 0.7F, 0.3F, count % 2});
    trial_result(t, state, 3 * count);
}

static void row_norms(trial *t)
{
    ag_tensor *in = trial_input(t, matrix_shape(t)), *weight = trial_input(t, AG_SHAPE(ag_columns(in)));
    trial_backward(t, ag_softmax(t->tape, ag_layer_norm(t->tape, in, weight, trial_input(t, weight->shape), 1e-5F)));
}

static void recur(trial *t, int gates)
{
    int size = trial_size(t, 40, 128), steps = trial_size(t, 5, 50);
    ag_tensor *in = trial_input(t, AG_SHAPE(3, steps, size));
    ag_tensor *weight = ag_affine(t->tape, trial_input(t, AG_SHAPE(gates * size, size)), 0.1F, 0);
    ag_tensor *bias = trial_input(t, AG_SHAPE(gates * size));
    ag_recurrent_weights both[2] = {{weight, weight, bias, bias}, {weight, weight, bias, bias}};
    ag_recurrent_options options = {.directions = 2, .hard_sigmoid = size % 2};
    trial_backward(t, (gates == 3 ? ag_gru : ag_lstm)(t->tape, in, both, options));
}

static void gru(trial *t)
{
    recur(t, 3);
}

static void lstm(trial *t)
{
    recur(t, 4);
}

static void attention(trial *t)
{
    int queries = trial_size(t, 90, 256), keys = trial_size(t, 150, 256), width = 2 * trial_size(t, 20, 64);
    ag_tensor *query = trial_input(t, AG_SHAPE(2, queries, width)), *key = trial_input(t, AG_SHAPE(2, keys, width));
    trial_backward(t, ag_attention(t->tape, query, key, trial_input(t, key->shape), (ag_attention_options){2, 0.1F}));
}

static void glu(trial *t)
{
    int rows = trial_size(t, 9, 8000), columns = trial_size(t, 40, 64);
    trial_backward(t, ag_glu(t->tape, trial_input(t, AG_SHAPE(rows, 2 * columns))));
}

static void relative_attention(trial *t)
{
    int frames = trial_size(t, 150, 256), width = trial_size(t, 20, 32), reach = trial_size(t, 160, 512);
    ag_tensor *query = trial_input(t, AG_SHAPE(2, frames, 2 * width)), *key = trial_input(t, query->shape);
    ag_tensor *value = trial_input(t, key->shape), *positions = trial_input(t, AG_SHAPE(2 * reach + 1, width));
    trial_backward(t, ag_relative_attention(t->tape, query, key, value, positions, (ag_attention_options){.heads = 2}));
}

static void depthwise(trial *t)
{
    ag_tensor *in = image(t, trial_size(t, 90, 64));
    ag_tensor *weight = trial_input(t, AG_SHAPE(ag_columns(in), 1, 3, trial_size(t, 5, 3)));
    ag_tensor *bias = trial_input(t, AG_SHAPE(ag_columns(in)));
    trial_backward(t, ag_depthwise_conv(t->tape, in, weight, bias, (int[]){1, ag_columns(weight) / 2}));
}

static void residual_ends(trial *t)
{
    ag_tensor *in = image(t, trial_size(t, 40, 64)), *shortcut = trial_input(t, in->shape);
    ag_batch_norm_state norm = norm_of(t, ag_columns(in));
    ag_tensor *x = ag_add_dropped(t->tape, in, ag_norm_add_relu(t->tape, in, &norm, shortcut), 0.5F, 0.2F);
    trial_backward(t, ag_scale_channels(t->tape, x, trial_input(t, AG_SHAPE(3, ag_columns(in)))));
}

static void smooth_activations(trial *t)
{
    ag_tensor *in = trial_input(t, matrix_shape(t));
    trial_backward(t, ag_add(t->tape, ag_gelu(t->tape, in), ag_silu(t->tape, ag_leaky_relu(t->tape, in))));
}

const kernel_case NETWORK_CASES[] = {
    {"dots", "linear layer of a few rows", narrow_product, 0},
    {"tile", "linear", linear, 0},
    {"tile", "bf16 product", bf16_product, 1e-6},
    {"patches", "strided, dilated convolution", strided_convolution, 0},
    {"winograd", "3x3 convolution", winograd_convolution, 0},
    {"winograd", "3x3 convolution of two bins", narrow_convolution, 0},
    {"norm_pool", "batch norm, ReLU and pooling", norm_and_pool, 0},
    {"window_peaks", "fused first block", first_block, 0},
    {"row_winograd", "fused first block", first_block, 0},
    {"elementwise", "arithmetic and activations", arithmetic, 0},
    {"elementwise", "losses", losses, 0},
    {"elementwise", "Adam", adam, 0},
    {"elementwise", "momentum", momentum, 0},
    {"rows", "layer norm and softmax", row_norms, 0},
    {"glu", "GLU", glu, 0},
    {"cells", "GRU", gru, 0},
    {"cells", "LSTM", lstm, 0},
    {"attention", "attention", attention, 0},
    {"attention", "relative attention", relative_attention, 0},
    {"depthwise", "depthwise convolution", depthwise, 0},
    {"residual", "ends of residual branches", residual_ends, 0},
    {"elementwise", "SiLU, GELU and leaky ReLU", smooth_activations, 0},
    {0},
};
