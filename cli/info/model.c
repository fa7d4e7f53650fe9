/* Model files, checkpoints, and safetensors files from elsewhere. */
#include "base/json.h"
#include "base/memory.h"
#include "cli/info/info.h"
#include "infer/stream.h"
#include "train/run/checkpoint.h"
#include "train/shipped.h"

static void drop_steps(void *context, const float *rows, int64_t first, int count)
{
    (void)context, (void)rows, (void)first, (void)count;
}

/* The longest that a result waits for input at the model's own rate. */
static double latency_seconds(const ag_predictor *predictor)
{
    ag_error error;
    ag_stream *stream = ag_stream_new(predictor, (ag_stream_options){.on_steps = drop_steps}, &error);
    double seconds = stream ? (double)ag_stream_latency(stream) / predictor->rate_hz : NAN;
    ag_stream_free(stream);
    return seconds;
}

static void report_predictor(ag_call *call, const ag_predictor *predictor)
{
    cJSON *names = cJSON_CreateArray();
    for (size_t i = 0; i < predictor->classes.count; i++)
        cJSON_AddItemToArray(names, cJSON_CreateString(predictor->classes.items[i]));
    const ag_framing *framing = &predictor->framing;
    ag_fact_text(call, "task", predictor->head->name);
    ag_fact_text(call, "family", predictor->model->family->name);
    ag_fact_number(call, "parameters", (double)ag_parameters_learned_values(&predictor->model->parameters));
    ag_fact_number(call, "sample_rate", predictor->rate_hz);
    ag_fact_text(call, "format", AG_CHANNEL_FORMAT_NAMES[predictor->format]);
    ag_fact_number(call, "order", predictor->order);
    ag_fact_number(call, "chunk_seconds", (double)framing->chunk_steps * framing->step_samples / predictor->rate_hz);
    ag_fact(call, "causal", cJSON_CreateBool(framing->causal));
    ag_fact_number(call, "latency_seconds", latency_seconds(predictor));
    ag_fact_number(call, "classes", (double)predictor->classes.count);
    ag_fact(call, "class_names", names);
    ag_json_put(ag_result(call), "config", cJSON_Duplicate(ag_config_root(predictor->config).node, true));
}

static bool report_checkpoint(ag_call *call, const char *path, ag_error *error)
{
    ag_checkpoint checkpoint;
    ag_predictor *predictor =
        ag_checkpoint_open(&checkpoint, path, error) ? ag_checkpoint_model(path, (ag_assignments){0}, error) : NULL;
    bool ok = predictor != NULL;
    if (ok) {
        ag_fact_text(call, "kind", "checkpoint");
        ag_fact_text(call, "path", path);
        ag_fact_number(call, "step", (double)checkpoint.state.step);
        ag_fact_number(call, "training_seconds", checkpoint.state.seconds);
        ag_fact_number(call, "best_score", checkpoint.state.best_metric);
        report_predictor(call, predictor);
    }
    ag_predictor_free(predictor);
    ag_checkpoint_close(&checkpoint);
    return ok;
}

/* Their names and shapes are what a name map for `import` is written from. */
static void report_tensors(ag_call *call, const ag_safetensors *file)
{
    ag_fact_text(call, "kind", "tensors");
    cJSON *tensors = cJSON_AddObjectToObject(ag_result(call), "tensors");
    for (const ag_stored_tensor *tensor = file->tensors; tensor < file->tensors + file->count; tensor++) {
        cJSON *entry = cJSON_AddObjectToObject(tensors, tensor->name);
        cJSON_AddStringToObject(entry, "type", tensor->type);
        char *shape = ag_json_print(
            ag_json_put(entry, "shape", cJSON_CreateIntArray(tensor->shape.size, tensor->shape.rank)), false);
        ag_say(call, "%-50s %-4s %s\n", tensor->name, tensor->type, shape);
        free(shape);
    }
}

static bool report_safetensors(ag_call *call, const char *path, ag_error *error)
{
    ag_safetensors *file = ag_safetensors_open(path, error);
    if (!file)
        return false;
    bool foreign = !ag_json_get(file->metadata, "config");
    ag_predictor *predictor = foreign ? NULL : ag_model_file_read(file, (ag_assignments){0}, error);
    bool ok = foreign || predictor;
    if (foreign) {
        report_tensors(call, file);
    } else if (predictor) {
        ag_fact_text(call, "kind", "model");
        ag_fact_text(call, "path", path);
        report_predictor(call, predictor);
    }
    ag_predictor_free(predictor);
    ag_safetensors_close(file);
    return ok;
}

bool ag_info_model(ag_call *call, const char *name, ag_error *error)
{
    char *path = ag_find_model(name, error);
    bool ok = path &&
              (ag_path_has_extension(path, ".safetensors") ? report_safetensors : report_checkpoint)(call, path, error);
    free(path);
    return ok;
}
