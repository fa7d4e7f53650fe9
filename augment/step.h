/* What an augmentation provides. A new one is a file that defines an ag_augment_step_type, and a line in pipeline.c. */
#pragma once

#include "augment/augment.h"

typedef struct ag_augment_step ag_augment_step;

typedef struct {
    const char *name;
    size_t settings_size;
    /* Reads its keys into step->settings, and may change step->order_out. Errors go through ag_config_reject(). */
    void (*configure)(ag_augment_step *step, ag_section section);
    void (*release)(void *settings); /* or NULL */

    /* Set exactly one of these three. `second` is another scene that has been through the earlier steps. */
    void (*on_waveform)(const ag_augment_step *step, const ag_augment_example *example);
    void (*on_pair)(const ag_augment_step *step, const ag_augment_example *example, const ag_augment_example *second);
    void (*on_features)(const ag_augment_step *step, const ag_augment_features *features, ag_random *random);
} ag_augment_step_type;

struct ag_augment_step {
    const ag_augment_step_type *type;
    double probability;
    ag_channel_format format;
    int order_in, order_out;
    bool keeps_omni; /* it changes neither the omnidirectional channel nor the labels; set by configure() */
    void *settings;
};

/* State that starts as zeros and persists across the blocks of one example. A step must make the same calls in each
 * block. The pointer is valid until the next call. Returns `otherwise` if the example does not come in blocks. */
void *ag_step_carry(const ag_augment_example *example, void *otherwise, size_t size);

static inline double ag_draw_within(ag_random *random, ag_range range)
{
    return ag_random_uniform(random, range.low, range.high);
}

static inline double ag_gain_of_db(double decibels)
{
    return pow(10, decibels / 20);
}
