/* Self-attention, added to its input, then layer norm. */
#include "layers/attention.h"
#include "autograd/ops.h"
#include "layers/norm.h"
#include "models/parts/layer_type.h"

typedef struct {
    ag_attention_layer attention;
    ag_norm_layer norm;
} self_attention;

static void build(void *layer, ag_parameters *set, const char *name, ag_section entry, ag_image_size *size)
{
    self_attention *self = layer;
    ag_attention_options options = {.heads = ag_read_heads(entry, size->channels)};
    options.dropout = ag_read_dropout(entry, "dropout");
    if (!options.heads)
        return;
    self->attention = ag_attention_layer_create(set, AG_NAME("%s.attention", name), size->channels, options);
    self->norm = ag_norm_layer_create(set, AG_NAME("%s.norm", name), size->channels);
}

static ag_tensor *forward(ag_tape *tape, const void *layer, ag_tensor *x)
{
    const self_attention *self = layer;
    x = ag_add(tape, ag_attention_layer_forward(tape, &self->attention, x), x);
    return ag_norm_layer_forward(tape, &self->norm, x);
}

const ag_layer_type ag_attention_sequence_type = {"attention", sizeof(self_attention), build, forward,
                                                  .can_be_causal = false};
