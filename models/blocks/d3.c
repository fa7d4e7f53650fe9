/* A D3 block that ends in a 1x1 convolution and average pooling. Those two commute, so the pooling comes first and the
 * convolution has less to do. */
#include "autograd/ops.h"
#include "layers/dense.h"
#include "models/parts/layer_type.h"

typedef struct {
    ag_d3_block dense;
    ag_pool_options pool;
    ag_conv_block_layer transition;
} block;

static void build(void *layer, ag_parameters *set, const char *name, ag_section entry, ag_image_size *image)
{
    block *self = layer;
    ag_dense_spec spec = {.inputs = image->channels};
    spec.growth = ag_config_int(entry, "growth", 16, 1, 512);
    spec.layers = ag_config_int(entry, "layers", 4, 1, AG_MAX_DENSE_LAYERS);
    spec.blocks = ag_config_int(entry, "d2_blocks", 2, 1, AG_MAX_DENSE_BLOCKS);
    int width = spec.inputs + spec.blocks * spec.growth;
    image->channels = ag_config_int(entry, "channels", width, 1, AG_MAX_LAYER_WIDTH);
    self->pool = (ag_pool_options){AG_POOL_AVERAGE, {2, 2}};
    ag_image_pool(image, &self->pool, entry);
    self->dense = ag_d3_block_create(set, AG_NAME("%s.dense", name), spec);
    ag_conv_spec mixing = {.inputs = width, .outputs = image->channels, .kernel = {1, 1}};
    self->transition = ag_conv_block_layer_create(set, AG_NAME("%s.transition", name), mixing, (ag_pool_options){0});
}

static ag_tensor *forward(ag_tape *tape, const void *layer, ag_tensor *in)
{
    const block *self = layer;
    ag_tensor *maps[AG_MAX_DENSE_BLOCKS + 1] = {in};
    int count = self->dense.spec.blocks + 1;
    ag_d3_block_forward(tape, &self->dense, maps);
    for (int i = 0; i < count; i++)
        maps[i] = ag_pool2d(tape, maps[i], self->pool);
    return ag_conv_block_layer_forward(tape, &self->transition, ag_concatenate(tape, maps, count, -1));
}

const ag_layer_type ag_d3_block_type = {"d3", sizeof(block), build, forward, .can_be_causal = true};
