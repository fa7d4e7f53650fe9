/* Long short-term memory, without peepholes. */
#include "autograd/ops/sequence/recurrent.h"

static void to_onnx(ag_onnx *graph, const ag_node *node)
{
    ag_recurrent_to_onnx(graph, node, "LSTM", (int[]){0, 3, 1, 2}); /* i, o, f, g */
}

static const ag_op LSTM = {
    .name = "lstm", .backward = ag_recurrent_backward, .relevance = ag_recurrent_relevance, .to_onnx = to_onnx};

ag_tensor *ag_lstm(ag_tape *tape, ag_tensor *in, const ag_recurrent_weights *weights, ag_recurrent_options options)
{
    const ag_cells_table *kernels = ag_cells_kernels();
    ag_cell_rules cell = {
        .gate_count = 4, .has_cell = true, .forward = kernels->lstm, .backward = kernels->lstm_backward};
    return ag_recurrent_forward(tape, &LSTM, cell, in, weights, options);
}
