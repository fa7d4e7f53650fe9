/* The inside of the tape, for the engine's own files. */
#pragma once

#include "autograd/observer.h"
#include "autograd/op.h"
#include "base/arena.h"
#include "kernels/share.h"

/* The header in front of every buffer of step memory. */
struct ag_storage {
    _Alignas(64) size_t bytes;
    int users;        /* reference count: tensors that the caller holds, and nodes that will read it */
    ag_storage *next; /* in a list of scratch or saved memory */
};

/* A rearranged copy of a frozen weight, or a tensor that was worked out from it. */
struct ag_packed {
    int key;
    float *values;
    ag_tensor *tensor;
    struct ag_packed *next;
};

struct ag_tape {
    ag_step step;
    ag_arena arena;
    char *slab; /* the block that ag_tensor and ag_node structs are allocated from; slab_bytes are left */
    size_t slab_bytes;
    ag_tensor *newest;
    ag_node *first, *last;
    ag_storage *scratch, *saved;
    uint64_t seeds_drawn;
    size_t carried_count;
    double flops[2];

    const ag_observer *observer;

    bool watching;
    const char *culprit;

    bool profiling;
    double clock_seconds;
    ag_share_times rehearsed; /* by then */
    ag_profile_row *rows;
    size_t row_count, row_capacity;
};

void *ag_step_record(ag_tape *tape, size_t bytes); /* zeroed; lasts until the next step */
void *ag_buffer_take(ag_tape *tape, size_t bytes);
void ag_buffer_give(ag_tape *tape, void *memory);
void ag_storage_release(ag_tape *tape, ag_storage *storage); /* drops one reference; NULL is fine */
void ag_storage_release_list(ag_tape *tape, ag_storage **list);
void ag_tensor_release(ag_tape *tape, ag_tensor *tensor);

/* Charges the time since the last charge to an operation. Without an operation, only restarts the clock. */
void ag_profile_charge(ag_tape *tape, const ag_op *op, ag_shape shape, bool backward, double flops);
void ag_watch_values(ag_tape *tape, const ag_op *op, const float *values, int64_t count);
