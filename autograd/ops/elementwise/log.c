/* The natural logarithm. */
#include "autograd/ops/elementwise/unary.h"

static const ag_op LOG = {.name = "log", .backward = ag_unary_backward, .ignores_output = true};

ag_tensor *ag_log(ag_tape *tape, ag_tensor *in)
{
    return ag_unary_forward(tape, &LOG, (ag_unary){.kind = AG_LOG}, in);
}
