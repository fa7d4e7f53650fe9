/* ONNX's recurrent operators put time first, stack the directions, and order the gates differently. */
#include "autograd/ops/sequence/recurrent.h"

#include <string.h>

/* Stacks `count` of each direction's four weights, from `first` on, as [directions][rows] or
 * [directions][rows][columns]. */
static ag_onnx_value stacked(ag_onnx *graph, const ag_node *node, const int *order, int first, int count)
{
    const ag_recurrence *run = node->state;
    const ag_tensor *sample = node->inputs[1 + first];
    ag_shape shape = {sample->shape.rank + 1,
                      {run->options.directions, count * ag_size(sample, 0), ag_columns(sample)}};
    int64_t gate_size = ag_elements(sample) / run->cell.gate_count;
    float *values = AG_NEW(float, ag_shape_elements(shape)), *to = values;
    for (int direction = 0; direction < run->options.directions; direction++)
        for (int weight = first; weight < first + count; weight++)
            for (int gate = 0; gate < run->cell.gate_count; gate++, to += gate_size)
                memcpy(to, ag_data(node->inputs[1 + 4 * direction + weight]) + order[gate] * gate_size,
                       sizeof(float) * gate_size);
    ag_onnx_value constant = ag_onnx_floats(graph, values, shape);
    free(values);
    return constant;
}

enum { FIRST_CARRIED = 5 }; /* among the node's inputs */

static ag_onnx_value initial_state(ag_onnx *graph, const ag_node *node, int part)
{
    const ag_recurrence *run = node->state;
    if (!run->carried[part])
        return 0;
    ag_onnx_value state = ag_onnx_state(graph, node, FIRST_CARRIED + part);
    return ag_onnx_emit(graph, "Reshape", state, ag_onnx_list(graph, 1, -1, run->size));
}

static void use_hard_sigmoid(ag_onnx *graph, ag_onnx_value cells, const ag_recurrence *run)
{
    int each = run->cell.has_cell ? 3 : 2, directions = run->options.directions;
    const char *names[6];
    for (int i = 0; i < each * directions; i++)
        names[i] = i % each ? "Tanh" : "HardSigmoid";
    ag_onnx_set_strings(graph, cells, "activations", names, each * directions);
    ag_onnx_set_floats(graph, cells, "activation_alpha", (float[]){0.2F, 0.2F}, directions);
    ag_onnx_set_floats(graph, cells, "activation_beta", (float[]){0.5F, 0.5F}, directions);
}

ag_onnx_value ag_recurrent_to_onnx(ag_onnx *graph, const ag_node *node, const char *type, const int *order)
{
    const ag_recurrence *run = node->state;
    ag_onnx_value in = ag_onnx_transpose(graph, ag_onnx_input(graph, node, 0), AG_SHAPE(1, 0, 2));
    ag_onnx_value input_weight = stacked(graph, node, order, 0, 1), hidden_weight = stacked(graph, node, order, 1, 1);
    ag_onnx_value biases = stacked(graph, node, order, 2, 2), initial[2], final[2] = {0};
    for (int part = 0; part < 2; part++)
        initial[part] = initial_state(graph, node, part);
    ag_onnx_value cells = ag_onnx_emit(graph, type, in, input_weight, hidden_weight, biases, 0, initial[0], initial[1]);
    for (int part = 0; part < 2 && initial[part]; part++)
        final[part] = ag_onnx_further_output(graph, cells);
    for (int part = 0; part < 2 && initial[part]; part++)
        ag_onnx_next_state(graph, node, FIRST_CARRIED + part, final[part]);
    ag_onnx_set_int(graph, cells, "hidden_size", run->size);
    ag_onnx_set_string(graph, cells, "direction", run->options.directions == 2 ? "bidirectional" : "forward");
    if (run->options.hard_sigmoid)
        use_hard_sigmoid(graph, cells, run);
    /* From [time][directions][batch][size]. The last transpose is one that a following layer can cancel. */
    ag_onnx_value out = ag_onnx_transpose(graph, cells, AG_SHAPE(0, 2, 1, 3));
    out = ag_onnx_emit(graph, "Reshape", out, ag_onnx_list(graph, 0, 0, ag_columns(node->output)));
    ag_onnx_define(graph, node, ag_onnx_transpose(graph, out, AG_SHAPE(1, 0, 2)));
    return cells;
}
