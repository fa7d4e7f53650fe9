/* The rectifier, max(x, 0). */
#include "autograd/ops/elementwise/unary.h"

static const ag_op RELU = {.name = "relu", .backward = ag_unary_backward, .ignores_inputs = true};

ag_tensor *ag_relu(ag_tape *tape, ag_tensor *in)
{
    return ag_unary_forward(tape, &RELU, (ag_unary){.kind = AG_RELU}, in);
}
