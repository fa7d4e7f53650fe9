/* e^x, with x held between -87 and 88. */
#include "autograd/ops/elementwise/unary.h"

static const ag_op EXP = {.name = "exp", .backward = ag_unary_backward, .ignores_inputs = true};

ag_tensor *ag_exp(ag_tape *tape, ag_tensor *in)
{
    return ag_unary_forward(tape, &EXP, (ag_unary){.kind = AG_EXP}, in);
}
