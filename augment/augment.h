/* The augmentation pipeline: the config's "augment" list, applied in its order. Steps on the waveform and its labels
 * run first, steps on features afterwards. A pipeline is read-only once built, so threads share it; each brings its own
 * workspace. A workspace grows to fit the largest example, and then allocates nothing. */
#pragma once

#include "base/config.h"
#include "base/random.h"
#include "spatial/audio.h"
#include "spatial/channel_format.h"

typedef struct ag_augment ag_augment;

/* Reads the key "augment" of a config's root, for input of its `audio.format` and of the given order. Order 0 stands
 * for a mono sound, and `root` may then be any section. Without the key the pipeline is empty, and changes nothing. */
ag_augment *ag_augment_new(ag_section root, int order, ag_error *error);
void ag_augment_free(ag_augment *augment);

int ag_augment_output_order(const ag_augment *augment);  /* the same for every example */
int ag_augment_peak_channels(const ag_augment *augment); /* the most channels that the audio has at any step */
bool ag_augment_mixes(const ag_augment *augment);        /* whether it asks for a second scene */
bool ag_augment_has_feature_steps(const ag_augment *augment);
bool ag_augment_keeps_omni(const ag_augment *augment); /* whether no step changes that channel or the labels */

/* One per thread. Initialise with {0}. */
typedef struct {
    float *samples;
    size_t capacity;
    ag_events events;
} ag_augment_workspace;

void ag_augment_workspace_free(ag_augment_workspace *workspace);

/* State that steps keep between the blocks of a long example. Initialise with {0}. Release with free(bytes). */
typedef struct {
    char *bytes;
    size_t capacity, size, used;
} ag_augment_carry;

/* Overwrites `audio`, which has the example's length, rate and input order, with another scene drawn with `random`, and
 * adds that scene's labels to `events`, which is empty. */
typedef bool ag_scene_source(void *context, ag_audio *audio, ag_events *events, ag_random *random, ag_error *error);

typedef struct {
    ag_audio *audio;   /* changed in place; needs room for ag_augment_peak_channels(), as `channels` may grow */
    ag_events *events; /* changed in place; NULL without labels */
    ag_random *random;
    ag_augment_workspace *workspace;
    ag_scene_source *second_scene; /* may be NULL unless ag_augment_mixes() */
    void *context;                 /* for second_scene */
    /* NULL unless the example comes in blocks. Then pass every block the same `carry`, and reset `random` to its state
     * before the first block. All labels, the second scene's too, come with the first block. */
    ag_augment_carry *carry;
} ag_augment_example;

/* Fails only if second_scene does. */
bool ag_augment_waveform(const ag_augment *augment, const ag_augment_example *example, ag_error *error);

/* Standardised features, so that 0 is their mean. */
typedef struct {
    float *values; /* [frames][bands][channels] */
    int frames, bands, channels;
    int lag_channels; /* how many of the last channels have lags in place of bands */
} ag_augment_features;

void ag_augment_feature_steps(const ag_augment *augment, const ag_augment_features *features, ag_random *random);

/* Brings audio that is not augmented (validation, test) to the pipeline's output order, by dropping channels or adding
 * silent ones. Its samples need room for ag_augment_peak_channels(). */
void ag_augment_match_order(const ag_augment *augment, ag_audio *audio);
