/* The graph as a ModelProto. Field numbers follow onnx.proto. Weights are written straight from their tensors. */
#include "base/file.h"
#include "autograd/onnx/graph.h"

#define IR_VERSION 8
#define OPERATOR_SET 17
#define NAME_SIZE 32

enum {
    MODEL_IR = 1,
    MODEL_PRODUCER = 2,
    MODEL_PRODUCER_VERSION = 3,
    MODEL_GRAPH = 7,
    MODEL_OPSET = 8,
    MODEL_METADATA = 14
};
enum { OPSET_VERSION = 2, ENTRY_KEY = 1, ENTRY_VALUE = 2 };
enum { GRAPH_NODE = 1, GRAPH_NAME = 2, GRAPH_INITIALIZER = 5, GRAPH_INPUT = 11, GRAPH_OUTPUT = 12 };
enum { NODE_INPUT = 1, NODE_OUTPUT = 2, NODE_TYPE = 4, NODE_ATTRIBUTE = 5 };
enum { ATTRIBUTE_NAME = 1, ATTRIBUTE_GRAPH = 6, ATTRIBUTE_TYPE = 20, GRAPH_TYPE = 5 };
enum { TENSOR_DIMS = 1, TENSOR_TYPE = 2, TENSOR_NAME = 8, TENSOR_RAW = 9 };
enum { INFO_NAME = 1, INFO_TYPE = 2, TYPE_TENSOR = 1, TYPE_ELEMENT = 1, TYPE_SHAPE = 2 };
enum { SHAPE_DIM = 1, DIM_VALUE = 1, DIM_NAME = 2 };

static void put_name(ag_message *message, int field, const ag_onnx *graph, ag_onnx_value value)
{
    char numbered[NAME_SIZE];
    snprintf(numbered, sizeof numbered, "v%d", value);
    ag_message_string(message, field, graph->entries[value].name ? graph->entries[value].name : numbered);
}

static bool same_size(const ag_onnx_name *a, int axis_a, const ag_onnx_name *b, int axis_b)
{
    for (int trace = 0; trace < AG_ONNX_TRACES; trace++)
        if (ag_size(a->tensors[trace], axis_a) != ag_size(b->tensors[trace], axis_b))
            return false;
    return true;
}

/* A size that varies is "batch", or "time" if the first input has it too, or else is named `own_time`. */
static ag_onnx_port traced_port(const ag_onnx_name *traced, const ag_onnx_name *first_input, const char *own_time)
{
    ag_onnx_port port = {.name = traced->name, .shape = traced->tensors[0]->shape};
    for (int axis = 0; axis < port.shape.rank; axis++) {
        for (int trace = 1; trace < AG_ONNX_TRACES; trace++)
            if (ag_size(traced->tensors[trace], axis) != port.shape.size[axis])
                port.axis_names[axis] = own_time;
        for (int other = 0; port.axis_names[axis] && other < first_input->tensors[0]->shape.rank; other++)
            if (same_size(traced, axis, first_input, other))
                port.axis_names[axis] = other == 0 ? "batch" : "time";
    }
    return port;
}

/* A rank below 0 leaves the shape open. */
static void put_port(ag_message *body, int field, ag_onnx_port port, int element)
{
    ag_message info = {0}, type = {0}, tensor = {0}, shape = {0}, dimension = {0};
    for (int axis = 0; axis < port.shape.rank; axis++) {
        if (port.axis_names[axis])
            ag_message_string(&dimension, DIM_NAME, port.axis_names[axis]);
        else
            ag_message_integer(&dimension, DIM_VALUE, port.shape.size[axis]);
        ag_message_nest(&shape, SHAPE_DIM, &dimension);
    }
    ag_message_integer(&tensor, TYPE_ELEMENT, element);
    if (port.shape.rank >= 0)
        ag_message_nest(&tensor, TYPE_SHAPE, &shape);
    ag_message_nest(&type, TYPE_TENSOR, &tensor);
    ag_message_string(&info, INFO_NAME, port.name);
    ag_message_nest(&info, INFO_TYPE, &type);
    ag_message_nest(body, field, &info);
}

