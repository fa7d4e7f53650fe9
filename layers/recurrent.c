#include "layers/recurrent.h"

#include "autograd/ops.h"

#include <assert.h>
#include <math.h>

ag_recurrent_layer ag_recurrent_layer_create(ag_parameters *set, const char *name, ag_recurrent_spec spec)
{
    assert(spec.layers >= 1 && spec.layers <= AG_MAX_RECURRENT_LAYERS);
    spec.options.carries = set->causal;
    ag_recurrent_layer layer = {.spec = spec};
    int width = (spec.cell == AG_GRU ? 3 : 4) * spec.size;
    double bound = 1 / sqrt(spec.size);
    for (int level = 0; level < spec.layers; level++)
        for (int direction = 0; direction < spec.options.directions; direction++) {
            ag_recurrent_weights *own = &layer.weights[level][direction];
            const char *suffix = AG_NAME("l%d%s", level, direction ? "_reverse" : "");
            ag_shape input_shape = AG_SHAPE(width, level ? spec.options.directions * spec.size : spec.inputs);
            own->input_weight = ag_add_uniform(set, name, AG_NAME("weight_ih_%s", suffix), input_shape, bound);
            own->hidden_weight =
                ag_add_uniform(set, name, AG_NAME("weight_hh_%s", suffix), AG_SHAPE(width, spec.size), bound);
            own->input_bias = ag_add_uniform(set, name, AG_NAME("bias_ih_%s", suffix), AG_SHAPE(width), bound);
            own->hidden_bias = ag_add_uniform(set, name, AG_NAME("bias_hh_%s", suffix), AG_SHAPE(width), bound);
        }
    return layer;
}

ag_tensor *ag_recurrent_layer_forward(ag_tape *tape, const ag_recurrent_layer *layer, ag_tensor *in)
{
    const ag_recurrent_spec *spec = &layer->spec;
    ag_mark mark = ag_tape_mark(tape);
    for (int level = 0; level < spec->layers; level++) {
        if (level)
            in = ag_dropout(tape, in, spec->dropout);
        in = (spec->cell == AG_GRU ? ag_gru : ag_lstm)(tape, in, layer->weights[level], spec->options);
        ag_release_since(tape, mark, in);
    }
    return in;
}
