/* `make bench-live`: streams noise through a model on one thread, in blocks of 10 ms, through the public interface. */
#include "base/memory.h"
#include "base/random.h"
#include "base/threads.h"
#include "metrics/median.h"
#include "tests/support/allocations.h"

#include <ambigrad/infer.h>
#include <stdio.h>

enum { BLOCKS_PER_SECOND = 100, DIFFERENT_BLOCKS = 997 };

/* Fills `times`, and returns the number of allocations. */
static long stream(double *times, size_t blocks, ambigrad_model *model)
{
    const int64_t frames = ambigrad_rate_hz(model) / BLOCKS_PER_SECOND, values = frames * ambigrad_channels(model);
    float *noise = AG_NEW(float, DIFFERENT_BLOCKS *values), *out = AG_NEW(float, frames *ambigrad_step_values(model));
    ag_random random = ag_random_at(0, 0);
    for (int64_t i = 0; i < DIFFERENT_BLOCKS * values; i++) /* with bursts, and stretches of digital silence */
        noise[i] = 0.02F * (float)(i / values / 70 % 5) * (float)ag_random_normal(&random);
    long before = ag_test_allocations();
    for (size_t block = 0; block < blocks; block++) {
        double start = ag_clock_seconds();
        ambigrad_push(model, noise + block % DIFFERENT_BLOCKS * values, frames);
        while (ambigrad_pull(model, out, frames) > 0)
            continue;
        times[block] = ag_clock_seconds() - start;
    }
    long allocations = ag_test_allocations() - before;
    free(noise);
    free(out);
    return allocations;
}

int main(int argc, char **argv)
{
    double seconds = argc == 3 ? strtod(argv[2], NULL) : 0, total = 0;
    ambigrad_model *model = seconds >= 10 && seconds <= 1e5 ? ambigrad_open(argv[1], 0, 0, NULL) : NULL;
    if (!model) {
        fprintf(stderr, "usage: bench-live MODEL SECONDS, with at least 10 seconds\n%s\n", ambigrad_error());
        return 2;
    }
    size_t blocks = (size_t)(seconds * BLOCKS_PER_SECOND);
    double *times = AG_NEW(double, blocks);
    long allocations = stream(times, blocks, model);
    for (size_t block = 0; block < blocks; block++)
        total += times[block];
    ag_median_of(times, blocks); /* sorts them */
    printf("%s: a latency of %.0f ms\n  %.0f s ran %.0f times as fast as real time, with %ld allocations\n"
           "  99.9%% of the 10 ms blocks took under %.2f ms, and the slowest %.2f ms\n",
           argv[1], 1e3 * (double)ambigrad_latency_frames(model) / ambigrad_rate_hz(model), seconds, seconds / total,
           allocations, 1e3 * times[blocks - blocks / 1000], 1e3 * times[blocks - 1]);
    free(times);
    ambigrad_close(model);
    return allocations > 0;
}
