/* Demucs, steered toward a direction (Lluís et al. 2023, figure 3 and eqs. 12 and 13): a U-net on the waveform around a
 * BiLSTM. It takes [time][channels] and, if there is a second input, the direction, and gives [time][outputs]. */
#include "autograd/ops.h"
#include "base/memory.h"
#include "layers/conv.h"
#include "layers/linear.h"
#include "layers/recurrent.h"
#include "models/model.h"
#include "spatial/signal/channel_matrix.h"

#include <math.h>

enum { MAX_DEPTH = 8, KERNEL = 8, STRIDE = 4, MAX_WIDTH = 8192 };

/* A convolution, plus a projection of the direction that is the same at all times. */
typedef struct {
    ag_conv_layer conv;
    ag_linear_layer steer; /* without a weight if the layer takes no direction */
} steered_layer;

typedef struct {
    int depth;
    steered_layer down[MAX_DEPTH], encoder_gate[MAX_DEPTH], decoder_gate[MAX_DEPTH], up[MAX_DEPTH];
    ag_recurrent_layer lstm;
    ag_linear_layer merge;
    ag_padding padding;
} demucs;

/* Moves the weights' standard deviation halfway, in decibels, to `reference`. */
static void rescale(ag_tensor *weight, ag_tensor *bias, double reference)
{
    double deviation = sqrt(weight->shape.size[0] / (3.0 * (double)ag_elements(weight)));
    float gain = (float)sqrt(reference / deviation);
    ag_scale_samples(weight->data, gain, ag_elements(weight));
    ag_scale_samples(bias->data, gain, ag_elements(bias));
}

static steered_layer steered_create(ag_model *model, const char *name, ag_conv_spec spec, double reference, bool steers)
{
    ag_parameters *set = &model->parameters;
    bool rescales = reference > 0 && !set->inference;
    spec.bias = true;
    steered_layer layer = {.conv = ag_conv_layer_create(set, AG_NAME("%s.conv", name), spec)};
    if (rescales)
        rescale(layer.conv.weight, layer.conv.bias, reference);
    if (!steers || model->spec.input_count == 1)
        return layer;
    layer.steer =
        ag_linear_layer_create(set, AG_NAME("%s.steer", name), model->spec.inputs[1].shape.size[0], spec.outputs, true);
    ag_parameters_mark_outer(set, layer.steer.weight);
    if (rescales)
        rescale(layer.steer.weight, layer.steer.bias, reference);
    return layer;
}

/* No convolution pads, so the input is padded instead: to a length that every stride divides, and by what the decoder's
 * gates cut from each end. */
static void plan_lengths(ag_model *model, int gate_kernel)
{
    demucs *net = model->net;
    int span = 1, overhang = 0; /* n steps at the bottom come from n * span + overhang samples */
    for (int level = 0; level < net->depth; level++) {
        span *= STRIDE;
        overhang += span;
    }
    int margin = gate_kernel / 2 * overhang;
    net->padding = (ag_padding){.before = margin, .after = margin, .multiple = span, .remainder = overhang % span};
    model->time_alignment = span;
    model->shortest_input = AG_MAX((gate_kernel - 1) * span + overhang - 2 * margin + 1, 1);
}

