/* The named tensors of a model, with PyTorch's names and layouts. Layers add theirs as they are built. */
#pragma once

#include "autograd/optim/optimizer.h"
#include "autograd/tape.h"
#include "base/error.h"

typedef struct {
    char *name;
    ag_tensor *tensor;
    bool learned; /* false for a buffer, such as a running mean */
    bool hidden;  /* as in ag_optimized: any learned matrix but that of a layer named "output", unless marked outer */
    double rate_factor; /* as in ag_optimized */
} ag_parameter;

/* Start from {.seed = ...}. The set owns its tensors, so layers need no clean-up of their own. */
typedef struct {
    uint64_t seed;
    bool inference;     /* the values will be loaded and never trained: no gradients, and no random initialisation */
    bool causal;        /* layers that are added must not look ahead on axis 1, which is time */
    int64_t max_values; /* if not 0, a tighter upper limit on `values` */
    ag_parameter *items;
    int count;
    size_t capacity;
    ag_tensor **tables;
    size_t table_count, table_capacity;
    int64_t values; /* elements requested. Past AG_LIMIT_TENSOR_ELEMENTS, tensors are dummies and the set unusable */
} ag_parameters;

void ag_parameters_free(ag_parameters *set);

/* Adds the tensor "prefix.name", or "name" if the prefix is empty. Random values depend on the seed and that name. */
ag_tensor *ag_add_uniform(ag_parameters *set, const char *prefix, const char *name, ag_shape shape, double bound);
ag_tensor *ag_add_constant(ag_parameters *set, const char *prefix, const char *name, ag_shape shape, float value);
ag_tensor *ag_add_buffer(ag_parameters *set, const char *prefix, const char *name, ag_shape shape, float value);
/* A zeroed tensor for constants computed from the config. It is freed with the set, but is unnamed and not saved. */
ag_tensor *ag_add_table(ag_parameters *set, ag_shape shape);

ag_tensor *ag_parameters_find(const ag_parameters *set, const char *name); /* NULL if there is none */
int64_t ag_parameters_learned_values(const ag_parameters *set);
/* Marks a matrix as an embedding or an output layer, which Muon leaves to AdamW. Returns the tensor. */
ag_tensor *ag_parameters_mark_outer(ag_parameters *set, ag_tensor *tensor);
/* An optimiser for the learned tensors, in their order. */
ag_optimizer *ag_parameters_optimizer(const ag_parameters *set, ag_optimizer_options options);
/* Promises that no value changes from now on, so that operations may keep packed forms of the weights. */
void ag_parameters_freeze(ag_parameters *set);

/* A formatted prefix that lasts to the end of the enclosing block: AG_NAME("blocks.%d", index). */
#define AG_NAME_SIZE 128
#define AG_NAME(...) ag_format_name((char[AG_NAME_SIZE]){0}, __VA_ARGS__)
const char *ag_format_name(char *buffer, const char *format, ...) AG_PRINTF(2);
