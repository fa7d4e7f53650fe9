/* Batch normalisation. */
#include "autograd/ops/conv/norm_pool.h"

static const ag_op BATCH_NORM = {.name = "batch_norm", .backward = ag_norm_pool_backward, .ignores_output = true};

ag_tensor *ag_batch_norm(ag_tape *tape, ag_tensor *in, const ag_batch_norm_state *norm)
{
    return ag_norm_pool(tape, &BATCH_NORM, in, (ag_norm_pool_state){.norm = *norm});
}
