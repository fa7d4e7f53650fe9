/* Layer norm: each row to zero mean and unit variance, then a gain and an offset per column. */
#include "autograd/onnx.h"
#include "autograd/ops.h"
#include "kernels/network/elementwise.h"
#include "kernels/network/rows.h"
#include "kernels/share.h"

#include <string.h>

typedef struct {
    float epsilon;
    int columns;
    ag_row_statistics *statistics;
    const float *in, *weight, *bias;
    float *out;
    float *partial; /* [threads][2][columns]: each thread's part of the gradients of weight and bias */
} norm_job;

static void forward_part(const void *context, int64_t begin, int64_t end, int thread)
{
    const norm_job *job = context;
    int64_t at = begin * job->columns;
    (void)thread;
    ag_rows_kernels()->layer_norm(job->out + at, job->statistics + begin, job->in + at, job->weight, job->bias,
                                  end - begin, job->columns, job->epsilon);
}

static void backward_part(const void *context, int64_t begin, int64_t end, int thread)
{
    const norm_job *job = context;
    int64_t at = begin * job->columns;
    float *partial = job->partial + thread * AG_APART(2 * job->columns);
    ag_rows_kernels()->layer_norm_backward(job->out + at, partial, partial + job->columns, job->in + at, job->weight,
                                           job->statistics + begin, end - begin, job->columns);
}

static void backward(ag_tape *tape, const ag_node *node, float *grad_out)
{
    norm_job job = *(const norm_job *)node->state;
    int threads = ag_share_threads(), columns = job.columns;
    job.out = grad_out;
    job.partial = AG_SCRATCH(tape, float, threads *AG_APART(2 * columns));
    memset(job.partial, 0, sizeof(float) * threads * AG_APART(2 * columns));
    ag_share(backward_part, &job, ag_rows(node->output), columns);
    for (int which = 0; which < 2; which++) {
        float *grad = ag_grad(tape, node->inputs[1 + which]);
        if (grad)
            ag_elementwise_kernels()->sum_rows(grad, job.partial + which * columns, threads, columns,
                                               AG_APART(2 * columns), 1, true);
    }
    if (ag_wants_grad(tape, node->inputs[0]))
        ag_grad_pass(tape, node, node->inputs[0]);
}

static void to_onnx(ag_onnx *graph, const ag_node *node)
{
    ag_onnx_value in = ag_onnx_input(graph, node, 0), weight = ag_onnx_input(graph, node, 1);
    ag_onnx_value out = ag_onnx_emit(graph, "LayerNormalization", in, weight, ag_onnx_input(graph, node, 2));
    ag_onnx_set_float(graph, out, "epsilon", ((const norm_job *)node->state)->epsilon);
    ag_onnx_define(graph, node, out);
}

static const ag_op LAYER_NORM = {
    .name = "layer_norm", .backward = backward, .to_onnx = to_onnx, .ignores_output = true};

ag_tensor *ag_layer_norm(ag_tape *tape, ag_tensor *in, ag_tensor *weight, ag_tensor *bias, float epsilon)
{
    assert(ag_elements(weight) == ag_columns(in) && ag_elements(bias) == ag_columns(in));
    in = ag_contiguous(tape, in);
    weight = ag_contiguous(tape, weight);
    bias = ag_contiguous(tape, bias);
    ag_tensor *out = ag_empty(tape, in->shape);
    norm_job job = {.epsilon = epsilon,
                    .columns = ag_columns(in),
                    .statistics = AG_SAVED(tape, ag_row_statistics, ag_rows(in)),
                    .in = in->data,
                    .weight = weight->data,
                    .bias = bias->data,
                    .out = out->data};
    ag_share(forward_part, &job, ag_rows(in), job.columns);
    return ag_record_with(tape, &LAYER_NORM, out, job, in, weight, bias);
}
