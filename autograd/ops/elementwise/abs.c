/* The absolute value, whose slope at 0 is 0. */
#include "autograd/ops/elementwise/unary.h"

static const ag_op ABS = {.name = "abs", .backward = ag_unary_backward, .ignores_output = true};

ag_tensor *ag_abs(ag_tape *tape, ag_tensor *in)
{
    return ag_unary_forward(tape, &ABS, (ag_unary){.kind = AG_ABS}, in);
}
