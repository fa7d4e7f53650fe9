/* torch.nn.Conv1d, Conv2d and their transposed forms, on channels-last images. */
#pragma once

#include "autograd/conv.h"
#include "layers/parameters.h"

typedef struct {
    int inputs, outputs;
    int kernel[2]; /* {0, width} makes a 1-D layer, whose weight has three axes */
    bool bias, transposed;
    bool keep_size; /* sets the padding as PyTorch's "same" does; in a causal model, that of time all comes first */
    ag_conv_options options;
} ag_conv_spec;

typedef struct {
    ag_tensor *weight, *bias;
    ag_conv_options options;
    bool transposed, causal;
} ag_conv_layer;

ag_conv_layer ag_conv_layer_create(ag_parameters *set, const char *name, ag_conv_spec spec);
ag_tensor *ag_conv_layer_forward(ag_tape *tape, const ag_conv_layer *layer, ag_tensor *in);
/* sums + the layer's result. It may work in place: see ag_conv2d_onto(). */
ag_tensor *ag_conv_layer_onto(ag_tape *tape, const ag_conv_layer *layer, ag_tensor *sums, ag_tensor *in);
/* in + the layer's result for relu(in). It may overwrite `in`. */
ag_tensor *ag_conv_layer_residual(ag_tape *tape, const ag_conv_layer *layer, ag_tensor *in);

/* Convolution ("name.conv"), batch norm ("name.norm"), ReLU and pooling. */
typedef struct {
    ag_conv_layer conv;
    ag_batch_norm_state norm;
    ag_pool_options pool;
} ag_conv_block_layer;

ag_conv_block_layer ag_conv_block_layer_create(ag_parameters *set, const char *name, ag_conv_spec spec,
                                               ag_pool_options pool);
ag_tensor *ag_conv_block_layer_forward(ag_tape *tape, const ag_conv_block_layer *layer, ag_tensor *in);
