/* torch.nn.Linear. */
#pragma once

#include "layers/parameters.h"

typedef struct {
    ag_tensor *weight, *bias;
} ag_linear_layer;

ag_linear_layer ag_linear_layer_create(ag_parameters *set, const char *name, int inputs, int outputs, bool bias);
ag_tensor *ag_linear_layer_forward(ag_tape *tape, const ag_linear_layer *layer, ag_tensor *in);
