/* Finds how an integer depends on the batch and the length, from the values that it takes in the traces. Each formula
 * has at most one free constant, so the other traces confirm it. */
#include "autograd/onnx/graph.h"

#define MAX_SIZES 256

typedef struct {
    int64_t in_trace[AG_ONNX_TRACES];
    ag_onnx_value value;
    int axis;
} known_size;

/* Whether wanted = size * scale + offset in every trace. */
static bool fits(const int64_t *wanted, const int64_t *size, int64_t scale, int64_t offset)
{
    for (int trace = 0; trace < AG_ONNX_TRACES; trace++)
        if (wanted[trace] != size[trace] * scale + offset)
            return false;
    return true;
}

static bool is_constant(const int64_t *values)
{
    return fits(values, values, 0, values[0]);
}

static void note_sizes(known_size *known, int *count, const ag_onnx_binding *binding)
{
    for (int axis = 0; axis < binding->tensors[0]->shape.rank && *count < MAX_SIZES; axis++) {
        known_size size = {.value = binding->value, .axis = axis};
        for (int trace = 0; trace < AG_ONNX_TRACES; trace++)
            size.in_trace[trace] = binding->tensors[trace]->shape.size[axis];
        bool fresh = !is_constant(size.in_trace);
        for (int i = 0; i < *count && fresh; i++)
            fresh = !fits(size.in_trace, known[i].in_trace, 1, 0);
        if (fresh)
            known[(*count)++] = size;
    }
}

/* Every distinct size that varies. Where several tensors have it, the node's own inputs are the surest source. */
static int known_sizes(const ag_onnx *graph, known_size *known)
{
    const ag_node *node = graph->current[0];
    int count = 0;
    for (int input = 0; input < node->input_count; input++)
        for (int i = 0; i < graph->binding_count; i++)
            if (graph->bindings[i].tensors[0] == node->inputs[input])
                note_sizes(known, &count, &graph->bindings[i]);
    for (int i = 0; i < graph->binding_count; i++)
        note_sizes(known, &count, &graph->bindings[i]);
    return count;
}

static ag_onnx_value value_of(ag_onnx *graph, const known_size *size)
{
    return ag_onnx_size(graph, size->value, size->axis);
}

static ag_onnx_value scaled(ag_onnx *graph, ag_onnx_value size, int64_t scale)
{
    return scale == 1 ? size : ag_onnx_emit(graph, "Mul", size, ag_onnx_list(graph, (int)scale));
}

static ag_onnx_value formula_for(ag_onnx *graph, const int64_t *wanted)
{
    known_size known[MAX_SIZES];
    int count = known_sizes(graph, known);
    for (const known_size *size = known; size < known + count; size++)
        if (fits(wanted, size->in_trace, 1, 0))
            return value_of(graph, size);
    for (const known_size *size = known; size < known + count; size++) {
        int64_t scale = wanted[0] / AG_MAX(size->in_trace[0], 1), offset = wanted[0] - size->in_trace[0];
        if (fits(wanted, size->in_trace, scale, 0))
            return scaled(graph, value_of(graph, size), scale);
        if (fits(wanted, size->in_trace, 1, offset))
            return ag_onnx_emit(graph, "Add", value_of(graph, size), ag_onnx_list(graph, (int)offset));
    }
    for (const known_size *a = known; a < known + count; a++)
        for (const known_size *b = a; b < known + count; b++) {
            int64_t product[AG_ONNX_TRACES];
            for (int trace = 0; trace < AG_ONNX_TRACES; trace++)
                product[trace] = a->in_trace[trace] * b->in_trace[trace];
            int64_t scale = wanted[0] / AG_MAX(product[0], 1);
            if (fits(wanted, product, scale, 0))
                return scaled(graph, ag_onnx_emit(graph, "Mul", value_of(graph, a), value_of(graph, b)), scale);
        }
    graph->fault = "has a size that cannot be worked out from the batch and the length";
    return ag_onnx_list(graph, 0);
}

ag_onnx_value ag_onnx_follow(ag_onnx *graph, int (*measure)(const ag_node *node, int argument), int argument)
{
    int64_t wanted[AG_ONNX_TRACES];
    for (int trace = 0; trace < AG_ONNX_TRACES; trace++)
        wanted[trace] = measure(graph->current[trace], argument);
    return is_constant(wanted) ? ag_onnx_list(graph, (int)wanted[0]) : formula_for(graph, wanted);
}

static int output_size(const ag_node *node, int axis)
{
    return ag_size(node->output, axis);
}

ag_onnx_value ag_onnx_output_size(ag_onnx *graph, int axis)
{
    return ag_onnx_follow(graph, output_size, axis);
}

ag_onnx_value ag_onnx_output_shape(ag_onnx *graph)
{
    ag_onnx_value sizes[AG_MAX_RANK];
    int rank = graph->current[0]->output->shape.rank;
    for (int axis = 0; axis < rank; axis++)
        sizes[axis] = ag_onnx_output_size(graph, axis);
    return rank ? ag_onnx_concatenate(graph, sizes, rank, 0) : ag_onnx_integers(graph, NULL, 0);
}
