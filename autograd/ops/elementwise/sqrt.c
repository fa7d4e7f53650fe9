/* The square root. */
#include "autograd/ops/elementwise/unary.h"

static const ag_op SQRT = {.name = "sqrt", .backward = ag_unary_backward, .ignores_inputs = true};

ag_tensor *ag_sqrt(ag_tape *tape, ag_tensor *in)
{
    return ag_unary_forward(tape, &SQRT, (ag_unary){.kind = AG_SQRT}, in);
}
