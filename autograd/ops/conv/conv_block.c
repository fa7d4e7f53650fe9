#include "autograd/conv.h"

ag_tensor *ag_conv_block(ag_tape *tape, ag_tensor *in, ag_tensor *weight, ag_tensor *bias, ag_conv_options options,
                         const ag_batch_norm_state *norm, ag_pool_options pool)
{
    ag_mark mark = ag_tape_mark(tape);
    ag_tensor *out = ag_norm_relu_pool(tape, ag_conv2d(tape, in, weight, bias, options), norm, pool);
    ag_release_since(tape, mark, out);
    return out;
}
