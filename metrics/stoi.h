/* Short-time objective intelligibility (Taal et al. 2011): from about 0 for speech that cannot be understood, to 1. */
#pragma once

#include "base/error.h"

#include <stdint.h>

/* Frames 40 dB below the reference's loudest are left out, so the signals are read twice. Memory is constant. */
#define AG_STOI_PASSES 2

typedef struct ag_stoi ag_stoi;

ag_stoi *ag_stoi_new(int rate_hz, ag_error *error);
void ag_stoi_free(ag_stoi *stoi); /* NULL is fine */

void ag_stoi_add(ag_stoi *stoi, const float *reference, const float *estimate, int64_t count);
/* The last pass returns the score, and the next call then starts on new signals. The score is NaN if the reference
 * sounds for less than 0.4 s. */
double ag_stoi_end_pass(ag_stoi *stoi);

/* All passes over signals that are in memory. */
double ag_stoi_of(ag_stoi *stoi, const float *reference, const float *estimate, int64_t count);
