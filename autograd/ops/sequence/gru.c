/* The gated recurrent unit, in PyTorch's form: the reset gate scales the state's projection, bias included. */
#include "autograd/ops/sequence/recurrent.h"

static void to_onnx(ag_onnx *graph, const ag_node *node)
{
    ag_onnx_value gru = ag_recurrent_to_onnx(graph, node, "GRU", (int[]){1, 0, 2}); /* z, r, n */
    ag_onnx_set_int(graph, gru, "linear_before_reset", 1);
}

static const ag_op GRU = {
    .name = "gru", .backward = ag_recurrent_backward, .relevance = ag_recurrent_relevance, .to_onnx = to_onnx};

ag_tensor *ag_gru(ag_tape *tape, ag_tensor *in, const ag_recurrent_weights *weights, ag_recurrent_options options)
{
    const ag_cells_table *kernels = ag_cells_kernels();
    ag_cell_rules cell = {.gate_count = 3, .forward = kernels->gru, .backward = kernels->gru_backward};
    return ag_recurrent_forward(tape, &GRU, cell, in, weights, options);
}
