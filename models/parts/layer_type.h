/* The layers that a config lists under `blocks` and `sequence`. A type is one file in models/blocks/ or
 * models/sequence/ that defines an ag_layer_type, and one line in the table in models/parts/stack.c. */
#pragma once

#include "autograd/conv.h"
#include "base/config.h"
#include "layers/parameters.h"

#define AG_MAX_LAYER_WIDTH 8192

/* What the layers have made so far. A block takes and gives [batch][frames][bins][channels]. A sequence layer takes and
 * gives [batch][frames][channels], and has one bin. */
typedef struct {
    int channels, bins;
    int frame_hop; /* input frames per frame */
} ag_image_size;

typedef struct {
    const char *name;
    size_t size; /* of the type's own struct, which `layer` points to, zeroed */
    /* Reads the entry's keys, adds tensors whose names begin with `name`, and changes `size` to that of the result.
     * Reports a fault with ag_config_reject(), and may then return early. */
    void (*build)(void *layer, ag_parameters *set, const char *name, ag_section entry, ag_image_size *size);
    ag_tensor *(*forward)(ag_tape *tape, const void *layer, ag_tensor *in);
    bool can_be_causal; /* it does not look ahead if set->causal, or its build() refuses what would */
} ag_layer_type;

/* Readers of the keys that several types share. */

float ag_read_dropout(ag_section section, const char *key);
/* The length of a list; 0, with a fault, if it is longer than `limit`. */
int ag_read_layer_count(ag_section list, int limit);
/* Reads `pool`, whose default is in pool->size, and shrinks the image by it. Returns false after a fault. */
bool ag_image_pool(ag_image_size *image, ag_pool_options *pool, ag_section section);
/* The same with `pooling` too, and no pooling by default. */
ag_pool_options ag_read_pool(ag_section section, ag_image_size *image);
/* The same for a sequence, where `pool` is one number. */
ag_pool_options ag_read_time_pool(ag_section section, ag_image_size *size);
/* Reads `bidirectional`, and returns the number of directions. A causal model has one. */
int ag_read_directions(ag_section section, const ag_parameters *set);
/* Reads `heads`, which must divide the channels. Returns 0 after a fault. */
int ag_read_heads(ag_section section, int channels);
