#include "spatial/signal/level.h"

#include "base/memory.h"
#include "spatial/events.h"

double ag_energy(const float *samples, int64_t count)
{
    double total = 0;
#pragma omp simd reduction(+ : total) simdlen(8)
    for (int64_t i = 0; i < count; i++)
        total += (double)samples[i] * samples[i];
    return total;
}

double ag_loudest_rms(const float *samples, int64_t count, int rate_hz)
{
    int64_t frame = rate_hz / AG_LABEL_FRAMES_PER_SECOND;
    double loudest = 0;
    for (int64_t start = 0; start < count; start += frame)
        loudest = fmax(loudest, ag_energy(samples + start, AG_MIN(frame, count - start)));
    return sqrt(loudest / (double)frame);
}

double ag_running_level_add(ag_running_level *level, double mean_square, double seconds)
{
    const double memory_s = 2, decay = exp(-seconds / memory_s);
    if (mean_square > 0)
        *level = (ag_running_level){decay * level->sum + mean_square, decay * level->weight + 1};
    return level->weight > 0 ? level->sum / level->weight : 0;
}
