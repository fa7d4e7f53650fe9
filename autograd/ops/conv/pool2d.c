/* Maximum and average pooling. */
#include "autograd/ops/conv/norm_pool.h"

static const ag_op POOL2D = {.name = "pool2d", .backward = ag_norm_pool_backward, .ignores_output = true};

ag_tensor *ag_pool2d(ag_tape *tape, ag_tensor *in, ag_pool_options options)
{
    if (options.size[0] <= 1 && options.size[1] <= 1)
        return in;
    return ag_norm_pool(tape, &POOL2D, in, (ag_norm_pool_state){.pool = options});
}
