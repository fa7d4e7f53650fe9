/* Squeeze-and-excitation as a block of its own. */
#include "layers/excitation.h"
#include "models/parts/layer_type.h"

static void build(void *layer, ag_parameters *set, const char *name, ag_section entry, ag_image_size *image)
{
    int reduction = ag_config_int(entry, "reduction", 8, 1, AG_MAX_LAYER_WIDTH);
    *(ag_excitation_layer *)layer = ag_excitation_layer_create(set, name, image->channels, reduction);
}

static ag_tensor *forward(ag_tape *tape, const void *layer, ag_tensor *in)
{
    return ag_excitation_layer_forward(tape, layer, in);
}

const ag_layer_type ag_squeeze_excitation_block_type = {"squeeze_excitation", sizeof(ag_excitation_layer), build,
                                                        forward, .can_be_causal = false};
