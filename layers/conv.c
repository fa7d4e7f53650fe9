#include "layers/conv.h"

#include "autograd/carry.h"
#include "autograd/ops.h"
#include "base/memory.h"
#include "layers/norm.h"

#include <math.h>

ag_conv_layer ag_conv_layer_create(ag_parameters *set, const char *name, ag_conv_spec spec)
{
    ag_conv_layer layer = {.options = spec.options, .transposed = spec.transposed, .causal = set->causal};
    ag_shape shape = spec.transposed ? AG_SHAPE(spec.inputs, spec.outputs) : AG_SHAPE(spec.outputs, spec.inputs);
    for (int axis = spec.kernel[0] ? 0 : 1; axis < 2; axis++) {
        shape.size[shape.rank++] = spec.kernel[axis];
        if (spec.keep_size) {
            int reach = (spec.kernel[axis] - 1) * AG_MAX(1, spec.options.dilation[axis]);
            layer.options.pad_before[axis] = axis == 0 && set->causal ? reach : reach / 2;
            layer.options.pad_after[axis] = reach - layer.options.pad_before[axis];
        }
    }
    double bound = sqrt(shape.size[0] / (double)ag_shape_elements(shape));
    layer.weight = ag_add_uniform(set, name, "weight", shape, bound);
    if (spec.bias)
        layer.bias = ag_add_uniform(set, name, "bias", AG_SHAPE(spec.outputs), bound);
    return layer;
}

static bool continues(const ag_tape *tape, const ag_conv_layer *layer)
{
    return layer->causal && ag_tape_step(tape)->carry;
}

/* In a step that continues a signal, the frames before take the place of the zeros in front. */
static ag_conv_options continue_input(ag_tape *tape, const ag_conv_layer *layer, ag_tensor **in)
{
    ag_conv_options options = layer->options;
    if (continues(tape, layer)) {
        *in = ag_with_past(tape, *in, options.pad_before[0]);
        options.pad_before[0] = 0;
    }
    return options;
}

ag_tensor *ag_conv_layer_forward(ag_tape *tape, const ag_conv_layer *layer, ag_tensor *in)
{
    ag_conv_options options = continue_input(tape, layer, &in);
    return (layer->transposed ? ag_conv2d_transposed : ag_conv2d)(tape, in, layer->weight, layer->bias, options);
}

ag_tensor *ag_conv_layer_onto(ag_tape *tape, const ag_conv_layer *layer, ag_tensor *sums, ag_tensor *in)
{
    ag_conv_options options = continue_input(tape, layer, &in);
    return ag_conv2d_onto(tape, sums, in, layer->weight, layer->bias, options);
}

ag_tensor *ag_conv_layer_residual(ag_tape *tape, const ag_conv_layer *layer, ag_tensor *in)
{
    if (continues(tape, layer))
        return ag_conv_layer_onto(tape, layer, in, ag_relu(tape, in));
    return ag_conv2d_residual(tape, in, layer->weight, layer->bias, layer->options);
}

ag_conv_block_layer ag_conv_block_layer_create(ag_parameters *set, const char *name, ag_conv_spec spec,
                                               ag_pool_options pool)
{
    ag_conv_block_layer layer = {.conv = ag_conv_layer_create(set, AG_NAME("%s.conv", name), spec), .pool = pool};
    layer.norm = ag_batch_norm_create(set, AG_NAME("%s.norm", name), spec.outputs);
    return layer;
}

ag_tensor *ag_conv_block_layer_forward(ag_tape *tape, const ag_conv_block_layer *layer, ag_tensor *in)
{
    const ag_conv_layer *conv = &layer->conv;
    if (conv->transposed)
        return ag_norm_relu_pool(tape, ag_conv_layer_forward(tape, conv, in), &layer->norm, layer->pool);
    ag_conv_options options = continue_input(tape, conv, &in);
    return ag_conv_block(tape, in, conv->weight, conv->bias, options, &layer->norm, layer->pool);
}
