/* Rounds of convolution, batch norm and an activation, the last of which ends in pooling. */
#include "layers/activation.h"
#include "layers/conv.h"
#include "layers/norm.h"
#include "models/parts/layer_type.h"

#define MAX_ROUNDS 8

typedef struct {
    ag_conv_block_layer rounds[MAX_ROUNDS];
    int count;
    bool has_norm;
    ag_activation activation;
} block;

static void build(void *layer, ag_parameters *set, const char *name, ag_section entry, ag_image_size *image)
{
    block *self = layer;
    ag_conv_spec spec = {.kernel = {3, 3}, .keep_size = true};
    spec.outputs = ag_config_int(entry, "channels", 64, 1, AG_MAX_LAYER_WIDTH);
    self->count = ag_config_int(entry, "convolutions", 1, 1, MAX_ROUNDS);
    ag_config_ints(entry, "kernel", spec.kernel, 2, 1, 15);
    spec.bias = ag_config_bool(entry, "bias", true);
    self->has_norm = ag_config_bool(entry, "norm", true);
    self->activation = ag_read_activation(entry, "activation", AG_RELU_ACTIVATION);
    for (int i = 0; i < self->count; i++) {
        spec.inputs = image->channels;
        self->rounds[i].conv = ag_conv_layer_create(set, AG_NAME("%s.%d.conv", name, i), spec);
        if (self->has_norm)
            self->rounds[i].norm = ag_batch_norm_create(set, AG_NAME("%s.%d.norm", name, i), spec.outputs);
        image->channels = spec.outputs;
    }
    self->rounds[self->count - 1].pool = ag_read_pool(entry, image);
}

static ag_tensor *round_forward(ag_tape *tape, const block *self, const ag_conv_block_layer *round, ag_tensor *x)
{
    if (self->has_norm && self->activation == AG_RELU_ACTIVATION)
        return ag_conv_block_layer_forward(tape, round, x);
    x = ag_conv_layer_forward(tape, &round->conv, x);
    if (self->has_norm)
        x = ag_batch_norm(tape, x, &round->norm);
    return ag_pool2d(tape, ag_activate(tape, x, self->activation), round->pool);
}

static ag_tensor *forward(ag_tape *tape, const void *layer, ag_tensor *x)
{
    const block *self = layer;
    ag_mark mark = ag_tape_mark(tape);
    for (int i = 0; i < self->count; i++) {
        x = round_forward(tape, self, &self->rounds[i], x);
        ag_release_since(tape, mark, x);
    }
    return x;
}

const ag_layer_type ag_convolution_block_type = {"convolution", sizeof(block), build, forward, .can_be_causal = true};
