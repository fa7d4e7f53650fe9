/* A head is the inference side of a task. It is one file in infer/heads/ and one line in the table in infer/head.c. */
#pragma once

#include "models/model.h"
#include "spatial/features/features.h"

typedef struct ag_predictor ag_predictor;

/* A stretch of the input, at the model's rate. Its results are `steps` rows of framing.width values. */
typedef struct {
    ag_tape *tape;
    const ag_predictor *predictor;
    /* framing.context_samples, the steps' samples, and the context again, with zeros outside the signal. It is a copy
     * that the head may change. */
    ag_audio audio;
    int steps;
    bool continues;      /* a causal model's chunk that follows the last one, and does not start a signal */
    const void *request; /* the head's own extra inputs, such as a direction: see ag_stream_request() */
    void *state;         /* this stream's, from the head's state_new() */
    ag_feature_workspace *workspace;
} ag_chunk;

typedef struct {
    const char *name;     /* the config's `task` */
    const char *command;  /* the one that runs such a model, for messages */
    bool has_classes;     /* its results are per class, so its data must name them */
    size_t settings_size; /* of the head's own struct, which predictor->settings points to, zeroed */
    /* Reads its keys of `output`, and fills predictor->framing and the spec's inputs and outputs for one training
     * example. It may call ag_predictor_use_features(), and change predictor->channels. It may leave a bad key's error
     * in the config and still return true. */
    bool (*configure)(ag_predictor *predictor, ag_section output, ag_model_spec *spec, ag_error *error);
    /* Writes rows[chunk->steps][framing.width]. A step without gradients has begun on the tape, and the head may begin
     * further ones unless the model is causal. Its scratch comes from the tape: it must not allocate, or change the
     * predictor. */
    void (*run)(ag_chunk *chunk, float *rows);
    void (*destroy)(ag_predictor *predictor); /* optional: frees what the settings point to */
    /* Optional: the head's state for one stream, whose chunks have at most `longest_samples`. */
    void *(*state_new)(const ag_predictor *predictor, int64_t longest_samples);
    void (*state_free)(void *state);
} ag_head;

/* Reads `task` from a config's root. */
const ag_head *ag_head_of(ag_section root);

/* The chunk's features, [1][frames][bands][channels], on its tape. */
ag_tensor *ag_chunk_features(const ag_chunk *chunk);
/* Whether every sample of one step is zero. */
bool ag_chunk_step_is_silent(const ag_chunk *chunk, int step);
