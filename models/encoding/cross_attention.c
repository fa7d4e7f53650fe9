/* The encoder of Heikkinen et al.: in each frequency bin, features of the signal attend to features of the array's
 * responses, and the result is that bin's mixing matrix. Images are [batch][frequency][time or direction][channels], so
 * that the bins are the attention's batch without a copy. */
#include "models/encoding/inputs.h"

#include "autograd/ops.h"
#include "autograd/spectral.h"
#include "base/limits.h"
#include "base/memory.h"
#include "layers/attention.h"
#include "layers/conv.h"
#include "layers/norm.h"
#include "models/encoding/cross_attention_start.h"

#include <math.h>

enum { MAX_BLOCKS = 16, MAX_WIDTH = 4096, SMALL_KERNEL = 3 };

typedef struct {
    ag_conv_layer conv;
    ag_norm_layer norm;
} block;

typedef struct {
    block signal[MAX_BLOCKS], directivity;
    int block_count, groups;
    float dropout;
    bool whitened; /* which of the two forms its inputs have */
    ag_attention_layer attention;
    ag_linear_layer decoder;
} network;

static block block_create(ag_parameters *set, const char *name, ag_conv_spec spec)
{
    spec.bias = true;
    ag_conv_layer conv = ag_conv_layer_create(set, AG_NAME("%s.conv", name), spec);
    return (block){conv, ag_norm_layer_create(set, AG_NAME("%s.norm", name), spec.outputs)};
}

static void start_as_beams(const network *net, int products, int values)
{
    for (int index = 0; index < net->block_count; index++)
        ag_start_passing(&net->signal[index].conv, &net->signal[index].norm,
                         (ag_passed_channels){index ? 0 : 2 * products + AG_BEAM_CUES, 0, products, 0.8F, index > 0});
    const block *directivity = &net->directivity;
    ag_start_passing(&directivity->conv, &directivity->norm, (ag_passed_channels){.count = products, .gain = 1});
    ag_start_passing(&directivity->conv, &directivity->norm,
                     (ag_passed_channels){products, products, values, .gain = 2});
    ag_start_as_beams(&net->attention, products, values);
}

static void build(ag_model *model, ag_section section)
{
    network *net = model->net;
    ag_parameters *set = &model->parameters;
    const cJSON *listed = ag_config_peek(section, "channels");
    int widths[MAX_BLOCKS] = {64, 256}, kernel[2] = {6, 6};
    net->block_count = !listed ? 2 : AG_MIN(MAX_BLOCKS, AG_MAX(1, cJSON_GetArraySize(listed)));
    ag_config_ints(section, "channels", widths, net->block_count, 1, MAX_WIDTH);
    ag_config_ints(section, "kernel", kernel, 2, 1, 31);
    int upsampling = ag_config_int(section, "response_kernel", 4, 2, 31),
        heads = ag_config_int(section, "heads", 4, 1, 64);
    int width = widths[net->block_count - 1];
    net->groups = ag_config_int(section, "groups", 8, 1, MAX_WIDTH);
    net->dropout = (float)ag_config_number(section, "dropout", 0, 0, 0.95);
    net->whitened = model->spec.input_count == 3;
    bool corrects = ag_config_bool(section, "correct_static", false) || net->whitened;
    for (int index = 0; index < net->block_count; index++)
        if (widths[index] % net->groups != 0 || width % heads != 0)
            ag_config_reject(section, "channels",
                             "must be multiples of \"groups\" (%d), and the last of \"heads\" (%d) too", net->groups,
                             heads);
    if (model->spec.input_count != 2 + net->whitened || model->spec.inputs[1].shape.rank != 3)
        ag_config_reject(section, "family", "is for the task \"encoding\"");
    if (!ag_config_ok(section, &(ag_error){0}))
        return;

    int parts = model->spec.inputs[0].shape.size[2], matrix_size = model->spec.outputs * parts / 2;
    for (int index = 0; index < net->block_count; index++)
        net->signal[index] =
            block_create(set, AG_NAME("signal.%d", index),
                         (ag_conv_spec){index ? widths[index - 1] : model->spec.inputs[net->whitened].shape.size[2],
                                        widths[index],
                                        {kernel[0], kernel[1]},
                                        .keep_size = true});
    /* Cropped so that response j stays under bin 2j. */
    ag_conv_options twice = {.stride = {2, 1}, .pad_before = {(upsampling - 1) / 2}, .pad_after = {upsampling / 2}};
    ag_conv_spec directivity = {parts, width, {upsampling, 1}, .transposed = true, .options = twice};
    if (net->whitened) /* these responses come for every bin */
        directivity = (ag_conv_spec){model->spec.inputs[2].shape.size[1], width, .kernel = {1, 1}};
    net->directivity = block_create(set, "directivity", directivity);
    net->attention = ag_attention_layer_create(set, "attention", width, (ag_attention_options){.heads = heads});
    if (corrects)
        net->decoder = (ag_linear_layer){ag_add_constant(set, "decoder", "weight", AG_SHAPE(matrix_size, width), 0),
                                         ag_add_constant(set, "decoder", "bias", AG_SHAPE(matrix_size), 0)};
    else
        net->decoder = ag_linear_layer_create(set, "decoder", width, matrix_size, true);
    ag_parameters_mark_outer(set, net->decoder.weight);
    if (net->whitened && !set->inference && set->values <= AG_LIMIT_TENSOR_ELEMENTS &&
        (!set->max_values || set->values <= set->max_values))
        start_as_beams(net, parts * parts / 4, matrix_size);
}

