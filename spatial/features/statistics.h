/* The mean and standard deviation of features, per band and channel. */
#pragma once

#include <stdint.h>

typedef struct {
    int width; /* bands * channels */
    int64_t frames;
    double *sum, *sum_of_squares;
} ag_feature_statistics;

ag_feature_statistics ag_feature_statistics_new(int width);
void ag_feature_statistics_free(ag_feature_statistics *statistics);

/* values: [frames][width], from a plan that has no statistics yet. */
void ag_feature_statistics_add(ag_feature_statistics *statistics, const float *values, int64_t frames);

/* Both outputs are [width]. A value that never varied gets a deviation of 1, so that dividing by it is safe. */
void ag_feature_statistics_result(const ag_feature_statistics *statistics, float *mean, float *deviation);
