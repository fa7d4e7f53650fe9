/* An RD3Net-style network: a first convolution, then blocks that are D3 blocks unless they name another type. */
#include "autograd/observer.h"
#include "layers/conv.h"
#include "models/crnn.h"

typedef struct {
    ag_conv_block_layer stem;
    ag_crnn body;
} rd3net;

static void build(ag_model *model, ag_section section)
{
    rd3net *net = model->net;
    ag_image_size image;
    if (!ag_image_of_input(&image, model, section))
        return;
    ag_section stem = ag_config_section(section, "stem");
    ag_conv_spec first = {.inputs = image.channels, .kernel = {3, 3}, .keep_size = true};
    first.outputs = image.channels = ag_config_int(stem, "channels", 32, 1, AG_MAX_LAYER_WIDTH);
    ag_pool_options pool = {AG_POOL_MAX, {1, 1}};
    if (!ag_image_pool(&image, &pool, stem) || !ag_check_frames(image, model, stem))
        return;
    net->stem = ag_conv_block_layer_create(&model->parameters, "stem", first, pool);
    ag_crnn_build(&net->body, model, section, image, "d3");
}

static ag_tensor *forward(ag_tape *tape, const ag_model *model, ag_tensor *const *inputs)
{
    const rd3net *net = model->net;
    ag_tensor *image = ag_conv_block_layer_forward(tape, &net->stem, inputs[0]);
    return ag_crnn_forward(tape, &net->body, ag_tape_end_layer(tape, "stem", "convolution", image), inputs[0]);
}

const ag_family ag_rd3net_family = {
    .name = "rd3net", .can_be_causal = true, .size = sizeof(rd3net), .build = build, .forward = forward};
