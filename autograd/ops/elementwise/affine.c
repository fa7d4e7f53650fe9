/* A constant gain and a constant offset. */
#include "autograd/ops/elementwise/unary.h"

static const ag_op AFFINE = {
    .name = "affine", .backward = ag_unary_backward, .ignores_inputs = true, .ignores_output = true};

ag_tensor *ag_affine(ag_tape *tape, ag_tensor *in, float scale, float offset)
{
    return ag_unary_forward(tape, &AFFINE, (ag_unary){AG_AFFINE, scale, offset}, in);
}
