/* A stage of ResNet's basic blocks (He et al. 2016), then pooling. Each is two convolutions with batch norm, added to
 * its input. Where the width changes, the input first passes a 1x1 convolution with batch norm. */
#include "autograd/ops.h"
#include "layers/activation.h"
#include "layers/conv.h"
#include "layers/excitation.h"
#include "models/parts/layer_type.h"

#define MAX_UNITS 32

typedef struct {
    ag_conv_block_layer first, second;
    ag_conv_block_layer shortcut;   /* without a weight if the width stays */
    ag_excitation_layer excitation; /* likewise optional */
} unit;

typedef struct {
    unit units[MAX_UNITS];
    int count;
    ag_activation activation;
    ag_pool_options pool;
} stage;

static unit unit_create(ag_parameters *set, const char *name, ag_conv_spec spec, int reduction)
{
    const ag_pool_options none = {0};
    const ag_conv_spec widening = {.inputs = spec.inputs, .outputs = spec.outputs, .kernel = {1, 1}};
    unit built = {.first = ag_conv_block_layer_create(set, AG_NAME("%s.first", name), spec, none)};
    spec.inputs = spec.outputs;
    built.second = ag_conv_block_layer_create(set, AG_NAME("%s.second", name), spec, none);
    if (reduction)
        built.excitation = ag_excitation_layer_create(set, AG_NAME("%s.excitation", name), spec.outputs, reduction);
    if (widening.inputs != widening.outputs)
        built.shortcut = ag_conv_block_layer_create(set, AG_NAME("%s.shortcut", name), widening, none);
    return built;
}

static void build(void *layer, ag_parameters *set, const char *name, ag_section entry, ag_image_size *image)
{
    stage *self = layer;
    ag_conv_spec spec = {.kernel = {3, 3}, .keep_size = true};
    spec.outputs = ag_config_int(entry, "channels", image->channels, 1, AG_MAX_LAYER_WIDTH);
    self->count = ag_config_int(entry, "layers", 1, 1, MAX_UNITS);
    ag_config_ints(entry, "kernel", spec.kernel, 2, 1, 15);
    self->activation = ag_read_activation(entry, "activation", AG_RELU_ACTIVATION);
    int reduction = ag_config_int(entry, "reduction", 0, 0, AG_MAX_LAYER_WIDTH);
    if (reduction && set->causal)
        ag_config_reject(entry, "reduction",
                         "averages over all frames, so it looks ahead, but the model is causal; set it to 0");
    self->pool = ag_read_pool(entry, image);
    for (int i = 0; i < self->count; i++) {
        spec.inputs = image->channels;
        self->units[i] = unit_create(set, AG_NAME("%s.%d", name, i), spec, reduction);
        image->channels = spec.outputs;
    }
}

static ag_tensor *normalized(ag_tape *tape, const ag_conv_block_layer *layer, ag_tensor *in)
{
    return ag_batch_norm(tape, ag_conv_layer_forward(tape, &layer->conv, in), &layer->norm);
}

static ag_tensor *unit_forward(ag_tape *tape, const unit *self, ag_activation activation, ag_tensor *in)
{
    bool relu = activation == AG_RELU_ACTIVATION, excites = self->excitation.squeeze.weight != NULL;
    ag_tensor *shortcut = self->shortcut.conv.weight ? normalized(tape, &self->shortcut, in) : in;
    ag_tensor *x = relu ? ag_conv_block_layer_forward(tape, &self->first, in)
                        : ag_activate(tape, normalized(tape, &self->first, in), activation);
    x = ag_conv_layer_forward(tape, &self->second.conv, x);
    if (relu && !excites)
        return ag_norm_add_relu(tape, x, &self->second.norm, shortcut);
    x = ag_batch_norm(tape, x, &self->second.norm);
    if (excites)
        x = ag_excitation_layer_forward(tape, &self->excitation, x);
    return ag_activate(tape, ag_add(tape, x, shortcut), activation);
}

static ag_tensor *forward(ag_tape *tape, const void *layer, ag_tensor *x)
{
    const stage *self = layer;
    ag_mark mark = ag_tape_mark(tape);
    for (int i = 0; i < self->count; i++) {
        x = unit_forward(tape, &self->units[i], self->activation, x);
        ag_release_since(tape, mark, x);
    }
    return ag_pool2d(tape, x, self->pool);
}

const ag_layer_type ag_residual_block_type = {"residual", sizeof(stage), build, forward, .can_be_causal = true};
