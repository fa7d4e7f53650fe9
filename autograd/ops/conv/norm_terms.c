/* The per-channel arithmetic of batch norm, between its passes over the tensor. */
#include "autograd/ops/conv/norm_pool.h"
#include "kernels/share.h"

#include <math.h>
#include <string.h>

/* Room for the count beside the sums. */
static int64_t thread_doubles(int channels)
{
    return AG_APART(2 * (2 * channels + 1)) / 2;
}

double *ag_norm_sums(ag_tape *tape, int channels)
{
    size_t count = thread_doubles(channels) * ag_share_threads();
    return memset(AG_SCRATCH(tape, double, count), 0, count * sizeof(double));
}

double *ag_thread_sums(double *sums, int channels, int thread)
{
    return sums + thread * thread_doubles(channels);
}

static void join_threads(double *sums, int channels)
{
    for (int thread = 1; thread < ag_share_threads(); thread++)
        for (int i = 0; i < 2 * channels; i++)
            sums[i] += ag_thread_sums(sums, channels, thread)[i];
}

static void join_processes(const ag_tape *tape, double *sums, int count)
{
    const ag_step *step = ag_tape_step(tape);
    if (step->sum_across)
        step->sum_across(step->context, sums, count);
}

static void follow(ag_tensor *running, int channel, double value, float momentum)
{
    running->data[channel] += momentum * ((float)value - running->data[channel]);
}

bool ag_norm_uses_batch(const ag_tape *tape, const ag_batch_norm_state *norm)
{
    return ag_tape_step(tape)->training && !norm->running_mean->frozen && !norm->running_variance->frozen;
}

ag_norm_terms ag_norm_terms_of(ag_tape *tape, const ag_batch_norm_state *norm, double *sums, double count)
{
    const int channels = ag_columns(norm->weight);
    float *memory = AG_SAVED(tape, float, 4 * channels);
    ag_norm_terms terms = {memory, memory + channels, memory + 2 * channels, memory + 3 * channels, channels, 0};
    if (sums) {
        join_threads(sums, channels);
        sums[2 * channels] = count;
        join_processes(tape, sums, 2 * channels + 1);
        terms.count = count = sums[2 * channels];
    }
    for (int c = 0; c < channels; c++) {
        double mean = norm->running_mean->data[c], variance = norm->running_variance->data[c];
        if (sums) {
            mean = sums[c] / count;
            variance = AG_MAX(0, sums[channels + c] / count - mean * mean);
        }
        /* Keep a batch that is not finite out of the running statistics, where it would spoil all later steps. */
        if (sums && isfinite((float)variance)) {
            follow(norm->running_mean, c, mean, norm->momentum);
            follow(norm->running_variance, c, variance * count / AG_MAX(count - 1, 1), norm->momentum);
        }
        terms.mean[c] = (float)mean;
        terms.inverse_deviation[c] = (float)(1 / sqrt(variance + norm->epsilon));
        terms.scale[c] = ag_data(norm->weight)[c] * terms.inverse_deviation[c];
        terms.shift[c] = ag_data(norm->bias)[c];
    }
    return terms;
}

float *ag_norm_gradient_terms(ag_tape *tape, const ag_batch_norm_state *norm, const ag_norm_terms *terms, double *sums)
{
    const int channels = terms->channels;
    float *grad_weight = ag_grad(tape, norm->weight), *grad_bias = ag_grad(tape, norm->bias);
    join_threads(sums, channels);
    for (int c = 0; c < channels; c++) {
        if (grad_weight)
            grad_weight[c] += (float)(sums[channels + c] * terms->inverse_deviation[c]);
        if (grad_bias)
            grad_bias[c] += (float)sums[c];
    }
    if (terms->count > 0)
        join_processes(tape, sums, 2 * channels);
    float *result = AG_SCRATCH(tape, float, 2 * channels);
    for (int c = 0; c < channels; c++) {
        double factor = terms->count > 0 ? -terms->scale[c] / terms->count : 0, inverse = terms->inverse_deviation[c];
        result[c] = (float)(factor * inverse * inverse * sums[channels + c]);
        result[channels + c] = (float)(factor * sums[c]);
    }
    return result;
}