static void build(ag_model *model, ag_section section)
{
    demucs *net = model->net;
    net->depth = ag_config_int(section, "depth", 6, 1, MAX_DEPTH);
    int widths[MAX_DEPTH] = {ag_config_int(section, "width", 64, 1, MAX_WIDTH)};
    double growth = ag_config_number(section, "growth", 2, 1, 4);
    for (int level = 1; level < net->depth; level++)
        widths[level] = (int)(growth * widths[level - 1]);
    int bottom = widths[net->depth - 1];
    int gate_kernel = ag_config_int(section, "decoder_kernel", 3, 1, 15);
    int lstm_layers = ag_config_int(section, "lstm_layers", 2, 0, AG_MAX_RECURRENT_LAYERS);
    double reference = ag_config_number(section, "rescale", 0.1, 0, 10);
    bool steers_output = ag_config_bool(section, "steer_output", false);
    if (model->spec.inputs[0].shape.rank != 2)
        ag_config_reject(section, "family", "is demucs, which takes a waveform and suits only the separation task");
    if (gate_kernel % 2 == 0)
        ag_config_reject(section, "decoder_kernel", "must be odd");
    if (bottom > MAX_WIDTH / 2)
        ag_config_reject(section, "width", "grows at each level, and may reach %d at most", MAX_WIDTH / 2);
    if (!ag_config_ok(section, &(ag_error){0}))
        return;

    ag_conv_options strided = {.stride = {1, STRIDE}};
    for (int level = 0; level < net->depth; level++) {
        int inner = widths[level], inputs = level ? widths[level - 1] : model->spec.inputs[0].shape.size[1];
        int outputs = level ? inputs : model->spec.outputs;
        ag_conv_spec down = {inputs, inner, {0, KERNEL}, .options = strided};
        ag_conv_spec encoder_gate = {inner, 2 * inner, .kernel = {0, 1}};
        ag_conv_spec decoder_gate = {inner, 2 * inner, .kernel = {0, gate_kernel}};
        ag_conv_spec up = {inner, outputs, {0, KERNEL}, .transposed = true, .options = strided};
        net->down[level] = steered_create(model, AG_NAME("encoder.%d.down", level), down, reference, true);
        net->encoder_gate[level] =
            steered_create(model, AG_NAME("encoder.%d.gate", level), encoder_gate, reference, true);
        net->decoder_gate[level] =
            steered_create(model, AG_NAME("decoder.%d.gate", level), decoder_gate, reference, true);
        net->up[level] =
            steered_create(model, AG_NAME("decoder.%d.up", level), up, reference, level > 0 || steers_output);
    }
    ag_parameters_mark_outer(&model->parameters, net->up[0].conv.weight);
    if (lstm_layers > 0) {
        ag_recurrent_spec lstm = {AG_LSTM, bottom, bottom, lstm_layers, .options = {.directions = 2}};
        net->lstm = ag_recurrent_layer_create(&model->parameters, "lstm", lstm);
        net->merge = ag_linear_layer_create(&model->parameters, "merge", 2 * bottom, bottom, true);
    }
    plan_lengths(model, gate_kernel);
}

/* x: [batch][1][time][channels]; direction: [batch][1][1][values], or NULL */
static ag_tensor *steered(ag_tape *tape, const steered_layer *layer, ag_tensor *x, ag_tensor *direction,
                          ag_tensor *(*activation)(ag_tape *tape, ag_tensor *in))
{
    ag_mark mark = ag_tape_mark(tape);
    x = ag_conv_layer_forward(tape, &layer->conv, x);
    if (layer->steer.weight) {
        x = ag_add(tape, x, ag_linear_layer_forward(tape, &layer->steer, direction));
        ag_release_since(tape, mark, x);
    }
    x = activation ? activation(tape, x) : x;
    ag_release_since(tape, mark, x);
    return x;
}

static ag_tensor *recur(ag_tape *tape, const demucs *net, ag_tensor *x)
{
    ag_shape shape = x->shape;
    x = ag_reshape(tape, x, AG_SHAPE(shape.size[0], shape.size[2], shape.size[3]));
    x = ag_linear_layer_forward(tape, &net->merge, ag_recurrent_layer_forward(tape, &net->lstm, x));
    return ag_reshape(tape, x, shape);
}

static ag_tensor *forward(ag_tape *tape, const ag_model *model, ag_tensor *const *inputs)
{
    const demucs *net = model->net;
    int batch = ag_size(inputs[0], 0), length = ag_size(inputs[0], 1);
    ag_tensor *direction = NULL, *skips[MAX_DEPTH];
    if (model->spec.input_count > 1)
        direction = ag_reshape(tape, inputs[1], AG_SHAPE(batch, 1, 1, ag_columns(inputs[1])));

    ag_mark mark = ag_tape_mark(tape);
    ag_tensor *x = ag_pad_to_multiple(tape, inputs[0], 1, net->padding);
    x = ag_reshape(tape, x, AG_SHAPE(batch, 1, -1, ag_columns(x)));
    for (int level = 0; level < net->depth; level++) {
        x = steered(tape, &net->down[level], x, direction, ag_relu);
        x = skips[level] = steered(tape, &net->encoder_gate[level], x, direction, ag_glu);
        ag_release_except(tape, mark, skips, level + 1);
    }
    if (net->merge.weight)
        x = recur(tape, net, x);
    for (int level = net->depth - 1; level >= 0; level--) {
        x = skips[level] = ag_add(tape, x, ag_trim_like(tape, skips[level], 2, x));
        ag_release_except(tape, mark, skips, level + 1);
        x = steered(tape, &net->decoder_gate[level], x, direction, ag_glu);
        x = steered(tape, &net->up[level], x, direction, level > 0 ? ag_relu : NULL);
    }
    return ag_reshape(tape, ag_slice(tape, x, 2, 0, length), AG_SHAPE(batch, length, model->spec.outputs));
}

const ag_family ag_demucs_family = {
    .name = "demucs", .front_end = "waveform", .size = sizeof(demucs), .build = build, .forward = forward};
