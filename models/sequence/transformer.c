/* A stack of torch.nn.TransformerEncoderLayer: self-attention, then a feed-forward network, each added to its input. */
#include "autograd/ops.h"
#include "layers/attention.h"
#include "layers/feed_forward.h"
#include "layers/norm.h"
#include "models/parts/layer_type.h"

#define MAX_LAYERS 48

typedef struct {
    ag_attention_layer attention;
    ag_feed_forward_layer feed_forward;
    ag_norm_layer norms[2];
} encoder_layer;

typedef struct {
    encoder_layer layers[MAX_LAYERS];
    int count;
    bool norm_first;
    float dropout;
} transformer;

static void build(void *layer, ag_parameters *set, const char *name, ag_section entry, ag_image_size *size)
{
    transformer *self = layer;
    const int channels = size->channels, heads = ag_read_heads(entry, channels);
    if (!heads)
        return;
    self->count = ag_config_int(entry, "layers", 1, 1, MAX_LAYERS);
    self->norm_first = ag_config_bool(entry, "norm_first", true);
    self->dropout = ag_read_dropout(entry, "dropout");
    ag_feed_forward_spec spec = {channels, .dropout = self->dropout};
    spec.hidden = ag_config_int(entry, "feed_forward", 4 * channels, 1, 4 * AG_MAX_LAYER_WIDTH);
    spec.activation = ag_read_activation(entry, "activation", AG_GELU_ACTIVATION);
    for (int i = 0; i < self->count; i++) {
        const char *own = AG_NAME("%s.%d", name, i);
        encoder_layer *built = &self->layers[i];
        built->attention = ag_attention_layer_create(set, AG_NAME("%s.self_attn", own), channels,
                                                     (ag_attention_options){.heads = heads, .dropout = self->dropout});
        built->feed_forward = ag_feed_forward_layer_create(set, own, spec);
        for (int part = 0; part < 2; part++)
            built->norms[part] = ag_norm_layer_create(set, AG_NAME("%s.norm%d", own, part + 1), channels);
    }
}

static ag_tensor *forward(ag_tape *tape, const void *layer, ag_tensor *x)
{
    const transformer *self = layer;
    ag_mark mark = ag_tape_mark(tape);
    for (const encoder_layer *current = self->layers; current < self->layers + self->count; current++)
        for (int part = 0; part < 2; part++) {
            ag_tensor *branch = self->norm_first ? ag_norm_layer_forward(tape, &current->norms[part], x) : x;
            branch = part == 0 ? ag_attention_layer_forward(tape, &current->attention, branch)
                               : ag_feed_forward_layer_forward(tape, &current->feed_forward, branch);
            x = ag_add_dropped(tape, x, branch, 1, self->dropout);
            if (!self->norm_first)
                x = ag_norm_layer_forward(tape, &current->norms[part], x);
            ag_release_since(tape, mark, x);
        }
    return x;
}

const ag_layer_type ag_transformer_sequence_type = {"transformer", sizeof(transformer), build, forward,
                                                    .can_be_causal = false};
