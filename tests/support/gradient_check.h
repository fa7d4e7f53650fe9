/* Judges backward rules by signed central differences. */
#pragma once

#include "autograd/tape.h"

/* Values drawn uniformly from low to high. Free it with ag_tensor_free(), or hand it to a check that does. */
ag_tensor *random_tensor(ag_random *random, ag_shape shape, double low, double high, bool needs_grad);

typedef struct {
    /* Runs in a training step with a fixed seed. The result may have any shape. */
    ag_tensor *(*forward)(ag_tape *tape, ag_tensor *const *inputs, const void *context);
    const void *context;
    ag_tensor *inputs[16]; /* up to the first NULL; those that need a gradient are checked */
    float step;            /* 1e-2 if 0; keep inputs further than this from a kink */
    int probes;            /* elements tried per input, 12 if 0 */
    bool keep_inputs;      /* else they are freed */
} gradient_check;

/* The largest difference between the tape's gradient and the finite difference, relative to the largest gradient of the
 * same input, or to 0.1 if that is more. Also fails a rule that overwrites a gradient instead of adding to it. */
double gradient_error(gradient_check check);

#define GRADIENT_TOLERANCE 5e-3
/* expect_gradients(.forward = f, .inputs = {a, b}); */
#define expect_gradients(...)                                                                                          \
    do {                                                                                                               \
        double found_error = gradient_error((gradient_check){__VA_ARGS__});                                            \
        cr_expect(found_error < GRADIENT_TOLERANCE, "the gradient is off by %g", found_error);                         \
    } while (0)
