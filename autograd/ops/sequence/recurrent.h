/* The loop over time steps, forward and backward, that the GRU and the LSTM share. */
#pragma once

#include "autograd/onnx.h"
#include "autograd/sequence.h"
#include "kernels/network/cells.h"

typedef struct {
    int gate_count;
    bool has_cell; /* a second state beside the output */
    ag_cell_kernel *forward, *backward;
} ag_cell_rules;

/* The node's state. Its inputs are the sequence, each direction's four weights, and any carried state: the output,
 * and then the cell. */
typedef struct {
    ag_cell_rules cell;
    ag_recurrent_options options;
    ag_recurrent_weights weights[2];
    int batch, steps, size;
    bool streams;  /* as in streamed_product.h */
    float *gates;  /* [directions][batch][steps][gate_count][size]: the activations, until the backward rule runs */
    float *memory; /* [directions][batch][steps][size], as in ag_cell_step */
    float *masks;  /* [batch][directions][size], or NULL without recurrent dropout */
    ag_tensor *carried[2]; /* each [batch][size], or NULL */
} ag_recurrence;

ag_tensor *ag_recurrent_forward(ag_tape *tape, const ag_op *op, ag_cell_rules cell, ag_tensor *in,
                                const ag_recurrent_weights *weights, ag_recurrent_options options);
void ag_recurrent_backward(ag_tape *tape, const ag_node *node, float *grad_out);
void ag_recurrent_relevance(ag_relevance *walk, const ag_node *node);

/* Emits and returns the ONNX operator `type`, whose gate i is our gate order[i], and defines the node's output. */
ag_onnx_value ag_recurrent_to_onnx(ag_onnx *graph, const ag_node *node, const char *type, const int *order);
