/* Weighs a bank of beams in each frame and band (spatial/separation/beam_bank.h): residual convolutions and GRUs, from
 * [time][bands][features] to [time][bands][outputs]. The last layer is gated, so that it can shut a beam out fully. */
#include "autograd/ops.h"
#include "base/memory.h"
#include "layers/conv.h"
#include "layers/linear.h"
#include "layers/recurrent.h"
#include "models/model.h"
#include "models/parts/layer_type.h"

#include <string.h>

enum { MAX_BLOCKS = 32 };

/* One of the two. */
typedef struct {
    ag_conv_layer conv;
    ag_recurrent_layer gru; /* over time, the same for each band */
} block;

typedef struct {
    ag_conv_layer stem;
    block blocks[MAX_BLOCKS];
    ag_tensor *band_bias; /* tells the convolutions where in frequency they are */
    ag_linear_layer hidden, output;
    int block_count;
} blend;

static block block_create(ag_parameters *set, const char *name, ag_section entry, int width)
{
    if (ag_config_choice(entry, "type", (const char *const[]){"convolution", "gru", NULL}) == 1) {
        int directions = ag_read_directions(entry, set);
        if (width % directions != 0)
            ag_config_reject(entry, "bidirectional", "needs an even \"model.width\"");
        ag_recurrent_spec gru = {AG_GRU, width, AG_MAX(width / directions, 1), 1, .options.directions = directions};
        return (block){.gru = ag_recurrent_layer_create(set, name, gru)};
    }
    ag_conv_spec spec = {width, width, {3, 3}, .bias = true, .keep_size = true, .options.dilation = {1, 1}};
    ag_config_ints(entry, "kernel", spec.kernel, 2, 1, 15);
    ag_config_ints(entry, "dilation", spec.options.dilation, 2, 1, 256);
    return (block){.conv = ag_conv_layer_create(set, name, spec)};
}

static void build(ag_model *model, ag_section section)
{
    blend *net = model->net;
    ag_parameters *set = &model->parameters;
    const ag_model_input *input = &model->spec.inputs[0];
    int width = ag_config_int(section, "width", 32, 1, 1024);
    ag_section blocks = ag_config_list(section, "blocks");
    if (strcmp(input->name, "beams") != 0)
        ag_config_reject(section, "family", "is blend, which suits only the separation task's adaptive mode");
    if (ag_config_length(blocks) > MAX_BLOCKS)
        ag_config_reject(section, "blocks", "may hold %d blocks at most", MAX_BLOCKS);
    if (!ag_config_ok(section, &(ag_error){0}))
        return;

    ag_conv_spec spec = {input->shape.size[2], width, {3, 3}, .bias = true, .keep_size = true};
    ag_config_ints(section, "kernel", spec.kernel, 2, 1, 15);
    net->stem = ag_conv_layer_create(set, "stem", spec);
    net->band_bias = ag_add_constant(set, "", "band_bias", AG_SHAPE(input->shape.size[1], width), 0);
    ag_parameters_mark_outer(set, net->band_bias);
    net->block_count = ag_config_length(blocks);
    for (int i = 0; i < net->block_count; i++)
        net->blocks[i] = block_create(set, AG_NAME("blocks.%d", i), ag_config_item(blocks, i), width);
    net->hidden = ag_linear_layer_create(set, "hidden", width, 2 * width, true);
    net->output = ag_linear_layer_create(set, "output", width, 2 * model->spec.outputs, true);
}

static ag_tensor *block_forward(ag_tape *tape, const block *layer, ag_tensor *x)
{
    if (layer->conv.weight)
        return ag_conv_layer_residual(tape, &layer->conv, x);
    ag_tensor *by_band = ag_transpose(tape, x, 1, 2);
    ag_tensor *sequences = ag_reshape(tape, by_band, AG_SHAPE(-1, ag_size(x, 1), ag_columns(x)));
    sequences = ag_recurrent_layer_forward(tape, &layer->gru, sequences);
    return ag_add(tape, x, ag_transpose(tape, ag_reshape(tape, sequences, by_band->shape), 1, 2));
}

static ag_tensor *forward(ag_tape *tape, const ag_model *model, ag_tensor *const *inputs)
{
    const blend *net = model->net;
    ag_mark mark = ag_tape_mark(tape);
    ag_tensor *x = ag_add(tape, ag_conv_layer_forward(tape, &net->stem, inputs[0]), net->band_bias);
    for (int i = 0; i < net->block_count; i++) {
        ag_release_since(tape, mark, x);
        x = block_forward(tape, &net->blocks[i], x);
    }
    ag_release_since(tape, mark, x);
    x = ag_glu(tape, ag_linear_layer_forward(tape, &net->hidden, x));
    return ag_glu(tape, ag_linear_layer_forward(tape, &net->output, x));
}

const ag_family ag_blend_family = {.name = "blend",
                                   .front_end = "beam_bank",
                                   .can_be_causal = true,
                                   .size = sizeof(blend),
                                   .build = build,
                                   .forward = forward};
