/* The scores of the `encoding` task: each method's, on each kind of array. */
#pragma once

#include "metrics/spectral.h"
#include "train/task.h"

typedef enum {
    AG_ENCODED_BY_MODEL,
    AG_ENCODED_STATICALLY,
    AG_ENCODED_BY_ORACLE,
    AG_ENCODING_METHODS
} ag_encoding_method;

/* Validation fills only the SI-SDR, of the first two methods. */
typedef struct {
    bool on_phone, binaural;
    struct {
        double si_sdr_db; /* the mean of the channels' */
        ag_binaural_errors binaural;
        ag_spectral_scores spectral;
    } methods[AG_ENCODING_METHODS];
} ag_encoding_outcome;

cJSON *ag_encoding_score(const ag_objective *objective, const ag_outcome *outcomes, int64_t count, bool thorough);
void ag_encoding_describe(ag_text *text, const cJSON *scores);
