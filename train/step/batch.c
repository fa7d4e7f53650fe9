#include "train/step/batch.h"

#include "base/memory.h"

static ag_batch lay_out(const ag_experiment *experiment)
{
    const ag_model_spec *spec = &experiment->predictor->model->spec;
    ag_batch batch = {.experiment = experiment, .input_count = spec->input_count};
    for (int i = 0; i < spec->input_count; i++)
        batch.shapes[batch.tensor_count++] = spec->inputs[i].shape;
    for (int i = 0; i < experiment->objective.target_count; i++)
        batch.shapes[batch.tensor_count++] = experiment->objective.targets[i];
    return batch;
}

ag_batch ag_batch_new(const ag_experiment *experiment, int capacity)
{
    ag_batch batch = lay_out(experiment);
    batch.capacity = capacity;
    batch.names = AG_NEW(const char *, capacity);
    for (int i = 0; i < batch.tensor_count; i++)
        batch.values[i] = AG_NEW(float, capacity *ag_shape_elements(batch.shapes[i]));
    return batch;
}

void ag_batch_free(ag_batch *batch)
{
    for (int i = 0; i < batch->tensor_count; i++)
        free(batch->values[i]);
    free(batch->names);
    *batch = (ag_batch){0};
}

int64_t ag_batch_example_values(const ag_experiment *experiment)
{
    ag_batch batch = lay_out(experiment);
    int64_t values = 0;
    for (int i = 0; i < batch.tensor_count; i++)
        values += ag_shape_elements(batch.shapes[i]);
    return values;
}

static float *values_of(const ag_batch *batch, int tensor, int slot)
{
    return batch->values[tensor] + slot * ag_shape_elements(batch->shapes[tensor]);
}

static bool take_example(void *context, int index, int thread, const ag_example *example, ag_error *error)
{
    ag_batch *batch = context;
    const ag_objective *objective = &batch->experiment->objective;
    ag_slot slot = {.thread = thread};
    for (int i = 0; i < batch->input_count; i++)
        slot.inputs[i] = values_of(batch, i, index);
    for (int i = 0; i < objective->target_count; i++)
        slot.targets[i] = values_of(batch, batch->input_count + i, index);
    batch->names[index] = example->name;
    return objective->task->fill(objective, example, &slot, error);
}

bool ag_batch_load(ag_batch *batch, int64_t first, int count, ag_error *error)
{
    ag_batch_request request = {
        .split = AG_TRAIN,
        .first = first,
        .count = count,
        .augment = true,
        .features = batch->experiment->predictor->features,
        .feature_values = batch->values[0],
        .frames = batch->shapes[0].size[0],
        .sink = take_example,
        .context = batch,
    };
    return ag_loader_run(batch->experiment->loader, &request, error);
}

void ag_batch_randomize(ag_batch *batch)
{
    for (int i = 0; i < batch->tensor_count; i++) {
        ag_random random = ag_random_at(0, i);
        int64_t count = batch->capacity * ag_shape_elements(batch->shapes[i]);
        for (int64_t j = 0; j < count; j++)
            batch->values[i][j] =
                (float)(i < batch->input_count ? ag_random_normal(&random) : ag_random_uniform(&random, 0, 1));
    }
}

ag_shape ag_batched(ag_shape shape, int count)
{
    ag_shape batched = {shape.rank + 1, {count}};
    for (int axis = 0; axis < shape.rank; axis++)
        batched.size[axis + 1] = shape.size[axis];
    return batched;
}

ag_tensor *ag_batch_loss(const ag_batch *batch, ag_tape *tape, int count)
{
    const ag_objective *objective = &batch->experiment->objective;
    ag_tensor *tensors[AG_COUNT(batch->values)];
    for (int i = 0; i < batch->tensor_count; i++)
        tensors[i] = ag_wrap(tape, batch->values[i], ag_batched(batch->shapes[i], count));
    ag_tensor *output = ag_model_forward(tape, objective->predictor->model, tensors);
    return objective->task->loss(tape, objective, output, tensors, tensors + batch->input_count);
}

bool ag_batch_is_finite(const ag_batch *batch, int slot)
{
    for (int i = 0; i < batch->tensor_count; i++) {
        const float *values = values_of(batch, i, slot);
        for (int64_t j = ag_shape_elements(batch->shapes[i]); j-- > 0;)
            if (!isfinite(values[j]))
                return false;
    }
    return true;
}
