/* Walks all traces in lockstep, and calls each operation's ONNX rule. */
#include "autograd/onnx/graph.h"

#include <string.h>

static void add_binding(ag_onnx *graph, const ag_tensor *const *tensors, ag_onnx_value value)
{
    graph->bindings =
        ag_grow(graph->bindings, &graph->binding_capacity, graph->binding_count + 1, sizeof *graph->bindings);
    ag_onnx_binding *binding = &graph->bindings[graph->binding_count++];
    binding->value = value;
    for (int trace = 0; trace < AG_ONNX_TRACES; trace++)
        binding->tensors[trace] = tensors[trace];
}

static bool is_copy(const ag_node *node)
{
    return node && node->op->to_onnx == ag_onnx_copy;
}

static ag_onnx_value find(const ag_onnx *graph, const ag_tensor *tensor)
{
    while (tensor && is_copy(tensor->producer))
        tensor = tensor->producer->inputs[0];
    for (int i = graph->binding_count - 1; i >= 0; i--)
        if (graph->bindings[i].tensors[0] == tensor)
            return graph->bindings[i].value;
    return 0;
}

static bool same_values(const ag_tensor *a, const ag_tensor *b)
{
    return a == b ||
           (ag_same_shape(a->shape, b->shape) && !memcmp(ag_data(a), ag_data(b), sizeof(float) * ag_elements(a)));
}

ag_onnx_value ag_onnx_weight(ag_onnx *graph, const ag_tensor *tensor)
{
    ag_onnx_value value = find(graph, tensor);
    if (value)
        return value;
    ag_onnx_entry constant = {.data = ag_data(tensor), .shape = tensor->shape};
    for (int i = 0; i < graph->source->weight_count; i++)
        if (graph->source->weights[i].tensors[0] == tensor)
            constant.name = graph->source->weights[i].name;
    value = ag_onnx_add_entry(graph, constant);
    add_binding(graph, (const ag_tensor *[AG_ONNX_TRACES]){tensor, tensor, tensor}, value);
    return value;
}

ag_onnx_value ag_onnx_input(ag_onnx *graph, const ag_node *node, int index)
{
    assert(node == graph->current[0] && index < node->input_count);
    const ag_tensor *tensor = node->inputs[index];
    ag_onnx_value value = find(graph, tensor);
    if (value || !tensor)
        return value;
    for (int trace = 1; trace < AG_ONNX_TRACES; trace++)
        if (!same_values(tensor, graph->current[trace]->inputs[index]))
            graph->fault = "reads values that depend on the input, but that no operation made";
    return ag_onnx_weight(graph, tensor);
}

void ag_onnx_define(ag_onnx *graph, const ag_node *node, ag_onnx_value value)
{
    assert(node == graph->current[0] && value);
    const ag_tensor *tensors[AG_ONNX_TRACES];
    for (int trace = 0; trace < AG_ONNX_TRACES; trace++)
        tensors[trace] = graph->current[trace]->output;
    add_binding(graph, tensors, value);
}

void ag_onnx_copy(ag_onnx *graph, const ag_node *node)
{
    ag_onnx_define(graph, node, ag_onnx_input(graph, node, 0));
}

static bool traces_agree(const ag_node *const *nodes)
{
    for (int trace = 1; trace < AG_ONNX_TRACES; trace++) {
        const ag_node *a = nodes[0], *b = nodes[trace];
        if (a && b ? a->op != b->op || a->input_count != b->input_count : a != b)
            return false;
    }
    return true;
}

static bool walk(ag_onnx *graph, ag_error *error)
{
    for (int trace = 0; trace < AG_ONNX_TRACES; trace++)
        graph->current[trace] = ag_tape_first(graph->source->tapes[trace]);
    for (;;) {
        for (int trace = 0; trace < AG_ONNX_TRACES; trace++)
            while (is_copy(graph->current[trace]))
                graph->current[trace] = graph->current[trace]->next;
        const ag_node *node = graph->current[0];
        if (!traces_agree(graph->current))
            return ag_fail(error, "the network takes different steps for different batches or lengths, from \"%s\" on",
                           node ? node->op->name : "its end");
        if (!node)
            return true;
        if (node->op->to_onnx)
            node->op->to_onnx(graph, node);
        else
            graph->fault = "has no ONNX form";
        if (graph->fault)
            return ag_fail(error, "the operation \"%s\" %s", node->op->name, graph->fault);
        for (int trace = 0; trace < AG_ONNX_TRACES; trace++)
            graph->current[trace] = graph->current[trace]->next;
    }
}

ag_onnx_value ag_onnx_network(ag_onnx *graph, const ag_onnx_value *inputs)
{
    const ag_onnx_source *source = graph->source;
    for (int i = 0; i < source->input_count; i++)
        add_binding(graph, source->inputs[i].tensors, inputs[i]);
    graph->failed = !walk(graph, graph->error);
    ag_onnx_value output = graph->failed ? inputs[0] : find(graph, source->output.tensors[0]);
    assert(output);
    return output;
}

static ag_onnx_value build(ag_onnx *graph)
{
    const ag_onnx_source *source = graph->source;
    const ag_onnx_wrapper *wrapper = source->wrapper;
    if (wrapper)
        return wrapper->build(graph, ag_onnx_add_entry(graph, (ag_onnx_entry){.name = wrapper->input.name}),
                              wrapper->context);
    ag_onnx_value *inputs = AG_NEW(ag_onnx_value, source->input_count);
    for (int i = 0; i < source->input_count; i++)
        inputs[i] = ag_onnx_add_entry(graph, (ag_onnx_entry){.name = source->inputs[i].name});
    ag_onnx_value output = ag_onnx_network(graph, inputs);
    free(inputs);
    return output;
}

bool ag_onnx_write(const char *path, const ag_onnx_source *source, ag_error *error)
{
    ag_onnx graph = {.source = source, .error = error};
    ag_onnx_add_entry(&graph, (ag_onnx_entry){.name = ""});
    ag_onnx_value last = build(&graph), result = ag_onnx_emit(&graph, "Identity", last);
    graph.entries[result].name = source->wrapper ? source->wrapper->output.name : source->output.name;
    bool ok = !graph.failed && ag_onnx_write_file(&graph, result, path, error);
    for (int i = 0; i < graph.entry_count; i++) {
        if (graph.entries[i].owns_data)
            free((void *)graph.entries[i].data);
        free(graph.entries[i].inputs);
        free(graph.entries[i].attributes.bytes);
    }
    for (int i = 0; i < graph.state_count; i++) {
        free(graph.states[i].name);
        free(graph.states[i].next_name);
    }
    free(graph.states);
    free(graph.entries);
    free(graph.bindings);
    return ok;
}
