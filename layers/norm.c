#include "layers/norm.h"

#include "autograd/ops.h"

#define EPSILON 1e-5F
#define MOMENTUM 0.1F

ag_batch_norm_state ag_batch_norm_create(ag_parameters *set, const char *name, int channels)
{
    ag_norm_layer affine = ag_norm_layer_create(set, name, channels);
    ag_batch_norm_state norm = {.weight = affine.weight, .bias = affine.bias, .epsilon = EPSILON, .momentum = MOMENTUM};
    norm.running_mean = ag_add_buffer(set, name, "running_mean", AG_SHAPE(channels), 0);
    norm.running_variance = ag_add_buffer(set, name, "running_var", AG_SHAPE(channels), 1);
    return norm;
}

ag_norm_layer ag_norm_layer_create(ag_parameters *set, const char *name, int channels)
{
    ag_norm_layer layer = {.weight = ag_add_constant(set, name, "weight", AG_SHAPE(channels), 1)};
    layer.bias = ag_add_constant(set, name, "bias", AG_SHAPE(channels), 0);
    return layer;
}

ag_tensor *ag_norm_layer_forward(ag_tape *tape, const ag_norm_layer *layer, ag_tensor *in)
{
    return ag_layer_norm(tape, in, layer->weight, layer->bias, EPSILON);
}
