/* Confidence intervals by leaving out one recording at a time. */
#pragma once

#include <stddef.h>

typedef struct {
    double low, high;
} ag_interval;

/* The 95% interval around the bias-corrected estimate, by Student's t, as the DCASE scorers give it.
 *
 * whole    the score of all `count` recordings, two or more
 * partial  [count]: the score without each one */
ag_interval ag_jackknife(double whole, const double *partial, size_t count);
