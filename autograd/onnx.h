/* Building an ONNX graph (operator set 17) from traced steps. An operation's `to_onnx` rule takes the values of its
 * inputs, emits nodes, and defines the value of its output:
 *
 *     static void to_onnx(ag_onnx *graph, const ag_node *node)
 *     {
 *         ag_onnx_value out = ag_onnx_emit(graph, "Softmax", ag_onnx_input(graph, node, 0));
 *         ag_onnx_set_int(graph, out, "axis", -1);
 *         ag_onnx_define(graph, node, out);
 *     }
 *
 * Batch and time are dynamic, so a rule must never write down a size that may depend on them: it asks ag_onnx_size(),
 * ag_onnx_output_shape() or ag_onnx_follow(). Whatever the result does not need is left out of the file. */
#pragma once

#include "autograd/op.h"
#include "base/error.h"

#include <cJSON.h>

typedef int ag_onnx_value; /* 0 is an absent input */

/* A tensor that no operation made, such as a weight, becomes a constant. */
ag_onnx_value ag_onnx_input(ag_onnx *graph, const ag_node *node, int index);
ag_onnx_value ag_onnx_weight(ag_onnx *graph, const ag_tensor *tensor); /* a constant that is not a node input */
void ag_onnx_define(ag_onnx *graph, const ag_node *node, ag_onnx_value value);

/* The rule of an operation that only copies its input. Such nodes are skipped, so traces may differ in them. */
void ag_onnx_copy(ag_onnx *graph, const ag_node *node);

/* Appends a node, and returns its first output. The type and the attributes' names are not copied. */
ag_onnx_value ag_onnx_emit_list(ag_onnx *graph, const char *type, const ag_onnx_value *inputs, int count);
#define ag_onnx_emit(graph, type, ...)                                                                                 \
    ag_onnx_emit_list(graph, type, (ag_onnx_value[]){__VA_ARGS__}, AG_COUNT(((ag_onnx_value[]){__VA_ARGS__})))

/* The next output of the node that made `value`. No other node or constant may have been added since. */
ag_onnx_value ag_onnx_further_output(ag_onnx *graph, ag_onnx_value value);

/* For an input that came from ag_carried(). The first adds an input to the graph, whose first axis is the batch. The
 * second adds the output that the caller feeds back into it; `value` may have any shape with the same elements. */
ag_onnx_value ag_onnx_state(ag_onnx *graph, const ag_node *node, int index);
void ag_onnx_next_state(ag_onnx *graph, const ag_node *node, int index, ag_onnx_value value);

/* Attributes of the node that made `value`. */
void ag_onnx_set_int(ag_onnx *graph, ag_onnx_value value, const char *name, int integer);
void ag_onnx_set_ints(ag_onnx *graph, ag_onnx_value value, const char *name, const int *integers, int count);
void ag_onnx_set_float(ag_onnx *graph, ag_onnx_value value, const char *name, float number);
void ag_onnx_set_floats(ag_onnx *graph, ag_onnx_value value, const char *name, const float *numbers, int count);
void ag_onnx_set_string(ag_onnx *graph, ag_onnx_value value, const char *name, const char *string);
void ag_onnx_set_strings(ag_onnx *graph, ag_onnx_value value, const char *name, const char *const *strings, int count);

/* Constants; the values are copied. Integers make an int64 list, which is also the form of sizes and axes. */
ag_onnx_value ag_onnx_floats(ag_onnx *graph, const float *values, ag_shape shape);
ag_onnx_value ag_onnx_integers(ag_onnx *graph, const int *values, int count);
#define ag_onnx_list(graph, ...) ag_onnx_integers(graph, (int[]){__VA_ARGS__}, AG_COUNT(((int[]){__VA_ARGS__})))

/* Common nodes; their axes count from 0. Consecutive transposes merge, and the other nodes are moved ahead of a
 * transpose where possible, so a chain of convolutions stays channels-first. */
ag_onnx_value ag_onnx_transpose(ag_onnx *graph, ag_onnx_value in, ag_shape order);
ag_onnx_value ag_onnx_map(ag_onnx *graph, const char *type, ag_onnx_value in); /* a unary elementwise node */
ag_onnx_value ag_onnx_channels_first(ag_onnx *graph, ag_onnx_value in, int rank);
ag_onnx_value ag_onnx_channels_last(ag_onnx *graph, ag_onnx_value in, int rank);
ag_onnx_value ag_onnx_concatenate(ag_onnx *graph, const ag_onnx_value *parts, int count, int axis);
ag_onnx_value ag_onnx_slice(ag_onnx *graph, ag_onnx_value in, int axis, ag_onnx_value start, ag_onnx_value end);
/* An elementwise node of several inputs, such as "Add". */
ag_onnx_value ag_onnx_combine(ag_onnx *graph, const char *type, const ag_onnx_value *inputs, int count);

/* The size of an axis at run time, as a one-element list. */
ag_onnx_value ag_onnx_size(ag_onnx *graph, ag_onnx_value in, int axis);
/* An integer that may depend on batch and time, as a one-element list. `measure` gives its value for the current node
 * in each trace, and a formula in earlier tensors' sizes is fitted (see ops.h). The export fails if none fits. */
ag_onnx_value ag_onnx_follow(ag_onnx *graph, int (*measure)(const ag_node *node, int argument), int argument);
/* One axis's size, and the whole shape, of the current node's output, found by ag_onnx_follow(). */
ag_onnx_value ag_onnx_output_size(ag_onnx *graph, int axis);
ag_onnx_value ag_onnx_output_shape(ag_onnx *graph);

/* The rest is for the exporter, not for operations. */

#define AG_ONNX_TRACES 3

enum { AG_ONNX_FLOAT32 = 1, AG_ONNX_INT64 = 7, AG_ONNX_BOOL = 9 }; /* the types of elements */

/* An input or output of the file. An axis has a name if its size varies. */
typedef struct {
    const char *name;
    ag_shape shape;
    const char *axis_names[AG_MAX_RANK];
} ag_onnx_port;

/* Puts further nodes around the traced network. The file then has these ports in place of the network's. */
typedef struct {
    ag_onnx_port input, output;
    ag_onnx_value (*build)(ag_onnx *graph, ag_onnx_value input, const void *context);
    const void *context;
} ag_onnx_wrapper;

/* For a wrapper, which calls it once: emits the traced network on these inputs, and returns its output. */
ag_onnx_value ag_onnx_network(ag_onnx *graph, const ag_onnx_value *inputs);

/* The nodes between these two calls are the body of a Loop. The first returns the number of the turn, a scalar. The
 * second returns `result` of all turns, stacked along a new first axis. `turns` is a scalar from before the loop. */
ag_onnx_value ag_onnx_loop_begin(ag_onnx *graph);
ag_onnx_value ag_onnx_loop_end(ag_onnx *graph, ag_onnx_value turns, ag_onnx_value result);

typedef struct {
    const char *name;
    const ag_tensor *tensors[AG_ONNX_TRACES]; /* a weight has only the first */
} ag_onnx_name;

/* One computation, traced with different values, batches and lengths. */
typedef struct {
    const ag_tape *tapes[AG_ONNX_TRACES];
    const ag_onnx_name *inputs, *weights;
    int input_count, weight_count;
    ag_onnx_name output;
    const ag_onnx_wrapper *wrapper; /* or NULL */
    const cJSON *metadata;          /* an object of strings, or NULL */
} ag_onnx_source;

/* Writes atomically. Fails, naming the operation, if one has no ONNX form or has a size that no formula fits. */
bool ag_onnx_write(const char *path, const ag_onnx_source *source, ag_error *error);
