/* The hyperbolic tangent. */
#include "autograd/ops/elementwise/unary.h"

static const ag_op TANH = {.name = "tanh", .backward = ag_unary_backward, .ignores_inputs = true};

ag_tensor *ag_tanh(ag_tape *tape, ag_tensor *in)
{
    return ag_unary_forward(tape, &TANH, (ag_unary){.kind = AG_TANH}, in);
}
