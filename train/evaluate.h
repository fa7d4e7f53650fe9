/* Scores a model on a split, with the examples shared among threads and ranks. */
#pragma once

#include "data/loader.h"
#include "train/task.h"

#include <stdatomic.h>

typedef struct {
    ag_split split;
    bool thorough; /* as in ag_trial */
    ag_progress_sink progress;
    const atomic_int *stop; /* optional: once it is set, the evaluation fails */
} ag_evaluation;

/* The task's scores, which the caller deletes. They do not depend on the number of threads or ranks. Collective. */
cJSON *ag_evaluate(const ag_objective *objective, ag_loader *loader, ag_evaluation evaluation, ag_error *error);
