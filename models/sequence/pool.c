/* Pooling over time. */
#include "autograd/views.h"
#include "models/parts/layer_type.h"

static void build(void *layer, ag_parameters *set, const char *name, ag_section entry, ag_image_size *size)
{
    (void)set;
    (void)name;
    *(ag_pool_options *)layer = ag_read_time_pool(entry, size);
}

static ag_tensor *forward(ag_tape *tape, const void *layer, ag_tensor *x)
{
    x = ag_reshape(tape, x, AG_SHAPE(ag_size(x, 0), ag_size(x, 1), 1, ag_columns(x)));
    x = ag_pool2d(tape, x, *(const ag_pool_options *)layer);
    return ag_reshape(tape, x, AG_SHAPE(ag_size(x, 0), ag_size(x, 1), ag_columns(x)));
}

const ag_layer_type ag_pool_sequence_type = {"pool", sizeof(ag_pool_options), build, forward, .can_be_causal = true};
