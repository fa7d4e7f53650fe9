/* The state of a causal network, as further inputs and outputs of the graph. */
#include "autograd/onnx/graph.h"

#include "base/text.h"

/* A part of the state may have several rows for each example. Its port then splits the first axis, so that the batch is
 * the only size that varies. */
static ag_shape port_shape(const ag_onnx *graph, const ag_tensor *part)
{
    int batch = ag_size(graph->source->inputs[0].tensors[0], 0), rows = ag_size(part, 0) / batch;
    ag_shape shape = {1, {-1}};
    if (rows > 1)
        shape.size[shape.rank++] = rows;
    for (int axis = 1; axis < part->shape.rank; axis++)
        shape.size[shape.rank++] = ag_size(part, axis);
    return shape;
}

ag_onnx_value ag_onnx_state(ag_onnx *graph, const ag_node *node, int index)
{
    graph->states = ag_grow(graph->states, &graph->state_capacity, graph->state_count + 1, sizeof *graph->states);
    ag_onnx_state_port *state = &graph->states[graph->state_count];
    *state = (ag_onnx_state_port){.part = node->inputs[index],
                                  .shape = port_shape(graph, node->inputs[index]),
                                  .name = ag_string("state_%d", graph->state_count),
                                  .next_name = ag_string("next_state_%d", graph->state_count)};
    graph->state_count++;
    return ag_onnx_add_entry(graph, (ag_onnx_entry){.name = state->name});
}

void ag_onnx_next_state(ag_onnx *graph, const ag_node *node, int index, ag_onnx_value value)
{
    ag_onnx_state_port *state = graph->states;
    while (state->part != node->inputs[index])
        state++;
    state->next = ag_onnx_emit(graph, "Reshape", value, ag_onnx_integers(graph, state->shape.size, state->shape.rank));
    graph->entries[state->next].name = state->next_name;
}
