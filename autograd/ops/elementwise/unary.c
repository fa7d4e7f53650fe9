#include "autograd/ops/elementwise/unary.h"

#include "kernels/share.h"

typedef struct {
    ag_unary function;
    float *out;
    const float *values;
} unary_job;

static void forward_part(const void *context, int64_t begin, int64_t end, int thread)
{
    const unary_job *job = context;
    (void)thread;
    ag_elementwise_kernels()->unary(job->function, job->out + begin, job->values + begin, end - begin);
}

static void backward_part(const void *context, int64_t begin, int64_t end, int thread)
{
    const unary_job *job = context;
    (void)thread;
    ag_elementwise_kernels()->unary_backward(job->function, job->out + begin, job->values + begin, end - begin);
}

ag_tensor *ag_unary_forward(ag_tape *tape, const ag_op *op, ag_unary function, ag_tensor *in)
{
    in = ag_contiguous(tape, in);
    ag_tensor *out = ag_empty(tape, in->shape);
    ag_share(forward_part, &(unary_job){function, out->data, in->data}, ag_elements(in), 1);
    return ag_record_with(tape, op, out, function, in);
}

void ag_unary_backward(ag_tape *tape, const ag_node *node, float *grad_out)
{
    unary_job job = {*(const ag_unary *)node->state, grad_out, grad_out};
    if (!node->op->ignores_output)
        job.values = node->output->data;
    else if (!node->op->ignores_inputs)
        job.values = node->inputs[0]->data;
    ag_share(backward_part, &job, ag_elements(node->output), 1);
    ag_grad_pass(tape, node, node->inputs[0]);
}
