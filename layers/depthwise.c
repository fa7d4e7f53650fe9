#include "layers/depthwise.h"

#include "autograd/carry.h"
#include "autograd/conv.h"
#include "autograd/views.h"

#include <math.h>

ag_depthwise_layer ag_depthwise_layer_create(ag_parameters *set, const char *name, int channels, ag_shape kernel,
                                             bool bias)
{
    ag_depthwise_layer layer = {.causal = set->causal};
    ag_shape shape = AG_SHAPE(channels, 1);
    for (int axis = 0; axis < kernel.rank; axis++) {
        shape.size[shape.rank++] = kernel.size[axis];
        layer.pad_before[axis] = (kernel.size[axis] - 1) / (axis == 0 && set->causal ? 1 : 2);
    }
    double bound = 1 / sqrt((double)ag_shape_elements(kernel));
    /* The filters never mix channels, so they are no matrix for Muon. */
    layer.weight = ag_parameters_mark_outer(set, ag_add_uniform(set, name, "weight", shape, bound));
    if (bias)
        layer.bias = ag_add_uniform(set, name, "bias", AG_SHAPE(channels), bound);
    return layer;
}

ag_tensor *ag_depthwise_layer_forward(ag_tape *tape, const ag_depthwise_layer *layer, ag_tensor *in)
{
    if (!layer->causal || !ag_tape_step(tape)->carry)
        return ag_depthwise_conv(tape, in, layer->weight, layer->bias, layer->pad_before);
    ag_tensor *out = ag_depthwise_conv(tape, ag_with_past(tape, in, layer->pad_before[0]), layer->weight, layer->bias,
                                       (int[]){0, layer->pad_before[1]});
    return ag_slice(tape, out, 1, 0, ag_size(in, 1));
}
