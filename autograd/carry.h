/* The state that a causal network carries from one step to the next, so that a signal can be run in pieces of any size.
 *
 * Give the same ag_carry to each step through ag_step.carry. Operations claim their parts of it in the order in which
 * they run, so every step must run the same network on the same batch. No gradient passes through it. Without one, a
 * step is a whole signal, which starts from zeros. */
#pragma once

#include "autograd/tape.h"

ag_carry *ag_carry_new(void);
void ag_carry_free(ag_carry *carry);  /* NULL is fine */
void ag_carry_clear(ag_carry *carry); /* the next step starts a new signal */

/* `in` after the `frames` that came before it on axis 1. */
ag_tensor *ag_with_past(ag_tape *tape, ag_tensor *in, int frames);

/* For an operation: its next part of the step's state, which the first step allocates as zeros. The operation reads the
 * part, and overwrites it for the next step. */
ag_tensor *ag_carried(ag_tape *tape, ag_shape shape);
