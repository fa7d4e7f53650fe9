/* torch.nn.GRU and LSTM with batch_first: a stack of layers over [batch][time][channels]. */
#pragma once

#include "autograd/sequence.h"
#include "layers/parameters.h"

#define AG_MAX_RECURRENT_LAYERS 8

typedef enum { AG_GRU, AG_LSTM } ag_cell;

typedef struct {
    ag_cell cell;
    int inputs, size, layers;
    float dropout; /* between layers */
    ag_recurrent_options options;
} ag_recurrent_spec;

typedef struct {
    ag_recurrent_spec spec;
    ag_recurrent_weights weights[AG_MAX_RECURRENT_LAYERS][2];
} ag_recurrent_layer;

ag_recurrent_layer ag_recurrent_layer_create(ag_parameters *set, const char *name, ag_recurrent_spec spec);
ag_tensor *ag_recurrent_layer_forward(ag_tape *tape, const ag_recurrent_layer *layer, ag_tensor *in);
