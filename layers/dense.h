/* The multi-dilated dense blocks of D3Net (Takahashi and Mitsufuji 2021).
 *
 * In a D2 block every layer reads the block's inputs and all earlier layers, and the output of layer i is always read
 * with dilation 2^i. So the work is arranged by source: each output is normalised once, and one wide convolution adds
 * its share to the running sums of all later layers, in place. No output is ever concatenated or copied for a later
 * layer. */
#pragma once

#include "layers/conv.h"

#define AG_MAX_DENSE_LAYERS 10
#define AG_MAX_DENSE_BLOCKS 4

typedef struct {
    int inputs, growth;
    int layers; /* of each D2 block */
    int blocks; /* D2 blocks */
} ag_dense_spec;

typedef struct {
    ag_conv_layer from_inputs[AG_MAX_DENSE_BLOCKS], from_layers[AG_MAX_DENSE_LAYERS - 1];
    ag_batch_norm_state norms[AG_MAX_DENSE_LAYERS];
} ag_d2_block;

/* A D3 block: each D2 block reads the input and the last layers of the D2 blocks before it. */
typedef struct {
    ag_dense_spec spec;
    ag_d2_block blocks[AG_MAX_DENSE_BLOCKS];
} ag_d3_block;

ag_d3_block ag_d3_block_create(ag_parameters *set, const char *name, ag_dense_spec spec);

/* maps[0] is the input. Writes maps[1 .. spec.blocks], each of `growth` channels, after batch norm and ReLU. */
void ag_d3_block_forward(ag_tape *tape, const ag_d3_block *block, ag_tensor **maps);
