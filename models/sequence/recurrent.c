/* A stack of GRU or LSTM layers, an activation, and the joining of the two directions. */
#include "layers/recurrent.h"
#include "autograd/ops.h"
#include "layers/activation.h"
#include "models/parts/layer_type.h"

typedef struct {
    ag_recurrent_layer recurrent;
    ag_activation activation;
    bool multiplies_directions;
} recurrence;

static void build(recurrence *self, ag_cell cell, ag_parameters *set, const char *name, ag_section entry,
                  ag_image_size *size)
{
    ag_recurrent_spec spec = {.cell = cell, .inputs = size->channels};
    spec.size = ag_config_int(entry, "size", 128, 1, AG_MAX_LAYER_WIDTH);
    spec.layers = ag_config_int(entry, "layers", 1, 1, AG_MAX_RECURRENT_LAYERS);
    spec.options.directions = ag_read_directions(entry, set);
    spec.options.hard_sigmoid =
        ag_config_choice(entry, "gates", (const char *const[]){"sigmoid", "hard_sigmoid", NULL});
    spec.dropout = ag_read_dropout(entry, "dropout");
    spec.options.recurrent_dropout = ag_read_dropout(entry, "recurrent_dropout");
    self->activation = ag_read_activation(entry, "activation", AG_NO_ACTIVATION);
    self->multiplies_directions =
        ag_config_choice(entry, "merge", (const char *const[]){"concatenate", "multiply", NULL});
    if (self->multiplies_directions && spec.options.directions == 1)
        ag_config_reject(entry, "merge", "is \"multiply\", which needs two directions; set \"bidirectional\" to true");
    self->recurrent = ag_recurrent_layer_create(set, AG_NAME("%s.rnn", name), spec);
    size->channels = self->multiplies_directions ? spec.size : spec.options.directions * spec.size;
}

static void build_gru(void *layer, ag_parameters *set, const char *name, ag_section entry, ag_image_size *size)
{
    build(layer, AG_GRU, set, name, entry, size);
}

static void build_lstm(void *layer, ag_parameters *set, const char *name, ag_section entry, ag_image_size *size)
{
    build(layer, AG_LSTM, set, name, entry, size);
}

static ag_tensor *forward(ag_tape *tape, const void *layer, ag_tensor *x)
{
    const recurrence *self = layer;
    x = ag_activate(tape, ag_recurrent_layer_forward(tape, &self->recurrent, x), self->activation);
    if (!self->multiplies_directions)
        return x;
    int size = self->recurrent.spec.size;
    ag_tensor *onward = ag_slice(tape, x, -1, 0, size);
    return ag_multiply(tape, onward, ag_slice(tape, x, -1, size, size));
}

const ag_layer_type ag_gru_sequence_type = {"gru", sizeof(recurrence), build_gru, forward, .can_be_causal = true};
const ag_layer_type ag_lstm_sequence_type = {"lstm", sizeof(recurrence), build_lstm, forward, .can_be_causal = true};
