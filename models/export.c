#include "models/export.h"

#include "autograd/carry.h"

/* Of the first input's time axis in the spec; 0 if it has none. */
static int training_length(const ag_model *model)
{
    const ag_model_input *first = model->spec.inputs;
    return first->time_axis >= 0 ? first->shape.size[first->time_axis] : 0;
}

ag_shape ag_model_input_shape(const ag_model *model, int input, int batch, int length)
{
    const ag_model_input *own = &model->spec.inputs[input];
    ag_shape shape = {own->shape.rank + 1, {batch}};
    for (int axis = 0; axis < own->shape.rank; axis++)
        shape.size[axis + 1] = own->shape.size[axis] + (axis == own->time_axis ? length - training_length(model) : 0);
    return shape;
}

/* Lengths far enough apart that every axis derived from time differs too, with different remainders after pooling. */
static int traced_length(const ag_model *model, int trace)
{
    int unit = AG_MAX(model->shortest_input, model->time_alignment);
    int longest = AG_MAX(AG_MAX(training_length(model), 8 * unit), 32);
    return (int[AG_ONNX_TRACES]){longest + unit / 2, longest * 3 / 5 + 1, longest / 3 + 2}[trace];
}

bool ag_model_export_onnx(const ag_model *model, const char *path, const cJSON *metadata,
                          const ag_onnx_wrapper *wrapper, ag_error *error)
{
    static const int BATCHES[AG_ONNX_TRACES] = {2, 3, 5}; /* an axis of 1 would hide broadcasts and copies */
    ag_onnx_name inputs[AG_MAX_MODEL_INPUTS], *weights = AG_NEW(ag_onnx_name, model->parameters.count);
    ag_onnx_source source = {.inputs = inputs,
                             .input_count = model->spec.input_count,
                             .weights = weights,
                             .weight_count = model->parameters.count,
                             .output = {"output"},
                             .wrapper = wrapper,
                             .metadata = metadata};
    for (int i = 0; i < source.weight_count; i++)
        weights[i] = (ag_onnx_name){model->parameters.items[i].name, {model->parameters.items[i].tensor}};

    ag_tape *tapes[AG_ONNX_TRACES];
    for (int trace = 0; trace < AG_ONNX_TRACES; trace++) {
        ag_tensor *tensors[AG_MAX_MODEL_INPUTS];
        ag_random random = ag_random_at(0, trace);
        source.tapes[trace] = tapes[trace] = ag_tape_create();
        ag_tape_begin(tapes[trace],
                      (ag_step){.trace = true, .carry = model->parameters.causal ? ag_carry_new() : NULL});
        for (int i = 0; i < source.input_count; i++) {
            ag_shape shape = ag_model_input_shape(model, i, BATCHES[trace], traced_length(model, trace));
            inputs[i].name = model->spec.inputs[i].name;
            inputs[i].tensors[trace] = tensors[i] = ag_empty(tapes[trace], shape);
            for (int64_t at = 0, count = ag_shape_elements(shape); at < count; at++)
                tensors[i]->data[at] = (float)ag_random_uniform(&random, -1, 1);
        }
        source.output.tensors[trace] = ag_model_forward(tapes[trace], model, tensors);
    }
    bool ok = ag_onnx_write(path, &source, error);
    for (int trace = 0; trace < AG_ONNX_TRACES; trace++) {
        ag_carry_free(ag_tape_step(tapes[trace])->carry);
        ag_tape_free(tapes[trace]);
    }
    free(weights);
    return ok;
}

void ag_model_describe_spec(cJSON *object, const ag_model_spec *spec)
{
    cJSON_AddNumberToObject(object, "frames_per_output", spec->frames_per_output);
    cJSON_AddNumberToObject(object, "outputs", spec->outputs);
    cJSON *inputs = cJSON_AddArrayToObject(object, "inputs");
    for (const ag_model_input *input = spec->inputs; input < spec->inputs + spec->input_count; input++) {
        cJSON *entry = cJSON_CreateObject();
        cJSON_AddStringToObject(entry, "name", input->name);
        cJSON_AddItemToObject(entry, "shape", cJSON_CreateIntArray(input->shape.size, input->shape.rank));
        cJSON_AddNumberToObject(entry, "time_axis", input->time_axis);
        cJSON_AddItemToArray(inputs, entry);
    }
}
