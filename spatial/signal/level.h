/* Levels of plain samples. */
#pragma once

#include <stdint.h>

double ag_energy(const float *samples, int64_t count); /* the sum of squares */

/* The RMS of the loudest 100 ms frame. A last, short frame counts as if silence filled it. */
double ag_loudest_rms(const float *samples, int64_t count, int rate_hz);

/* The level of a signal so far, which forgets its distant past. Initialise with {0}. */
typedef struct {
    double sum, weight;
} ag_running_level;

/* Adds the mean square of the next `seconds`, and returns the mean square so far, with this part. Digital silence does
 * not count, so the result is 0 only until the first sound. */
double ag_running_level_add(ag_running_level *level, double mean_square, double seconds);
