/* Batch norm, ReLU and pooling as one operation. The backward pass works out the two tensors between them again. */
#include "autograd/ops.h"
#include "autograd/ops/conv/norm_pool.h"

static const ag_op NORM_RELU_POOL = {
    .name = "norm_relu_pool", .backward = ag_norm_pool_backward, .ignores_output = true};

ag_tensor *ag_norm_relu_pool(ag_tape *tape, ag_tensor *in, const ag_batch_norm_state *norm, ag_pool_options pool)
{
    if (ag_tape_step(tape)->trace)
        return ag_pool2d(tape, ag_relu(tape, ag_batch_norm(tape, in, norm)), pool);
    return ag_norm_pool(tape, &NORM_RELU_POOL, in, (ag_norm_pool_state){.norm = *norm, .relu = true, .pool = pool});
}
