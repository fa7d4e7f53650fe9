/* A stack of Conformer blocks (Gulati et al. 2020): half a feed-forward step, self-attention, a convolution over time,
 * another half step, and layer norm. Attention knows the frames' distances by a learned vector for each, which is added
 * to the key (Shaw et al. 2018). */
#include "autograd/ops.h"
#include "autograd/sequence.h"
#include "layers/depthwise.h"
#include "layers/feed_forward.h"
#include "layers/norm.h"
#include "models/parts/layer_type.h"

#include <math.h>

#define MAX_LAYERS 48
#define MAX_KERNEL 127
#define MAX_DISTANCE 65536

enum { FIRST_FEED_FORWARD, ATTENTION, CONVOLUTION, SECOND_FEED_FORWARD, PARTS };
static const char *const PART_NAMES[PARTS] = {"feed_forward1", "attention", "convolution", "feed_forward2"};

typedef struct {
    ag_linear_layer query, key, value, out;
    ag_tensor *positions; /* NULL for none */
    int heads;
} attention_part;

typedef struct {
    ag_linear_layer widen, narrow;
    ag_depthwise_layer depthwise;
    ag_batch_norm_state norm;
} convolution_part;

typedef struct {
    ag_norm_layer norms[PARTS], last_norm;
    ag_feed_forward_layer feed_forward[2];
    attention_part attention;
    convolution_part convolution;
} block;

typedef struct {
    block blocks[MAX_LAYERS];
    int count;
    ag_feed_forward_spec feed_forward; /* whose channels, activation and dropout are those of every part */
    int heads, max_distance, expansion, kernel;
} conformer;

static attention_part attention_create(const conformer *self, ag_parameters *set, const char *name)
{
    const int channels = self->feed_forward.channels;
    attention_part part = {.heads = self->heads};
    part.query = ag_linear_layer_create(set, AG_NAME("%s.query", name), channels, channels, false);
    part.key = ag_linear_layer_create(set, AG_NAME("%s.key", name), channels, channels, false);
    part.value = ag_linear_layer_create(set, AG_NAME("%s.value", name), channels, channels, false);
    part.out = ag_linear_layer_create(set, AG_NAME("%s.out", name), channels, channels, true);
    if (self->max_distance > 0) {
        /* They start with unit variance, as an embedding does in PyTorch. */
        ag_shape shape = AG_SHAPE(2 * self->max_distance + 1, channels / self->heads);
        part.positions = ag_parameters_mark_outer(set, ag_add_uniform(set, name, "positions.weight", shape, sqrt(3)));
    }
    return part;
}

static convolution_part convolution_create(const conformer *self, ag_parameters *set, const char *name)
{
    const int channels = self->feed_forward.channels, inner = self->expansion * channels;
    convolution_part part;
    part.widen = ag_linear_layer_create(set, AG_NAME("%s.linear1", name), channels, 2 * inner, true);
    part.depthwise = ag_depthwise_layer_create(set, AG_NAME("%s.depthwise", name), inner, AG_SHAPE(self->kernel), true);
    part.norm = ag_batch_norm_create(set, AG_NAME("%s.batch_norm", name), inner);
    part.narrow = ag_linear_layer_create(set, AG_NAME("%s.linear2", name), inner, channels, true);
    return part;
}

static void block_create(block *built, const conformer *self, ag_parameters *set, const char *name)
{
    for (int part = 0; part < PARTS; part++) {
        const char *own = AG_NAME("%s.%s", name, PART_NAMES[part]);
        built->norms[part] = ag_norm_layer_create(set, AG_NAME("%s.norm", own), self->feed_forward.channels);
        if (part == ATTENTION)
            built->attention = attention_create(self, set, own);
        else if (part == CONVOLUTION)
            built->convolution = convolution_create(self, set, own);
        else
            built->feed_forward[part > 0] = ag_feed_forward_layer_create(set, own, self->feed_forward);
    }
    built->last_norm = ag_norm_layer_create(set, AG_NAME("%s.norm", name), self->feed_forward.channels);
}

static void build(void *layer, ag_parameters *set, const char *name, ag_section entry, ag_image_size *size)
{
    conformer *self = layer;
    self->heads = ag_read_heads(entry, size->channels);
    if (!self->heads)
        return;
    self->count = ag_config_int(entry, "layers", 1, 1, MAX_LAYERS);
    self->feed_forward.channels = size->channels;
    self->feed_forward.hidden = ag_config_int(entry, "feed_forward", 4 * size->channels, 1, 4 * AG_MAX_LAYER_WIDTH);
    self->feed_forward.activation = ag_read_activation(entry, "activation", AG_SILU_ACTIVATION);
    self->feed_forward.dropout = ag_read_dropout(entry, "dropout");
    self->max_distance = ag_config_int(entry, "max_distance", 64, 0, MAX_DISTANCE);
    self->expansion = ag_config_int(entry, "expansion", 2, 1, 8);
    self->kernel = ag_config_int(entry, "kernel", 7, 1, MAX_KERNEL);
    for (int i = 0; i < self->count; i++)
        block_create(&self->blocks[i], self, set, AG_NAME("%s.%d", name, i));
}

static ag_tensor *attend(ag_tape *tape, const attention_part *part, ag_tensor *x)
{
    ag_tensor *query = ag_linear_layer_forward(tape, &part->query, x);
    ag_tensor *key = ag_linear_layer_forward(tape, &part->key, x);
    ag_tensor *value = ag_linear_layer_forward(tape, &part->value, x);
    x = ag_relative_attention(tape, query, key, value, part->positions, (ag_attention_options){.heads = part->heads});
    return ag_linear_layer_forward(tape, &part->out, x);
}

static ag_tensor *convolve(ag_tape *tape, const convolution_part *part, ag_activation activation, ag_tensor *x)
{
    x = ag_glu(tape, ag_linear_layer_forward(tape, &part->widen, x));
    x = ag_batch_norm(tape, ag_depthwise_layer_forward(tape, &part->depthwise, x), &part->norm);
    return ag_linear_layer_forward(tape, &part->narrow, ag_activate(tape, x, activation));
}

static ag_tensor *forward(ag_tape *tape, const void *layer, ag_tensor *x)
{
    const conformer *self = layer;
    ag_mark mark = ag_tape_mark(tape);
    for (const block *current = self->blocks; current < self->blocks + self->count; current++) {
        for (int part = 0; part < PARTS; part++) {
            ag_release_since(tape, mark, x);
            ag_tensor *branch = ag_norm_layer_forward(tape, &current->norms[part], x);
            if (part == ATTENTION)
                branch = attend(tape, &current->attention, branch);
            else if (part == CONVOLUTION)
                branch = convolve(tape, &current->convolution, self->feed_forward.activation, branch);
            else
                branch = ag_feed_forward_layer_forward(tape, &current->feed_forward[part > 0], branch);
            float weight = part == ATTENTION || part == CONVOLUTION ? 1 : 0.5F;
            x = ag_add_dropped(tape, x, branch, weight, self->feed_forward.dropout);
        }
        x = ag_norm_layer_forward(tape, &current->last_norm, x);
    }
    return x;
}

const ag_layer_type ag_conformer_sequence_type = {"conformer", sizeof(conformer), build, forward,
                                                  .can_be_causal = false};
