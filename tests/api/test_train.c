#include "tests/support/support.h"

#include <ambigrad/train.h>

enum { LAYERS = 7 };

typedef struct {
    ambigrad_network *net;
    ambigrad_layer *layers[LAYERS];
    ambigrad_tensor *gain;
} example;

static example build(uint64_t seed)
{
    ambigrad_network *net = ambigrad_network_new(seed);
    return (example){net,
                     {ambigrad_conv_new(net, "conv", 2, 3, 3, 3), ambigrad_batch_norm_new(net, "batch", 3),
                      ambigrad_gru_new(net, "gru", 6, 2, true), ambigrad_lstm_new(net, "lstm", 4, 4, false),
                      ambigrad_attention_new(net, "attention", 4, 2), ambigrad_layer_norm_new(net, "norm", 4),
                      ambigrad_linear_new(net, "head", 4, 2)},
                     ambigrad_parameter_new(net, "gain", 2, (int[]){2, 5}, 1)};
}

/* Of out[i] = a[i] * b[i % 10], for 20 elements. */
static void scale_backward(void *context, float *const *gradients, const float *const *inputs, const float *output,
                           const float *output_gradient)
{
    (void)context, (void)output;
    for (int i = 0; i < 20; i++) {
        gradients[0][i] += output_gradient[i] * inputs[1][i % 10];
        gradients[1][i % 10] += output_gradient[i] * inputs[0][i];
    }
}

static ambigrad_tensor *loss_of(example *model, bool training)
{
    ambigrad_network *net = model->net;
    ambigrad_begin(net, training);
    ambigrad_tensor *x = ambigrad_tensor_new(net, ag_test_noise(80, 1), 4, (int[]){2, 5, 4, 2});
    for (int i = 0; i < LAYERS; i++) {
        x = ambigrad_apply(net, model->layers[i], x);
        if (i == 1)
            x = ambigrad_reshape(net, ambigrad_average_pool(net, ambigrad_tanh(net, x), 1, 2), 3, (int[]){2, 5, -1});
    }
    ambigrad_tensor *inputs[] = {x, ambigrad_transpose(net, model->gain, 0, 1)};
    ambigrad_tensor *scaled = ambigrad_tensor_new(net, NULL, 3, (int[]){2, 5, 2});
    const float *a = ambigrad_values(net, inputs[0]), *b = ambigrad_values(net, inputs[1]);
    for (int i = 0; i < 20; i++)
        ambigrad_values(net, scaled)[i] = a[i] * b[i % 10];
    ambigrad_record(net, scaled, inputs, 2, scale_backward, NULL);
    return ambigrad_mse_loss(net, scaled, ambigrad_tensor_new(net, ag_test_noise(20, 2), 3, (int[]){2, 5, 2}));
}

static float loss_value(example *model, bool training)
{
    return *ambigrad_values(model->net, loss_of(model, training));
}

Test(api, gradients_through_every_layer_and_an_operation_of_ones_own_match_finite_differences)
{
    static const char *const NAMES[] = {"conv.weight", "gru.weight_hh_l0_reverse", "head.bias", "gain"};
    example model = build(1);
    ambigrad_backward(model.net, loss_of(&model, true));
    for (int i = 0; i < 4; i++) {
        ambigrad_tensor *parameter = ambigrad_parameter(model.net, NAMES[i]);
        float *value = ambigrad_values(model.net, parameter) + 1, step = 5e-3F;
        *value += step;
        double above = loss_value(&model, true);
        *value -= 2 * step;
        double slope = (above - loss_value(&model, true)) / (2 * step);
        *value += step;
        ag_assert_close(ambigrad_gradient(parameter)[1], slope, 1e-4 + 0.01 * fabs(slope));
    }
    ambigrad_network_free(model.net);
}

Test(api, a_trained_network_survives_saving_and_a_failed_load)
{
    example model = build(1), copy = build(2);
    cr_assert_null(ambigrad_optimizer_new(model.net, "{\"weight_decai\": 1}"));
    ag_assert_contains(ambigrad_error(), "weight_decay");
    ambigrad_optimizer *optimizer = ambigrad_optimizer_new(model.net, "{\"type\": \"adamw\", \"clip_norm\": 1}");
    float before = loss_value(&model, true);
    for (int step = 0; step < 60; step++) {
        ambigrad_backward(model.net, loss_of(&model, true));
        ambigrad_update(optimizer, 0.03);
    }
    cr_assert_lt(loss_value(&model, true), 0.3 * before);

    const char *path = ag_test_path("net.safetensors");
    cr_assert(ambigrad_network_save(model.net, path) && ambigrad_network_load(copy.net, path));
    cr_assert_eq(loss_value(&copy, false), loss_value(&model, false));
    ambigrad_parameter_new(model.net, "later", 0, NULL, 1);
    ambigrad_values(model.net, model.gain)[0] = 7;
    cr_assert_not(ambigrad_network_load(model.net, path));
    cr_assert_eq(ambigrad_values(model.net, model.gain)[0], 7);
    ambigrad_optimizer_free(optimizer);
    ambigrad_network_free(model.net);
    ambigrad_network_free(copy.net);
}

Test(api, operations_compute_what_they_are_named_for)
{
    ambigrad_network *net = ambigrad_network_new(0);
    ambigrad_tensor *x = ambigrad_tensor_new(net, (float[]){1, -2, 3, 4}, 2, (int[]){2, 2});
    ambigrad_tensor *row = ambigrad_slice(net, x, 0, 1, 1), *image = ambigrad_reshape(net, x, 4, (int[]){1, 2, 2, 1});
    const struct {
        ambigrad_tensor *result;
        double second; /* or the only element */
    } cases[] = {
        {ambigrad_add(net, x, row), 2},
        {ambigrad_subtract(net, x, row), -6},
        {ambigrad_multiply(net, x, row), -8},
        {ambigrad_divide(net, x, row), -0.5},
        {ambigrad_affine(net, x, 3, 1), -5},
        {ambigrad_relu(net, x), 0},
        {ambigrad_sigmoid(net, x), 1 / (1 + exp(2))},
        {ambigrad_exp(net, x), exp(-2)},
        {ambigrad_log(net, row), log(4)},
        {ambigrad_sqrt(net, row), 2},
        {ambigrad_abs(net, x), 2},
        {ambigrad_dropout(net, x, 0.9F), -2},
        {ambigrad_softmax(net, x), 1 / (1 + exp(3))},
        {ambigrad_sum(net, x, -1), 7},
        {ambigrad_mean(net, x, 0), 1},
        {ambigrad_matmul(net, row, x), 10},
        {ambigrad_concatenate(net, row, x, 0), 4},
        {ambigrad_max_pool(net, image, 2, 1), 4},
        {ambigrad_l1_loss(net, x, ambigrad_abs(net, x)), 1},
        {ambigrad_bce_loss(net, row, ambigrad_affine(net, row, 0, 1)), (log1p(exp(-3)) + log1p(exp(-4))) / 2},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++)
        ag_assert_close(ambigrad_values(net, cases[i].result)[ambigrad_rank(cases[i].result) > 0], cases[i].second,
                        1e-5);
    ambigrad_network_free(net);
}
