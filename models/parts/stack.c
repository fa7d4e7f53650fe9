#include "models/parts/stack.h"

#include "autograd/observer.h"
#include "autograd/ops.h"
#include "base/memory.h"

#include <stdio.h>

/* X(name) stands for the ag_name_block_type of a file in models/blocks/, or the ag_name_sequence_type of one in
 * models/sequence/. */
/* clang-format off */
#define BLOCK_TYPES(X) \
    X(convolution) \
    X(d3) \
    X(depthwise) \
    X(residual) \
    X(squeeze_excitation)

#define SEQUENCE_TYPES(X) \
    X(gru) \
    X(lstm) \
    X(attention) \
    X(conformer) \
    X(linear) \
    X(pool) \
    X(transformer)
/* clang-format on */

#define DECLARE_BLOCK(name) extern const ag_layer_type ag_##name##_block_type;
#define DECLARE_SEQUENCE(name) extern const ag_layer_type ag_##name##_sequence_type;
#define BLOCK(name) &ag_##name##_block_type,
#define SEQUENCE(name) &ag_##name##_sequence_type,
BLOCK_TYPES(DECLARE_BLOCK)
SEQUENCE_TYPES(DECLARE_SEQUENCE)

enum { MAX_TYPES = 31, MAX_HEAD_LAYERS = 16 };

static const struct {
    const char *key;
    int max_layers;
    const ag_layer_type *types[MAX_TYPES + 1];
} KINDS[] = {
    [AG_BLOCKS] = {"blocks", AG_MAX_STACK_LAYERS, {BLOCK_TYPES(BLOCK)}},
    [AG_SEQUENCE] = {"sequence", AG_MAX_STACK_LAYERS, {SEQUENCE_TYPES(SEQUENCE)}},
    [AG_HEAD] = {"head", MAX_HEAD_LAYERS, {SEQUENCE(linear)}},
};

static const ag_layer_type *read_type(ag_section entry, const ag_layer_type *const *types, const char *default_type)
{
    if (!types[1])
        return types[0];
    const char *names[MAX_TYPES + 1] = {0};
    for (int i = 0; types[i]; i++)
        names[i] = types[i]->name;
    if (!ag_config_has(entry, "type"))
        ag_config_string(entry, "type", default_type);
    return types[ag_config_choice(entry, "type", names)];
}

bool ag_check_frames(ag_image_size size, const ag_model *model, ag_section section)
{
    int per_output = model->spec.frames_per_output;
    if (model->parameters.causal && per_output % size.frame_hop != 0) {
        ag_config_reject(
            section, "pool",
            "brings the pooling over time to %d frames, which looks ahead of a result's %d, but the model is "
            "causal; pool by a divisor of that",
            size.frame_hop, per_output);
        return false;
    }
    /* An example without a single frame is no layer's fault, and is reported with the shortest length that would do. */
    int frames = model->spec.inputs[0].shape.size[0];
    if (frames == 0 || size.frame_hop <= frames)
        return true;
    ag_config_reject(section, "pool",
                     "brings the pooling over time to %d frames, but an example has only %d; pool less, or lengthen "
                     "data.seconds",
                     size.frame_hop, frames);
    return false;
}

bool ag_stack_build(ag_stack *stack, ag_stack_kind kind, const char *default_type, ag_model *model, ag_section section,
                    ag_image_size *size)
{
    ag_section list = ag_config_list(section, KINDS[kind].key);
    ag_error fault;
    stack->count = ag_read_layer_count(list, KINDS[kind].max_layers);
    for (int i = 0; i < stack->count && ag_config_ok(list, &fault); i++) {
        ag_section entry = ag_config_item(list, i);
        ag_layer *layer = &stack->layers[i];
        layer->type = read_type(entry, KINDS[kind].types, default_type);
        if (model->parameters.causal && !layer->type->can_be_causal)
            ag_config_reject(entry, "type", "is \"%s\", which looks ahead, but the model is causal; remove the layer",
                             layer->type->name);
        layer->state = ag_model_allocate(model, layer->type->size);
        snprintf(layer->name, sizeof layer->name, "%s.%d", KINDS[kind].key, i);
        layer->type->build(layer->state, &model->parameters, layer->name, entry, size);
        layer->size = *size;
        if (kind == AG_BLOCKS) {
            layer->dropout = ag_read_dropout(entry, "dropout");
            layer->channel_dropout = ag_read_dropout(entry, "channel_dropout");
        }
    }
    for (int i = 0; i < stack->count && ag_config_ok(list, &fault); i++)
        ag_check_frames(stack->layers[i].size, model, ag_config_item(list, i));
    return ag_config_ok(list, &fault);
}

ag_tensor *ag_stack_forward(ag_tape *tape, const ag_stack *stack, ag_tensor *in, int tap, ag_tensor **tapped)
{
    ag_mark mark = ag_tape_mark(tape);
    ag_tensor *kept = NULL;
    for (const ag_layer *layer = stack->layers; layer < stack->layers + stack->count; layer++) {
        in = layer->type->forward(tape, layer->state, in);
        if (tapped && layer - stack->layers == tap)
            *tapped = kept = in;
        ag_release_since(tape, mark, in, kept);
        in = ag_channel_dropout(tape, ag_dropout(tape, in, layer->dropout), layer->channel_dropout);
        ag_release_since(tape, mark, in, kept);
        ag_tape_end_layer(tape, layer->name, layer->type->name, in);
    }
    return in;
}
