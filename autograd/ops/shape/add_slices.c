/* The sum of equally wide runs of channels from several tensors, in one pass and with no view or partial sum between.
 */
#include "autograd/onnx.h"
#include "autograd/ops.h"
#include "kernels/elementwise.h"
#include "kernels/share.h"

#include <string.h>

/* Rows that are summed over all parts before the next ones, so that the sum stays in the cache. */
#define BAND 64

typedef struct {
    int count, width, starts[AG_MAX_SLICES];
    ag_tensor *const *parts;
    float *sum;                   /* backward, its gradient */
    bool has_grad[AG_MAX_SLICES]; /* a part's gradient holds values already */
} slices_job;

static void forward_part(const void *context, int64_t begin, int64_t end, int thread)
{
    const slices_job *job = context;
    (void)thread;
    for (int64_t row = begin; row < end; row += BAND)
        for (int i = 0; i < job->count; i++) {
            int stride = ag_columns(job->parts[i]);
            ag_elementwise_kernels()->copy_rows(job->sum + row * job->width, job->width,
                                                job->parts[i]->data + row * stride + job->starts[i], stride,
                                                AG_MIN(BAND, end - row), job->width, i > 0);
        }
}

static void backward_part(const void *context, int64_t begin, int64_t end, int thread)
{
    const slices_job *job = context;
    (void)thread;
    for (int64_t row = begin; row < end; row += BAND)
        for (int i = 0; i < job->count; i++) {
            int stride = ag_columns(job->parts[i]);
            if (job->parts[i]->needs_grad && !job->has_grad[i])
                memset(job->parts[i]->grad + row * stride, 0, sizeof(float) * AG_MIN(BAND, end - row) * stride);
            if (job->parts[i]->needs_grad)
                ag_elementwise_kernels()->copy_rows(job->parts[i]->grad + row * stride + job->starts[i], stride,
                                                    job->sum + row * job->width, job->width, AG_MIN(BAND, end - row),
                                                    job->width, true);
        }
}

static void backward(ag_tape *tape, const ag_node *node, float *grad_out)
{
    slices_job job = *(const slices_job *)node->state;
    job.parts = node->inputs;
    job.sum = grad_out;
    for (int i = 0; i < job.count; i++)
        ag_grad_slot(tape, job.parts[i], &job.has_grad[i]);
    ag_share(backward_part, &job, ag_rows(node->output), job.count * job.width);
}

static void to_onnx(ag_onnx *graph, const ag_node *node)
{
    const slices_job *job = node->state;
    ag_onnx_value terms[AG_MAX_SLICES];
    for (int i = 0; i < job->count; i++) {
        ag_onnx_value part = ag_onnx_input(graph, node, i), start = ag_onnx_list(graph, job->starts[i]);
        terms[i] = ag_onnx_slice(graph, part, node->output->shape.rank - 1, start,
                                 ag_onnx_list(graph, job->starts[i] + job->width));
    }
    ag_onnx_define(graph, node, ag_onnx_combine(graph, "Sum", terms, job->count));
}

static const ag_op ADD_SLICES = {
    .name = "add_slices", .backward = backward, .to_onnx = to_onnx, .ignores_inputs = true, .ignores_output = true};

ag_tensor *ag_add_slices(ag_tape *tape, ag_tensor *const *parts, const int *starts, int count, int width)
{
    assert(count >= 1 && count <= AG_MAX_SLICES);
    ag_tensor *dense[AG_MAX_SLICES];
    slices_job job = {.count = count, .width = width, .parts = dense};
    for (int i = 0; i < count; i++) {
        assert(ag_rows(parts[i]) == ag_rows(parts[0]) && starts[i] >= 0 && starts[i] + width <= ag_columns(parts[i]));
        dense[i] = ag_contiguous(tape, parts[i]);
        job.starts[i] = starts[i];
    }
    ag_shape shape = parts[0]->shape;
    shape.size[shape.rank - 1] = width;
    ag_tensor *out = ag_empty(tape, shape);
    job.sum = out->data;
    ag_share(forward_part, &job, ag_rows(out), count * width);
    return ag_record_inputs(tape, &ADD_SLICES, out, &job, sizeof job, dense, count);
}
