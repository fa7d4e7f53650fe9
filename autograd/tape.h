/* The tape: the record of one step's operations, and the owner of that step's tensors and memory.
 * One tape serves one thread at a time; its operations share their work among that thread's OpenMP team. */
#pragma once

#include "autograd/tensor.h"
#include "base/random.h"

typedef struct ag_tape ag_tape;
typedef struct ag_carry ag_carry;

typedef enum { AG_F32, AG_BF16 } ag_precision;

typedef struct {
    bool gradients; /* record what ag_backward() needs */
    bool training;  /* batch statistics and dropout */
    bool trace;     /* record every operation and view, unfused, and keep every value: for relevance and export */
    ag_precision precision;
    uint64_t seed;         /* of this step's dropout */
    int64_t first_example; /* where this batch starts in the whole batch, so that a split batch draws the same masks */
    ag_carry *carry;       /* or NULL: see autograd/carry.h */

    /* Optional: sums `values` over the processes that share the batch, for synchronised batch statistics. */
    void (*sum_across)(void *context, double *values, int count);
    /* Optional: called during ag_backward() when a parameter's gradient is complete. */
    void (*gradient_ready)(void *context, ag_tensor *parameter);
    void *context;
} ag_step;

ag_tape *ag_tape_create(void);
void ag_tape_free(ag_tape *tape);

/* Starts a step. Every tensor of the step before is gone, and its memory is used again. */
void ag_tape_begin(ag_tape *tape, ag_step step);
const ag_step *ag_tape_step(const ag_tape *tape);

/* Tensors that live until the next step. */
ag_tensor *ag_empty(ag_tape *tape, ag_shape shape);
ag_tensor *ag_zeros(ag_tape *tape, ag_shape shape);
ag_tensor *ag_wrap(ag_tape *tape, const float *values, ag_shape shape); /* borrows `values` for the step */

/* Frees memory early. ag_release_since() says that the caller has no more use for the tensors made since the mark,
 * except those listed (NULLs are skipped). What the backward pass needs stays until it has been used. */
typedef struct {
    ag_tensor *newest;
} ag_mark;
ag_mark ag_tape_mark(const ag_tape *tape);
void ag_release_except(ag_tape *tape, ag_mark mark, ag_tensor *const *kept, int count);
#define ag_release_since(tape, mark, ...)                                                                              \
    ag_release_except(tape, mark, (ag_tensor *[]){__VA_ARGS__},                                                        \
                      sizeof((ag_tensor *[]){__VA_ARGS__}) / sizeof(ag_tensor *))

/* Adds `scale` times the gradient of the scalar `loss` to the gradient of every tensor that needs one and is no
 * operation's result. Unless the step is traced, it frees every result but the loss, so read their values first. */
void ag_backward(ag_tape *tape, ag_tensor *loss, float scale);

/* The most step memory that the current step has held at once. */
size_t ag_tape_peak_bytes(const ag_tape *tape);

/* Diagnosis. While watching, the tape checks every result and gradient, and keeps the name of the first operation that
 * gave a value that is not finite (NULL if none did in this step). */
void ag_tape_watch(ag_tape *tape, bool on);
const char *ag_tape_culprit(const ag_tape *tape);

/* Profiling. While on, time and work add up per operation, output shape and pass, across steps. */
typedef struct {
    const char *name;
    ag_shape shape;
    bool backward;
    int64_t calls;
    double seconds, flops;
    double shared_seconds, longest_seconds; /* as in ag_share_times */
} ag_profile_row;
void ag_tape_profile(ag_tape *tape, bool on);
const ag_profile_row *ag_tape_profile_rows(const ag_tape *tape, int *count);
