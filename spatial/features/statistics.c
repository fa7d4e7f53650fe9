#include "spatial/features/statistics.h"

#include "base/memory.h"

#include <math.h>

ag_feature_statistics ag_feature_statistics_new(int width)
{
    return (ag_feature_statistics){
        .width = width, .sum = AG_NEW(double, width), .sum_of_squares = AG_NEW(double, width)};
}

void ag_feature_statistics_free(ag_feature_statistics *statistics)
{
    free(statistics->sum);
    free(statistics->sum_of_squares);
    *statistics = (ag_feature_statistics){0};
}

void ag_feature_statistics_add(ag_feature_statistics *statistics, const float *values, int64_t frames)
{
    const int width = statistics->width;
    double *sum = statistics->sum, *sum_of_squares = statistics->sum_of_squares;
    for (int64_t frame = 0; frame < frames; frame++, values += width) {
#pragma omp simd
        for (int i = 0; i < width; i++) {
            sum[i] += values[i];
            sum_of_squares[i] += (double)values[i] * values[i];
        }
    }
    statistics->frames += frames;
}

void ag_feature_statistics_result(const ag_feature_statistics *statistics, float *mean, float *deviation)
{
    double frames = (double)AG_MAX(statistics->frames, 1);
    for (int i = 0; i < statistics->width; i++) {
        double average = statistics->sum[i] / frames;
        double variance = statistics->sum_of_squares[i] / frames - average * average;
        bool varies = variance > 1e-10 * average * average && variance > 1e-24; /* by more than rounding */
        mean[i] = (float)average;
        deviation[i] = varies ? (float)sqrt(variance) : 1;
    }
}
