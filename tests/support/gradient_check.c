#include "tests/support/gradient_check.h"

#include "autograd/ops.h"
#include "base/memory.h"

#include <math.h>

/* What a gradient holds before the backward pass, which must add to it. */
static const float EARLIER_GRADIENT = 0.25F;

ag_tensor *random_tensor(ag_random *random, ag_shape shape, double low, double high, bool needs_grad)
{
    ag_tensor *tensor = ag_tensor_create(shape, needs_grad);
    for (int64_t i = 0; i < ag_elements(tensor); i++)
        tensor->data[i] = (float)ag_random_uniform(random, low, high);
    return tensor;
}

static ag_tensor *run(ag_tape *tape, const gradient_check *check, bool gradients)
{
    ag_tape_begin(tape, (ag_step){.gradients = gradients, .training = true, .seed = 1});
    return ag_contiguous(tape, check->forward(tape, check->inputs, check->context));
}

/* The result, made a scalar by fixed random weights. */
static double weighted_result(ag_tape *tape, const gradient_check *check, const ag_tensor *weights)
{
    const float *values = ag_data(run(tape, check, false));
    double sum = 0;
    for (int64_t i = 0; i < ag_elements(weights); i++)
        sum += (double)values[i] * weights->data[i];
    return sum;
}

static double input_error(ag_tape *tape, const gradient_check *check, const ag_tensor *weights, ag_tensor *input,
                          ag_random *random)
{
    int64_t count = ag_elements(input), probes = AG_MIN(count, check->probes ? check->probes : 12);
    float step = check->step > 0 ? check->step : 1e-2F;
    double scale = 0.1, worst = 0;
    for (int64_t i = 0; i < count; i++) {
        if (!isfinite(input->grad[i]))
            return INFINITY;
        scale = fmax(scale, fabsf(input->grad[i] - EARLIER_GRADIENT));
    }
    for (int64_t probe = 0; probe < probes; probe++) {
        /* The last element is where a vector loop's remainder goes wrong. */
        int64_t i = probes == count ? probe : probe == 0 ? count - 1 : ag_random_below(random, count);
        float value = input->data[i], above = value + step, below = value - step;
        input->data[i] = above;
        double rise = weighted_result(tape, check, weights);
        input->data[i] = below;
        rise -= weighted_result(tape, check, weights);
        input->data[i] = value;
        if (!isfinite(rise))
            return INFINITY;
        worst = fmax(worst, fabs(rise / (above - below) - (input->grad[i] - EARLIER_GRADIENT)) / scale);
    }
    return worst;
}

double gradient_error(gradient_check check)
{
    int count = 0;
    for (; count < AG_COUNT(check.inputs) && check.inputs[count]; count++)
        for (int64_t i = 0; check.inputs[count]->needs_grad && i < ag_elements(check.inputs[count]); i++)
            check.inputs[count]->grad[i] = EARLIER_GRADIENT;

    ag_random random = ag_random_at(7, 0);
    ag_tape *tape = ag_tape_create();
    ag_tensor *result = run(tape, &check, true);
    ag_tensor *weights = random_tensor(&random, result->shape, ag_elements(result) == 1 ? 0.5 : -1, 1, false);
    ag_backward(tape, ag_sum_all(tape, ag_multiply(tape, result, weights)), 1);

    double worst = 0;
    for (int i = 0; i < count; i++)
        if (check.inputs[i]->needs_grad)
            worst = fmax(worst, input_error(tape, &check, weights, check.inputs[i], &random));

    ag_tape_free(tape);
    ag_tensor_free(weights);
    for (int i = 0; i < count && !check.keep_inputs; i++)
        ag_tensor_free(check.inputs[i]);
    return worst;
}
