/* The absolute value, whose slope at 0 is 0. */
#include "autograd/onnx.h"
#include "autograd/ops/elementwise/unary.h"

static void to_onnx(ag_onnx *graph, const ag_node *node)
{
    ag_onnx_define(graph, node, ag_onnx_map(graph, "Abs", ag_onnx_input(graph, node, 0)));
}

static const ag_op ABS = {.name = "abs", .backward = ag_unary_backward, .to_onnx = to_onnx, .ignores_output = true};

ag_tensor *ag_abs(ag_tape *tape, ag_tensor *in)
{
    return ag_unary_forward(tape, &ABS, (ag_unary){.kind = AG_ABS}, in);
}
