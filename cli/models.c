#include "cli/models.h"

#include "base/memory.h"
#include "train/shipped.h"

#define BLOCK_SAMPLES 16384

static const char **set_values(const ag_call *call, int *count)
{
    *count = ag_arg_count(call, "--set");
    const char **values = AG_NEW(const char *, *count);
    for (int i = 0; i < *count; i++)
        values[i] = ag_arg_text_at(call, "--set", i);
    return values;
}

bool ag_arg_experiment(ag_experiment *experiment, const ag_call *call, ag_error *error)
{
    int count;
    const char **values = set_values(call, &count);
    bool ok = ag_experiment_read(experiment, ag_arg_text(call, "CONFIG"), (ag_assignments){values, count}, error);
    free(values);
    return ok;
}

ag_predictor *ag_arg_model(const ag_call *call, const char *option, const ag_head *head, ag_error *error)
{
    int count;
    const char **values = set_values(call, &count);
    ag_predictor *predictor = ag_open_model(ag_arg_text(call, option), head, (ag_assignments){values, count}, error);
    free(values);
    return predictor;
}

bool ag_stream_file(ag_stream *stream, ag_audio_reader *reader, ag_progress *bar, ag_error *error)
{
    const ag_audio_info *info = ag_audio_reader_info(reader);
    ag_audio block = ag_audio_new(info->channels, BLOCK_SAMPLES, info->rate_hz);
    int64_t count;
    while ((count = ag_audio_reader_read(reader, &block, error)) > 0) {
        ag_stream_push(stream, block.samples, block.length, count);
        if (bar)
            ag_progress_update(bar, bar->done + (double)count / info->rate_hz);
    }
    if (count == 0)
        ag_stream_finish(stream);
    ag_audio_free(&block);
    return count == 0;
}

void ag_result_take(const ag_call *call, cJSON *object)
{
    while (object->child) {
        cJSON *item = cJSON_DetachItemViaPointer(object, object->child);
        cJSON_AddItemToObject(ag_result(call), item->string, item);
    }
    cJSON_Delete(object);
}
