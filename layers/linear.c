#include "layers/linear.h"

#include "autograd/ops.h"

#include <math.h>

ag_linear_layer ag_linear_layer_create(ag_parameters *set, const char *name, int inputs, int outputs, bool bias)
{
    double bound = 1 / sqrt(inputs);
    ag_linear_layer layer = {.weight = ag_add_uniform(set, name, "weight", AG_SHAPE(outputs, inputs), bound)};
    if (bias)
        layer.bias = ag_add_uniform(set, name, "bias", AG_SHAPE(outputs), bound);
    return layer;
}

ag_tensor *ag_linear_layer_forward(ag_tape *tape, const ag_linear_layer *layer, ag_tensor *in)
{
    return ag_linear(tape, in, layer->weight, layer->bias);
}
