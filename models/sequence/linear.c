/* A linear layer on each frame, an activation, and dropout. */
#include "layers/linear.h"
#include "autograd/ops.h"
#include "layers/activation.h"
#include "models/parts/layer_type.h"

typedef struct {
    ag_linear_layer linear;
    ag_activation activation;
    float dropout;
} dense;

static void build(void *layer, ag_parameters *set, const char *name, ag_section entry, ag_image_size *size)
{
    dense *self = layer;
    int outputs = ag_config_int(entry, "size", 128, 1, AG_MAX_LAYER_WIDTH);
    self->linear = ag_linear_layer_create(set, name, size->channels, outputs, true);
    self->activation = ag_read_activation(entry, "activation", AG_NO_ACTIVATION);
    self->dropout = ag_read_dropout(entry, "dropout");
    size->channels = outputs;
}

static ag_tensor *forward(ag_tape *tape, const void *layer, ag_tensor *x)
{
    const dense *self = layer;
    x = ag_activate(tape, ag_linear_layer_forward(tape, &self->linear, x), self->activation);
    return ag_dropout(tape, x, self->dropout);
}

const ag_layer_type ag_linear_sequence_type = {"linear", sizeof(dense), build, forward, .can_be_causal = true};
