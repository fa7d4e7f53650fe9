/* torch.nn.Conv1d or Conv2d with as many groups as channels, padded as PyTorch's "same" does. */
#pragma once

#include "layers/parameters.h"

typedef struct {
    ag_tensor *weight, *bias;
    int pad_before[2];
    bool causal;
} ag_depthwise_layer;

/* kernel: {time} for sequences, [batch][time][channels], or {time, frequency} for images */
ag_depthwise_layer ag_depthwise_layer_create(ag_parameters *set, const char *name, int channels, ag_shape kernel,
                                             bool bias);
ag_tensor *ag_depthwise_layer_forward(ag_tape *tape, const ag_depthwise_layer *layer, ag_tensor *in);
