/* The logistic function, 1 / (1 + e^-x). */
#include "autograd/ops/elementwise/unary.h"

static const ag_op SIGMOID = {.name = "sigmoid", .backward = ag_unary_backward, .ignores_inputs = true};

ag_tensor *ag_sigmoid(ag_tape *tape, ag_tensor *in)
{
    return ag_unary_forward(tape, &SIGMOID, (ag_unary){.kind = AG_SIGMOID}, in);
}
