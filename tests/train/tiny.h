/* The tiny SELD experiment of tests/fixtures/tasks/seld.json, in the test's folder. */
#pragma once

#include "tests/data/toy.h"
#include "train/experiment.h"

#define TINY_CLASSES 3

/* Writes tiny.json, and sounds/ with a tone for each class. */
void tiny_files(void);

/* `assignments` are those of --set, separated by spaces. Neither of these needs tiny_files(). */
void tiny_read(ag_experiment *experiment, const char *assignments);
/* The same, with the data open and the feature statistics measured. */
void tiny_open(ag_experiment *experiment, const char *assignments);

/* All of a network's tensors in one list, which lasts until the test ends. */
float *tiny_values(const ag_predictor *predictor, int64_t *count);
bool tiny_same_weights(const ag_predictor *a, const ag_predictor *b);
/* The same for any two MODEL names within the test's folder. */
bool tiny_same_models(const char *name_a, const char *name_b);

/* The lines of a run's log that have `key`, as a list. */
const cJSON *tiny_log(const char *run, const char *key);
/* Inverts the first byte of `bytes` where they first occur in a file. */
void tiny_damage(const char *name, const void *bytes, size_t size);
