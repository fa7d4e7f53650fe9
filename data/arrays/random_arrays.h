/* Random arrays under the spacing rules of Heikkinen et al.: in free field, and on phone-shaped boxes. */
#pragma once

#include "data/store/selection.h"
#include "spatial/arrays/array.h"

#define AG_MAX_PHONES 16

typedef struct {
    /* From the config. */
    int count, microphones;
    double phone_share;
    int phone_count;
    ag_vec3 phone_sizes_m[AG_MAX_PHONES];
    /* Once open. */
    ag_array *items;
    ag_response_table *tables[AG_MAX_PHONES];
} ag_random_arrays;

ag_random_arrays ag_random_arrays_read(ag_settings settings);
/* Splits share no array. On the phones, they share no microphone position either. */
bool ag_random_arrays_open(ag_random_arrays *arrays, const ag_data_context *context, ag_error *error);
void ag_random_arrays_free(ag_random_arrays *arrays);

/* The `detail` of an example of the `arrays` source. Its audio is the microphones', its target the ideal AmbiX, and its
 * directions those of the sources. */
typedef struct {
    const ag_array *array;
    const ag_array *head; /* for binaural measures, or NULL */
} ag_array_scene;

/* A condition of some such examples: the gain limit in dB to encode them with, in place of the model's. */
#define AG_ARRAY_MAX_GAIN "max_gain_db"
