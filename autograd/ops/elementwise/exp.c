/* e^x, with x held between -87 and 88. */
#include "autograd/onnx.h"
#include "autograd/ops/elementwise/unary.h"
#include "autograd/relevance.h"

static void to_onnx(ag_onnx *graph, const ag_node *node)
{
    ag_onnx_define(graph, node, ag_onnx_map(graph, "Exp", ag_onnx_input(graph, node, 0)));
}

static const ag_op EXP = {.name = "exp",
                          .backward = ag_unary_backward,
                          .relevance = ag_relevance_pass,
                          .to_onnx = to_onnx,
                          .ignores_inputs = true};

ag_tensor *ag_exp(ag_tape *tape, ag_tensor *in)
{
    return ag_unary_forward(tape, &EXP, (ag_unary){.kind = AG_EXP}, in);
}