static void put_traced_port(ag_message *body, int field, const ag_onnx_name *traced, const ag_onnx_source *source)
{
    char *own_time = ag_string("%s_time", traced->name);
    put_port(body, field, traced_port(traced, source->inputs, own_time), AG_ONNX_FLOAT32);
    free(own_time);
}

static void put_loop_port(ag_message *body, int field, ag_onnx_value value, int element)
{
    char name[NAME_SIZE];
    snprintf(name, sizeof name, "v%d", value);
    put_port(body, field, (ag_onnx_port){.name = name, .shape.rank = element == AG_ONNX_FLOAT32 ? -1 : 0}, element);
}

static void put_nodes(ag_message *body, const ag_onnx *graph, ag_onnx_value first, ag_onnx_value end, bool in_loop);

static void put_loop_body(ag_message *node, const ag_onnx *graph, ag_onnx_value loop)
{
    ag_message attribute = {0}, body = {0};
    ag_onnx_value first = graph->entries[loop].body;
    put_nodes(&body, graph, first, loop, true);
    ag_message_string(&body, GRAPH_NAME, "body");
    put_loop_port(&body, GRAPH_INPUT, first, AG_ONNX_INT64);
    put_loop_port(&body, GRAPH_INPUT, first + 1, AG_ONNX_BOOL);
    put_loop_port(&body, GRAPH_OUTPUT, loop - 2, AG_ONNX_BOOL);
    put_loop_port(&body, GRAPH_OUTPUT, loop - 1, AG_ONNX_FLOAT32);
    ag_message_string(&attribute, ATTRIBUTE_NAME, "body");
    ag_message_nest(&attribute, ATTRIBUTE_GRAPH, &body);
    ag_message_integer(&attribute, ATTRIBUTE_TYPE, GRAPH_TYPE);
    ag_message_nest(node, NODE_ATTRIBUTE, &attribute);
}

static void put_nodes(ag_message *body, const ag_onnx *graph, ag_onnx_value first, ag_onnx_value end, bool in_loop)
{
    for (ag_onnx_value value = first; value < end; value++) {
        const ag_onnx_entry *entry = &graph->entries[value];
        if (!entry->needed || !entry->type || entry->in_loop != in_loop)
            continue;
        ag_message node = {0};
        for (int i = 0; i < entry->input_count; i++)
            put_name(&node, NODE_INPUT, graph, entry->inputs[i]);
        for (int i = 0; i <= entry->further_outputs; i++)
            put_name(&node, NODE_OUTPUT, graph, value + i);
        ag_message_string(&node, NODE_TYPE, entry->type);
        ag_message_append(&node, entry->attributes.bytes, entry->attributes.size);
        if (entry->body)
            put_loop_body(&node, graph, value);
        ag_message_nest(body, GRAPH_NODE, &node);
    }
}

/* All of the graph but its constants. */
static ag_message graph_body(const ag_onnx *graph)
{
    const ag_onnx_source *source = graph->source;
    ag_message body = {0};
    put_nodes(&body, graph, 1, graph->entry_count, false);
    ag_message_string(&body, GRAPH_NAME, "ambigrad");
    if (source->wrapper) {
        put_port(&body, GRAPH_INPUT, source->wrapper->input, AG_ONNX_FLOAT32);
        put_port(&body, GRAPH_OUTPUT, source->wrapper->output, AG_ONNX_FLOAT32);
        return body;
    }
    for (int i = 0; i < source->input_count; i++)
        put_traced_port(&body, GRAPH_INPUT, &source->inputs[i], source);
    put_traced_port(&body, GRAPH_OUTPUT, &source->output, source);
    for (const ag_onnx_state_port *state = graph->states; state && state < graph->states + graph->state_count;
         state++) {
        put_port(&body, GRAPH_INPUT, (ag_onnx_port){state->name, state->shape, {"batch"}}, AG_ONNX_FLOAT32);
        put_port(&body, GRAPH_OUTPUT, (ag_onnx_port){state->next_name, state->shape, {"batch"}}, AG_ONNX_FLOAT32);
    }
    return body;
}

