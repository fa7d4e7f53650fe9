/* A network, built from a config's `model` section and from what its task supplies. A family is one file that defines
 * an ag_family, and one line in the table in model.c. */
#pragma once

#include "base/config.h"
#include "layers/linear.h"
#include "spatial/geometry/grid.h"

#define AG_MAX_MODEL_INPUTS 4

typedef struct {
    const char *name; /* in an exported graph, such as "features" */
    ag_shape shape;   /* of one example, without the batch axis */
    int time_axis;    /* the axis of `shape` that may have any length, or -1 */
} ag_model_input;

/* What the task tells the model. `crnn` and `rd3net` take one input of [time][frequency][channels], and give
 * [batch][time / frames_per_output][outputs]. */
typedef struct {
    ag_model_input inputs[AG_MAX_MODEL_INPUTS];
    int input_count;
    int outputs;        /* the size of the result's last axis */
    int classes;        /* if those outputs are per class, as [...][classes]; else 0 */
    bool distance;      /* whether a class's values end with its distance */
    int vector_classes; /* the number of classes if the outputs are one track, [x, y(, z)(, distance)][classes]; else 0
                         */
    int frames_per_output; /* input frames per label; 0 keeps the rate that the network's pooling leaves */
    const ag_grid *grid;   /* the directions that the outputs stand for, or NULL; read while building */
    float output_bias;     /* added to the initial bias of the last layer */
    uint64_t seed;
    bool inference;    /* as in ag_parameters */
    double free_bytes; /* if not 0, a network whose weights could not be trained in this much memory is refused */
} ag_model_spec;

/* Rows of a linear layer that belong to classes: from `first` on, they are [groups][classes][run]. */
typedef struct {
    ag_linear_layer layer;
    int first, groups, run;
} ag_class_rows;

#define AG_MAX_CLASS_ROWS 4

typedef struct ag_model ag_model;

typedef struct {
    const char *name;
    /* For separation and encoding, the front end in infer/heads/ that makes its inputs. NULL if it takes features. */
    const char *front_end;
    bool can_be_causal; /* it does not look ahead if parameters.causal, or its build() refuses what would */
    size_t size;        /* of the family's own struct, which model->net points to, zeroed */
    /* Reads the section's keys, adds the layers to model->parameters and sets the timing. Reports an error with
     * ag_config_reject(), and may then return early. */
    void (*build)(ag_model *model, ag_section section);
    /* inputs: as in the spec, each with a batch axis in front */
    ag_tensor *(*forward)(ag_tape *tape, const ag_model *model, ag_tensor *const *inputs);

    /* Only encoding families have these. Optional: replaces the inputs that lack a time axis, in `fixed`, by whatever
     * follows from them alone, so that no chunk of a stream computes that again. */
    void (*precompute)(ag_tape *tape, const ag_model *model, ag_tensor **fixed);
    /* The forward pass on the inputs with a time axis, followed by `fixed`. Unless `attention` is NULL, the weight that
     * the model gives each direction is added to it. */
    ag_tensor *(*infer)(ag_tape *tape, const ag_model *model, ag_tensor *const *inputs, float *attention);
} ag_family;

struct ag_model {
    const ag_family *family;
    ag_model_spec spec;
    ag_parameters parameters;
    void *net;
    void **allocations;
    size_t allocation_count, allocation_capacity;
    ag_class_rows class_rows[AG_MAX_CLASS_ROWS]; /* so that another model can take them by the classes' names */
    int class_rows_count;

    /* Timing, in steps of the first input's time axis. Each is 1 unless the family sets it. */
    int time_stride;    /* per step of the result */
    int time_alignment; /* chunks that start at multiples of this see the same pooling windows */
    int shortest_input;
};

/* Reads `family`, which must take one of these front ends. They end with NULL, and the first gives the default.
 * `reason` ends the message that refuses any other family; the default is then returned. */
const ag_family *ag_family_for(ag_section section, const char *const *front_ends, const char *reason);

/* Refuses unknown keys in the section. The config may be freed afterwards. */
ag_model *ag_model_create(ag_section section, const ag_model_spec *spec, ag_error *error);
void ag_model_free(ag_model *model);

/* For a family's build(). The memory is zeroed, and is freed with the model. */
void *ag_model_allocate(ag_model *model, size_t size);
void ag_model_add_class_rows(ag_model *model, ag_class_rows rows);

/* Releases all intermediate tensors. */
ag_tensor *ag_model_forward(ag_tape *tape, const ag_model *model, ag_tensor *const *inputs);
