/* MobileNet's separable convolution (Howard et al. 2017): a depthwise convolution, then a 1x1 convolution that mixes
 * the channels, each with batch norm and an activation. Pooling ends the block. */
#include "layers/depthwise.h"
#include "layers/activation.h"
#include "layers/conv.h"
#include "layers/norm.h"
#include "models/parts/layer_type.h"

typedef struct {
    ag_depthwise_layer depthwise;
    ag_batch_norm_state norm;
    ag_conv_block_layer pointwise; /* without a weight if it is turned off */
    ag_activation activation;
    ag_pool_options pool;
} block;

static void build(void *layer, ag_parameters *set, const char *name, ag_section entry, ag_image_size *image)
{
    block *self = layer;
    ag_shape kernel = AG_SHAPE(3, 3);
    ag_conv_spec mixing = {.inputs = image->channels, .kernel = {1, 1}};
    mixing.outputs = ag_config_int(entry, "channels", image->channels, 1, AG_MAX_LAYER_WIDTH);
    ag_config_ints(entry, "kernel", kernel.size, 2, 1, 15);
    self->activation = ag_read_activation(entry, "activation", AG_RELU_ACTIVATION);
    self->pool = ag_read_pool(entry, image);
    self->depthwise = ag_depthwise_layer_create(set, AG_NAME("%s.depthwise.conv", name), mixing.inputs, kernel, false);
    self->norm = ag_batch_norm_create(set, AG_NAME("%s.depthwise.norm", name), mixing.inputs);
    if (ag_config_bool(entry, "pointwise", true))
        self->pointwise = ag_conv_block_layer_create(set, AG_NAME("%s.pointwise", name), mixing, self->pool);
    else if (mixing.outputs != mixing.inputs)
        ag_config_reject(entry, "channels", "is %d, but without \"pointwise\" the layer keeps its %d channels",
                         mixing.outputs, mixing.inputs);
    image->channels = mixing.outputs;
}

static ag_tensor *finish(ag_tape *tape, const block *self, ag_tensor *x, const ag_batch_norm_state *norm,
                         ag_pool_options pool)
{
    if (self->activation == AG_RELU_ACTIVATION)
        return ag_norm_relu_pool(tape, x, norm, pool);
    return ag_pool2d(tape, ag_activate(tape, ag_batch_norm(tape, x, norm), self->activation), pool);
}

static ag_tensor *forward(ag_tape *tape, const void *layer, ag_tensor *x)
{
    const block *self = layer;
    x = ag_depthwise_layer_forward(tape, &self->depthwise, x);
    if (!self->pointwise.conv.weight)
        return finish(tape, self, x, &self->norm, self->pool);
    x = finish(tape, self, x, &self->norm, (ag_pool_options){0});
    return finish(tape, self, ag_conv_layer_forward(tape, &self->pointwise.conv, x), &self->pointwise.norm, self->pool);
}

const ag_layer_type ag_depthwise_block_type = {"depthwise", sizeof(block), build, forward, .can_be_causal = true};