/* These return the number of bytes, and only count them if the stream is NULL. */
static size_t flush(ag_message *message, FILE *stream)
{
    if (stream)
        fwrite(message->bytes, 1, message->size, stream);
    free(message->bytes);
    return message->size;
}

static size_t write_constants(const ag_onnx *graph, FILE *stream)
{
    size_t total = 0;
    for (ag_onnx_value value = 1; value < graph->entry_count; value++) {
        const ag_onnx_entry *entry = &graph->entries[value];
        if (!entry->needed || !entry->data)
            continue;
        size_t bytes = ag_shape_elements(entry->shape) * (entry->integers ? sizeof(int64_t) : sizeof(float));
        ag_message opening = {0}, tensor = {0};
        for (int axis = 0; axis < entry->shape.rank; axis++)
            ag_message_integer(&tensor, TENSOR_DIMS, entry->shape.size[axis]);
        ag_message_integer(&tensor, TENSOR_TYPE, entry->integers ? AG_ONNX_INT64 : AG_ONNX_FLOAT32);
        put_name(&tensor, TENSOR_NAME, graph, value);
        ag_message_open(&tensor, TENSOR_RAW, bytes);
        ag_message_open(&opening, GRAPH_INITIALIZER, tensor.size + bytes);
        total += flush(&opening, stream);
        total += flush(&tensor, stream) + bytes;
        if (stream)
            fwrite(entry->data, 1, bytes, stream);
    }
    return total;
}

/* All of the model up to the bytes of its graph. */
static ag_message model_opening(const cJSON *metadata, size_t graph_bytes)
{
    ag_message model = {0}, inner = {0};
    ag_message_integer(&model, MODEL_IR, IR_VERSION);
    ag_message_string(&model, MODEL_PRODUCER, "ambigrad");
    ag_message_string(&model, MODEL_PRODUCER_VERSION, AG_VERSION);
    ag_message_integer(&inner, OPSET_VERSION, OPERATOR_SET);
    ag_message_nest(&model, MODEL_OPSET, &inner);
    for (const cJSON *item = metadata ? metadata->child : NULL; item; item = item->next) {
        ag_message_string(&inner, ENTRY_KEY, item->string);
        ag_message_string(&inner, ENTRY_VALUE, item->valuestring);
        ag_message_nest(&model, MODEL_METADATA, &inner);
    }
    ag_message_open(&model, MODEL_GRAPH, graph_bytes);
    return model;
}

bool ag_onnx_write_file(ag_onnx *graph, ag_onnx_value result, const char *path, ag_error *error)
{
    graph->entries[result].needed = true;
    for (int i = 0; i < graph->state_count; i++)
        graph->entries[graph->states[i].next].needed = true;
    for (ag_onnx_entry *entry = &graph->entries[result]; entry > graph->entries; entry--) {
        for (int i = 0; i < entry->input_count && entry->needed; i++)
            graph->entries[entry->inputs[i]].needed = true;
        if (entry->body)
            entry[-1].needed = entry[-2].needed = entry->needed;
    }

    ag_message body = graph_body(graph);
    size_t graph_bytes = body.size + write_constants(graph, NULL);
    ag_message opening = model_opening(graph->source->metadata, graph_bytes);
    ag_output *output = NULL;
    if (opening.size + graph_bytes > INT32_MAX)
        ag_fail(error, "%s would pass the 2 GB that an ONNX file can hold", path);
    else
        output = ag_output_begin(path, error);
    FILE *stream = output ? ag_output_stream(output) : NULL;
    flush(&opening, stream);
    flush(&body, stream);
    write_constants(graph, stream);
    return output && ag_output_commit(output, error);
}
