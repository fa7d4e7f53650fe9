/* Nodes, attributes and constants. Field numbers are those of onnx.proto. */
#include "autograd/onnx/graph.h"

#include <string.h>

enum { NODE_ATTRIBUTE = 5 };
enum { ATTRIBUTE_NAME = 1, ATTRIBUTE_TYPE = 20 };
/* An attribute of type t keeps its value in field t + 1. */
typedef enum { FLOAT = 1, INT = 2, STRING = 3, FLOATS = 6, INTS = 7, STRINGS = 8 } attribute_type;

ag_onnx_value ag_onnx_add_entry(ag_onnx *graph, ag_onnx_entry entry)
{
    graph->entries = ag_grow(graph->entries, &graph->entry_capacity, graph->entry_count + 1, sizeof entry);
    entry.in_loop = graph->open_loop != 0;
    graph->entries[graph->entry_count] = entry;
    return graph->entry_count++;
}

ag_onnx_value ag_onnx_emit_list(ag_onnx *graph, const char *type, const ag_onnx_value *inputs, int count)
{
    while (count > 1 && !inputs[count - 1])
        count--;
    ag_onnx_value *copy = memcpy(AG_NEW(ag_onnx_value, count), inputs, count * sizeof *inputs);
    return ag_onnx_add_entry(graph, (ag_onnx_entry){.type = type, .inputs = copy, .input_count = count});
}

ag_onnx_value ag_onnx_further_output(ag_onnx *graph, ag_onnx_value value)
{
    graph->entries[value].further_outputs++;
    assert(value + graph->entries[value].further_outputs == graph->entry_count);
    return ag_onnx_emit(graph, NULL, value);
}

static void set(ag_onnx *graph, ag_onnx_value value, const char *name, attribute_type type, const void *items,
                int count)
{
    ag_message attribute = {0};
    int field = (int)type + 1;
    ag_message_string(&attribute, ATTRIBUTE_NAME, name);
    for (int i = 0; i < count; i++) {
        if (type == FLOAT || type == FLOATS)
            ag_message_float(&attribute, field, ((const float *)items)[i]);
        else if (type == INT || type == INTS)
            ag_message_integer(&attribute, field, ((const int *)items)[i]);
        else
            ag_message_string(&attribute, field, ((const char *const *)items)[i]);
    }
    ag_message_integer(&attribute, ATTRIBUTE_TYPE, type);
    ag_message_nest(&graph->entries[value].attributes, NODE_ATTRIBUTE, &attribute);
}

void ag_onnx_set_int(ag_onnx *graph, ag_onnx_value value, const char *name, int integer)
{
    set(graph, value, name, INT, &integer, 1);
}

void ag_onnx_set_ints(ag_onnx *graph, ag_onnx_value value, const char *name, const int *integers, int count)
{
    set(graph, value, name, INTS, integers, count);
}

void ag_onnx_set_float(ag_onnx *graph, ag_onnx_value value, const char *name, float number)
{
    set(graph, value, name, FLOAT, &number, 1);
}

void ag_onnx_set_floats(ag_onnx *graph, ag_onnx_value value, const char *name, const float *numbers, int count)
{
    set(graph, value, name, FLOATS, numbers, count);
}

void ag_onnx_set_string(ag_onnx *graph, ag_onnx_value value, const char *name, const char *string)
{
    set(graph, value, name, STRING, (const void *)&string, 1);
}

void ag_onnx_set_strings(ag_onnx *graph, ag_onnx_value value, const char *name, const char *const *strings, int count)
{
    set(graph, value, name, STRINGS, (const void *)strings, count);
}

ag_onnx_value ag_onnx_floats(ag_onnx *graph, const float *values, ag_shape shape)
{
    int64_t count = ag_shape_elements(shape);
    float *copy = memcpy(AG_NEW(float, count), values, count * sizeof *values);
    return ag_onnx_add_entry(graph, (ag_onnx_entry){.data = copy, .owns_data = true, .shape = shape});
}

ag_onnx_value ag_onnx_integers(ag_onnx *graph, const int *values, int count)
{
    int64_t *wide = AG_NEW(int64_t, count);
    for (int i = 0; i < count; i++)
        wide[i] = values[i];
    return ag_onnx_add_entry(
        graph, (ag_onnx_entry){.data = wide, .owns_data = true, .integers = true, .shape = AG_SHAPE(count)});
}

ag_onnx_value ag_onnx_transpose(ag_onnx *graph, ag_onnx_value in, ag_shape order)
{
    ag_shape earlier = graph->entries[in].order;
    bool moves = false;
    for (int axis = 0; axis < order.rank; axis++) {
        if (earlier.rank)
            order.size[axis] = earlier.size[order.size[axis]];
        moves = moves || order.size[axis] != axis;
    }
    if (earlier.rank)
        in = graph->entries[in].inputs[0];
    if (!moves)
        return in;
    ag_onnx_value out = ag_onnx_emit(graph, "Transpose", in);
    ag_onnx_set_ints(graph, out, "perm", order.size, order.rank);
    graph->entries[out].order = order;
    return out;
}

