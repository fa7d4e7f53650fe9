/* A list of layers from a config, built and run in order. */
#pragma once

#include "models/model.h"
#include "models/parts/layer_type.h"

#define AG_MAX_STACK_LAYERS 64

typedef enum { AG_BLOCKS, AG_SEQUENCE, AG_HEAD } ag_stack_kind; /* the list's key, and the types that it takes */

typedef struct {
    const ag_layer_type *type;
    void *state;
    char name[32];
    ag_image_size size;             /* of its result */
    float dropout, channel_dropout; /* after a block */
} ag_layer;

typedef struct {
    ag_layer layers[AG_MAX_STACK_LAYERS];
    int count;
} ag_stack;

/* Builds a list of the model's section, and changes `size` to that of its result. An entry without a `type` has
 * `default_type`. Returns false after a fault in the config. */
bool ag_stack_build(ag_stack *stack, ag_stack_kind kind, const char *default_type, ag_model *model, ag_section section,
                    ag_image_size *size);

/* Faults the section's `pool` and returns false if a frame of that size is longer than a training example, or
 * if a causal model's results do not end with its frames. */
bool ag_check_frames(ag_image_size size, const ag_model *model, ag_section section);

/* Also gives the result of the layer at index `tap`, before its dropout, unless `tapped` is NULL. */
ag_tensor *ag_stack_forward(ag_tape *tape, const ag_stack *stack, ag_tensor *in, int tap, ag_tensor **tapped);
