/* torch.nn.BatchNorm2d and LayerNorm, with PyTorch's default epsilon and momentum. */
#pragma once

#include "autograd/conv.h"
#include "layers/parameters.h"

/* For ag_batch_norm() and ag_norm_relu_pool(). */
ag_batch_norm_state ag_batch_norm_create(ag_parameters *set, const char *name, int channels);

typedef struct {
    ag_tensor *weight, *bias;
} ag_norm_layer;

ag_norm_layer ag_norm_layer_create(ag_parameters *set, const char *name, int channels);
ag_tensor *ag_norm_layer_forward(ag_tape *tape, const ag_norm_layer *layer, ag_tensor *in);