static ag_onnx_value move_axis(ag_onnx *graph, ag_onnx_value in, int rank, int from, int to)
{
    ag_shape order = {.rank = rank};
    for (int axis = 0, next = 0; axis < rank; axis++) {
        next += axis != to && next == from;
        order.size[axis] = axis == to ? from : next++;
    }
    return ag_onnx_transpose(graph, in, order);
}

ag_onnx_value ag_onnx_channels_first(ag_onnx *graph, ag_onnx_value in, int rank)
{
    return move_axis(graph, in, rank, rank - 1, 1);
}

ag_onnx_value ag_onnx_channels_last(ag_onnx *graph, ag_onnx_value in, int rank)
{
    return move_axis(graph, in, rank, 1, rank - 1);
}

/* Emits a node. If all its inputs are Transpose nodes of one order, it reads their inputs instead, and returns that
 * `order` for the caller to apply to the result. Otherwise `order` has rank 0. */
static ag_onnx_value emit_behind_transposes(ag_onnx *graph, const char *type, const ag_onnx_value *inputs, int count,
                                            ag_shape *order)
{
    *order = graph->entries[inputs[0]].order;
    for (int i = 1; i < count; i++)
        if (!ag_same_shape(*order, graph->entries[inputs[i]].order))
            *order = AG_SCALAR;
    ag_onnx_value out = ag_onnx_emit_list(graph, type, inputs, count);
    for (int i = 0; i < count && order->rank; i++)
        graph->entries[out].inputs[i] = graph->entries[inputs[i]].inputs[0];
    return out;
}

ag_onnx_value ag_onnx_combine(ag_onnx *graph, const char *type, const ag_onnx_value *inputs, int count)
{
    ag_shape order;
    ag_onnx_value out = emit_behind_transposes(graph, type, inputs, count, &order);
    return ag_onnx_transpose(graph, out, order);
}

ag_onnx_value ag_onnx_map(ag_onnx *graph, const char *type, ag_onnx_value in)
{
    return ag_onnx_combine(graph, type, &in, 1);
}

ag_onnx_value ag_onnx_concatenate(ag_onnx *graph, const ag_onnx_value *parts, int count, int axis)
{
    ag_shape order;
    ag_onnx_value out = emit_behind_transposes(graph, "Concat", parts, count, &order);
    ag_onnx_set_int(graph, out, "axis", order.rank ? order.size[axis] : axis);
    return ag_onnx_transpose(graph, out, order);
}

ag_onnx_value ag_onnx_slice(ag_onnx *graph, ag_onnx_value in, int axis, ag_onnx_value start, ag_onnx_value end)
{
    ag_shape order = graph->entries[in].order;
    if (order.rank) {
        in = graph->entries[in].inputs[0];
        axis = order.size[axis];
    }
    return ag_onnx_transpose(graph, ag_onnx_emit(graph, "Slice", in, start, end, ag_onnx_list(graph, axis)), order);
}

ag_onnx_value ag_onnx_size(ag_onnx *graph, ag_onnx_value in, int axis)
{
    if (graph->entries[in].order.rank) {
        axis = graph->entries[in].order.size[axis];
        in = graph->entries[in].inputs[0];
    }
    ag_onnx_value size = ag_onnx_emit(graph, "Shape", in);
    ag_onnx_set_int(graph, size, "start", axis);
    ag_onnx_set_int(graph, size, "end", axis + 1);
    return size;
}

ag_onnx_value ag_onnx_loop_begin(ag_onnx *graph)
{
    assert(!graph->open_loop);
    graph->open_loop = ag_onnx_add_entry(graph, (ag_onnx_entry){0});
    ag_onnx_add_entry(graph, (ag_onnx_entry){0}); /* the condition, which stays true */
    return graph->open_loop;
}

ag_onnx_value ag_onnx_loop_end(ag_onnx *graph, ag_onnx_value turns, ag_onnx_value result)
{
    ag_onnx_value body = graph->open_loop;
    graph->open_loop = 0;
    ag_onnx_value condition = ag_onnx_emit(graph, "Equal", turns, turns);
    graph->open_loop = body;
    ag_onnx_emit(graph, "Identity", body + 1);
    ag_onnx_emit(graph, "Identity", result);
    graph->open_loop = 0;
    ag_onnx_value loop = ag_onnx_emit(graph, "Loop", turns, condition);
    graph->entries[loop].body = body;
    return loop;
}
