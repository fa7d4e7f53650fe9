/* A network with everything needed to run it: its task's head, its features and their statistics, its class names, and
 * how a long signal is cut into chunks for it. infer/model_file.h stores one, and infer/stream.h runs one. */
#pragma once

#include "base/path.h"
#include "infer/head.h"

/* Results come in steps: a label frame, a feature frame, or one sample of audio. */
typedef struct {
    /* Set by the head. */
    int step_samples;    /* of input per step */
    int width;           /* values per step */
    bool audio;          /* the steps are samples, and the values channels */
    int unit_samples;    /* per position on the network's time axis; the hop if it has features, else 1 */
    int context_samples; /* what a chunk needs to either side */
    double fade;         /* the middle fraction of two chunks' overlap that is cross-faded; 0 is a hard cut */

    /* From `output.chunk_seconds`, `output.overlap` and the network. */
    int chunk_steps, hop_steps, alignment_steps, shortest_steps;
    /* Its chunks are as short as can be, do not overlap, and carry their state over. Set before configure(). */
    bool causal;
} ag_framing;

struct ag_predictor {
    const ag_head *head;
    void *settings;
    ag_config *config;
    bool owns_config;

    int rate_hz;
    ag_channel_format format;
    int order;         /* the lowest Ambisonics order that a recording may have */
    int network_order; /* of the network's input; it differs if an augmentation changed the order */
    int channels;      /* of a chunk */
    int64_t example_samples;
    ag_paths classes;

    ag_features *features;   /* NULL if the network takes the waveform */
    float *mean, *deviation; /* [bands][channels]; NULL without statistics */
    ag_model *model;
    ag_framing framing;
};

/* The properties of a predictor that come from the data, and not from the config. */
typedef struct {
    int network_order;
    int64_t example_samples; /* the length of a training example */
    const char *const *class_names;
    int class_count;
    bool inference;    /* the weights will be loaded, and never trained */
    double free_bytes; /* as in ag_model_spec */
} ag_predictor_facts;

/* Reads `task`, `seed`, `audio`, `features`, `model` and `output`. The config must outlive the predictor. */
ag_predictor *ag_predictor_new(ag_config *config, const ag_predictor_facts *facts, ag_error *error);
void ag_predictor_free(ag_predictor *predictor);

/* For a head's configure(): reads `features`, makes them the network's first input, and sets the framing's unit and
 * context. */
bool ag_predictor_use_features(ag_predictor *predictor, ag_model_spec *spec, ag_error *error);

/* For a head's configure(): reads `output.rotations`. */
int ag_predictor_read_rotations(const ag_predictor *predictor, ag_section output, int most);

/* The fewest channels that a recording may have. Only Ambisonics may have more. */
int ag_predictor_input_channels(const ag_predictor *predictor);
/* Fails unless audio of that many channels suits a model that is not for encoding. `name` stands for the model. */
bool ag_predictor_check_channels(const ag_predictor *predictor, int channels, const char *name, ag_error *error);

/* The number of values in the features' mean, and in their deviation; 0 if the config asks for no statistics. */
int ag_predictor_statistics_width(const ag_predictor *predictor);
void ag_predictor_set_statistics(ag_predictor *predictor, const float *mean, const float *deviation);

/* Fails, naming the right command, unless the predictor has this head. `name` stands for the model. */
bool ag_predictor_check_task(const ag_predictor *predictor, const ag_head *head, const char *name, ag_error *error);
