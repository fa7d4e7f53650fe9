/* The ONNX graph in memory, private to this folder. */
#pragma once

#include "autograd/onnx.h"
#include "autograd/onnx/protobuf.h"

/* A value is a graph input, a constant, or the output of a node. */
typedef struct {
    const char *name; /* NULL if a number serves as its name */

    const void *data; /* of a constant */
    bool owns_data, integers;
    ag_shape shape;

    const char *type; /* of a node */
    ag_onnx_value *inputs;
    int input_count;
    ag_message attributes;
    ag_shape order; /* of a Transpose; rank 0 otherwise */
    bool needed, in_loop;
    int further_outputs; /* the entries that follow */
    /* Of a Loop: the first of its body's two inputs. The body's two outputs are the entries just before the Loop. */
    ag_onnx_value body;
} ag_onnx_entry;

/* Maps a tensor, as it appears in each trace, to its ONNX value. */
typedef struct {
    const ag_tensor *tensors[AG_ONNX_TRACES];
    ag_onnx_value value;
} ag_onnx_binding;

/* One part of a causal network's state. */
typedef struct {
    const ag_tensor *part;
    ag_shape shape; /* with -1 for the batch */
    char *name, *next_name;
    ag_onnx_value next;
} ag_onnx_state_port;

struct ag_onnx {
    const ag_onnx_source *source;
    ag_onnx_entry *entries; /* the first is unused */
    int entry_count;
    ag_onnx_binding *bindings;
    int binding_count;
    ag_onnx_state_port *states;
    int state_count;
    size_t entry_capacity, binding_capacity, state_capacity;
    const ag_node *current[AG_ONNX_TRACES];
    ag_onnx_value open_loop; /* the `body` of the Loop that is being built, or 0 */
    ag_error *error;
    bool failed;
    const char *fault; /* why the current node cannot be exported; follows 'the operation "name"' in the message */
};

ag_onnx_value ag_onnx_add_entry(ag_onnx *graph, ag_onnx_entry entry);
bool ag_onnx_write_file(ag_onnx *graph, ag_onnx_value result, const char *path, ag_error *error);
