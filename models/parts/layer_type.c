#include "models/parts/layer_type.h"

#define MAX_FRAME_HOP 4096

float ag_read_dropout(ag_section section, const char *key)
{
    return (float)ag_config_number(section, key, 0, 0, 0.99);
}

int ag_read_layer_count(ag_section list, int limit)
{
    int count = ag_config_length(list);
    if (count <= limit)
        return count;
    ag_config_reject(list, NULL, "has %d entries; the most is %d", count, limit);
    return 0;
}

static bool shrink(ag_image_size *image, const int *window, ag_section section)
{
    if (window[1] > image->bins) {
        ag_config_reject(section, "pool",
                         "spans %d frequency bins, but only %d are left there; pool less, or use more bins", window[1],
                         image->bins);
        return false;
    }
    if (image->frame_hop * window[0] > MAX_FRAME_HOP) {
        ag_config_reject(section, "pool", "brings the pooling over time to %d frames; the most is %d",
                         image->frame_hop * window[0], MAX_FRAME_HOP);
        return false;
    }
    image->bins /= window[1];
    image->frame_hop *= window[0];
    return true;
}

bool ag_image_pool(ag_image_size *image, ag_pool_options *pool, ag_section section)
{
    ag_config_ints(section, "pool", pool->size, 2, 1, MAX_FRAME_HOP);
    return shrink(image, pool->size, section);
}

static ag_pool_options read_pooling(ag_section section)
{
    return (ag_pool_options){ag_config_choice(section, "pooling", (const char *const[]){"max", "average", NULL}),
                             {1, 1}};
}

ag_pool_options ag_read_pool(ag_section section, ag_image_size *image)
{
    ag_pool_options pool = read_pooling(section);
    ag_image_pool(image, &pool, section);
    return pool;
}

ag_pool_options ag_read_time_pool(ag_section section, ag_image_size *size)
{
    ag_pool_options pool = read_pooling(section);
    pool.size[0] = ag_config_int(section, "pool", 2, 1, MAX_FRAME_HOP);
    shrink(size, pool.size, section);
    return pool;
}

int ag_read_heads(ag_section section, int channels)
{
    int heads = ag_config_int(section, "heads", 8, 1, AG_MAX_LAYER_WIDTH);
    if (channels > AG_MAX_LAYER_WIDTH)
        ag_config_reject(section, NULL, "would attend over %d channels; the most is %d, so put a linear layer first",
                         channels, AG_MAX_LAYER_WIDTH);
    else if (channels % heads)
        ag_config_reject(section, "heads",
                         "is %d, which does not divide the layer's %d channels; change it, or put a linear layer first",
                         heads, channels);
    else
        return heads;
    return 0;
}

int ag_read_directions(ag_section section, const ag_parameters *set)
{
    bool both = ag_config_bool(section, "bidirectional", !set->causal);
    if (both && set->causal)
        ag_config_reject(section, "bidirectional",
                         "makes the layer look ahead, but the model is causal; set it to false");
    return both ? 2 : 1;
}