/* A 6 x 6 kernel is a 3 x 3 one over four shifted copies of the image, and for 3 x 3 there is Winograd's algorithm. */
static ag_tensor *convolve(ag_tape *tape, const ag_conv_layer *conv, ag_tensor *in)
{
    const int *size = conv->weight->shape.size;
    if (size[2] != 2 * SMALL_KERNEL || size[3] != 2 * SMALL_KERNEL || conv->transposed || ag_tape_step(tape)->trace)
        return ag_conv_layer_forward(tape, conv, in);
    ag_tensor *padded = in, *shifted[4];
    for (int axis = 0; axis < 2; axis++)
        padded = ag_pad(tape, padded, 1 + axis, conv->options.pad_before[axis], conv->options.pad_after[axis]);
    for (int copy = 0; copy < 4; copy++) {
        ag_tensor *rows = ag_slice(tape, padded, 1, copy / 2 * SMALL_KERNEL, ag_size(padded, 1) - SMALL_KERNEL);
        shifted[copy] = ag_slice(tape, rows, 2, copy % 2 * SMALL_KERNEL, ag_size(padded, 2) - SMALL_KERNEL);
    }
    ag_tensor *weight = ag_reshape(tape, conv->weight, AG_SHAPE(size[0], size[1], 2, SMALL_KERNEL, 2, SMALL_KERNEL));
    weight = ag_reshape(tape, ag_permute(tape, weight, AG_SHAPE(0, 2, 4, 1, 3, 5)),
                        AG_SHAPE(size[0], -1, SMALL_KERNEL, SMALL_KERNEL));
    return ag_conv2d(tape, ag_concatenate(tape, shifted, 4, -1), weight, conv->bias, (ag_conv_options){0});
}

static ag_tensor *block_forward(ag_tape *tape, const network *net, const block *layers, ag_tensor *in)
{
    ag_mark mark = ag_tape_mark(tape);
    ag_tensor *out = ag_group_norm(tape, convolve(tape, &layers->conv, in), layers->norm.weight, layers->norm.bias,
                                   (ag_group_norm_options){net->groups, 1e-5F, .relu = true});
    ag_release_since(tape, mark, out);
    return out;
}

static ag_tensor *bins_as_batch(ag_tape *tape, ag_tensor *image)
{
    return ag_reshape(tape, image, AG_SHAPE(-1, ag_size(image, 2), ag_size(image, 3)));
}

/* From the directivity features to the mixing matrix, all is linear but the attention's weights. So each head's share
 * of the decoder is applied before the attention, where it makes the values half as wide, and the heads are then
 * summed. */
static ag_tensor *merged_value_weight(ag_tape *tape, const network *net)
{
    int heads = net->attention.options.heads, width = ag_columns(net->decoder.weight);
    ag_tensor *after = ag_reshape(tape, ag_matmul(tape, net->decoder.weight, net->attention.out.weight),
                                  AG_SHAPE(-1, heads, width / heads));
    ag_tensor *before =
        ag_reshape(tape, ag_attention_layer_value_projection(tape, &net->attention).weight, AG_SHAPE(heads, -1, width));
    return ag_reshape(tape, ag_matmul(tape, ag_transpose(tape, after, 0, 1), before), AG_SHAPE(-1, width));
}

