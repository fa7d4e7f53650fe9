/* One run of one case of the kernel harness. */
#pragma once

#include "autograd/op.h"

typedef struct {
    ag_tape *tape;
    ag_random random;
    bool timed;
    const float *noise;
    int64_t noise_count;
    ag_tensor *inputs[16];
    int input_count;
    float *results;
    size_t result_count, result_capacity;
    size_t result_ends[64]; /* each result is judged against its own greatest value */
    int result_parts;
} trial;

/* A size: `full` when the run is timed, else drawn from 1 to `most`, so that every remainder turns up. */
int trial_size(trial *t, int most, int full);
/* Normal noise, in step memory that the case may overwrite; and as a tensor whose gradient is a result. */
float *trial_noise(trial *t, int64_t count);
ag_tensor *trial_input(trial *t, ag_shape shape);

void trial_result(trial *t, const float *values, int64_t count);
/* Takes `out` as a result, and the gradients that noise flowing back into it gives. */
void trial_backward(trial *t, ag_tensor *out);

typedef struct {
    const char *group; /* the file in kernels/isa/ */
    const char *name;
    void (*run)(trial *t);
    double tolerance; /* relative to the greatest value; 0 for the default */
} kernel_case;

/* Both end with a case without a group. */
extern const kernel_case NETWORK_CASES[], SIGNAL_CASES[];