/* The attention's weights sum to 1, so the values' bias comes through it unchanged. */
static ag_tensor *merged_bias(ag_tape *tape, const network *net)
{
    ag_tensor *bias = ag_attention_layer_value_projection(tape, &net->attention).bias;
    return ag_linear_layer_forward(tape, &net->decoder, ag_linear_layer_forward(tape, &net->attention.out, bias));
}

/* Replaces the responses by the attention's keys and values. */
static void precompute(ag_tape *tape, const ag_model *model, ag_tensor **fixed)
{
    const network *net = model->net;
    ag_mark mark = ag_tape_mark(tape);
    ag_tensor *responses = net->whitened ? ag_transpose(tape, fixed[0], 2, 3) : fixed[0];
    ag_tensor *features = bins_as_batch(tape, block_forward(tape, net, &net->directivity, responses));
    fixed[0] = ag_attention_layer_key(tape, &net->attention, features);
    fixed[1] = ag_linear(tape, features, merged_value_weight(tape, net), NULL);
    ag_release_since(tape, mark, fixed[0], fixed[1]);
}

/* The attention never holds its weights, so they are computed again, for one bin and head at a time. */
static void add_attention(float *attention, ag_tape *tape, ag_tensor *queries, ag_tensor *keys, int heads)
{
    int width = ag_columns(queries) / heads;
    for (int pair = 0; pair < ag_size(queries, 0) * heads; pair++) {
        ag_mark mark = ag_tape_mark(tape);
        ag_tensor *query = ag_slice(tape, ag_slice(tape, queries, 0, pair / heads, 1), 2, pair % heads * width, width);
        ag_tensor *key = ag_slice(tape, ag_slice(tape, keys, 0, pair / heads, 1), 2, pair % heads * width, width);
        ag_tensor *scores =
            ag_matmul(tape, ag_affine(tape, query, 1 / sqrtf((float)width), 0), ag_transpose(tape, key, 1, 2));
        ag_tensor *weights = ag_mean(tape, ag_softmax(tape, scores), 1);
        for (int direction = 0; direction < ag_columns(weights); direction++)
            attention[direction] += weights->data[direction];
        ag_release_since(tape, mark, NULL);
    }
}

static ag_tensor *infer(ag_tape *tape, const ag_model *model, ag_tensor *const *inputs, float *attention)
{
    const network *net = model->net;
    ag_tensor *spectrum = inputs[0], *x = inputs[net->whitened];
    ag_tensor *keys = inputs[1 + net->whitened], *values = inputs[2 + net->whitened];
    for (int index = 0; index < net->block_count; index++)
        x = ag_dropout(tape, block_forward(tape, net, &net->signal[index], x), net->dropout);
    ag_tensor *queries = ag_attention_layer_query(tape, &net->attention, bins_as_batch(tape, x));
    if (attention)
        add_attention(attention, tape, queries, keys, net->attention.options.heads);
    x = ag_attention(tape, queries, keys, values, net->attention.options);
    ag_shape by_head =
        AG_SHAPE(ag_size(spectrum, 0), ag_size(spectrum, 1), ag_size(spectrum, 2), net->attention.options.heads, -1);
    x = ag_sum(tape, ag_reshape(tape, x, by_head), 3);
    x = ag_add(tape, x, merged_bias(tape, net));
    return ag_complex_mix(tape, x, spectrum);
}

static ag_tensor *forward(ag_tape *tape, const ag_model *model, ag_tensor *const *inputs)
{
    const network *net = model->net;
    ag_tensor *projected[4] = {inputs[0], inputs[1], net->whitened ? inputs[2] : NULL};
    precompute(tape, model, projected + 1 + net->whitened);
    return infer(tape, model, projected, NULL);
}

const ag_family ag_cross_attention_family = {.name = "cross_attention",
                                             .front_end = "responses",
                                             .size = sizeof(network),
                                             .build = build,
                                             .forward = forward,
                                             .precompute = precompute,
                                             .infer = infer};
