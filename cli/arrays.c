#include "cli/arrays.h"

#include "base/memory.h"
#include "cli/progress.h"
#include "data/arrays/array_file.h"

#include <string.h>

enum { BLOCK = 8192 };

static void warn_if_flat(const ag_array *array, const char *path)
{
    ag_vec3 axis;
    if (!ag_array_is_flat(array, &axis))
        return;
    const char *sides = fabs(axis.z) > 0.97   ? "up from down"
                        : fabs(axis.y) > 0.97 ? "left from right"
                        : fabs(axis.x) > 0.97 ? "front from back"
                                              : "one side of its plane from the other";
    ag_warn("%s is flat, so it cannot tell %s; that part of the sound field will be missing", path, sides);
}

static void warn_if_off_centre(const ag_array *array, const char *path)
{
    double nearest_m = INFINITY, widest_m = 0;
    for (int a = 0; a < array->microphones; a++) {
        nearest_m = fmin(nearest_m, ag_vec3_length(array->positions_m[a]));
        for (int b = 0; b < a; b++)
            widest_m = fmax(widest_m, ag_vec3_length(ag_vec3_sub(array->positions_m[a], array->positions_m[b])));
    }
    if (array->kind == AG_FREE_FIELD && nearest_m > 2 * widest_m)
        ag_warn(
            "%s: the sound field is encoded at the origin, %.2f m from the nearest microphone; centre the array on it",
            path, nearest_m);
}

bool ag_array_recording_open(ag_array_recording *recording, const ag_call *call, const ag_predictor *predictor,
                             double max_gain_db, ag_error *error)
{
    const char *path = ag_arg_text(call, "IN"), *array_path = ag_arg_text(call, "--array");
    const ag_array *array = &recording->array;
    recording->reader = ag_audio_reader_open(path, (ag_audio_options){.content = AG_AUDIO_CHANNELS}, error);
    if (!recording->reader || !ag_array_open(&recording->array, array_path, error))
        return false;
    const ag_audio_info *info = ag_audio_reader_info(recording->reader);
    if (info->channels != array->microphones)
        return ag_fail(
            error, "%s has %d channels, but %s has %d microphones; it needs one channel for each, in the same order",
            path, info->channels, array_path, array->microphones);
    if (predictor && predictor->channels != array->microphones)
        return ag_fail(error,
                       "%s has %d microphones, but the model is for %d; use --method static, or train a model with "
                       "--set data.arrays.microphones=%d",
                       array_path, array->microphones, predictor->channels, array->microphones);
    warn_if_flat(array, array_path);
    warn_if_off_centre(array, array_path);
    if (array->kind == AG_MEASURED && ag_response_table_top_hz(array->table) < fmin(20000, 0.49 * info->rate_hz))
        ag_warn("%s has responses up to %.0f Hz, so the output has nothing above that", array_path,
                ag_response_table_top_hz(array->table));
    if (predictor) {
        recording->prepared = ag_encoding_array_new(predictor);
        ag_encoding_array_keep(recording->prepared, array, max_gain_db);
    }
    return true;
}

void ag_array_recording_close(ag_array_recording *recording)
{
    ag_encoding_array_free(recording->prepared);
    ag_array_close(&recording->array);
    ag_audio_reader_close(recording->reader);
}

typedef struct {
    ag_audio_writer *writer;
    int channels, rate_hz;
    bool ok;
    ag_error *error;
} destination;

static void write_samples(void *context, const float *samples, int64_t stride, int64_t count)
{
    destination *to = context;
    ag_audio block = {(float *)samples, to->channels, stride, to->rate_hz};
    if (to->ok && to->writer)
        to->ok = ag_audio_writer_write(to->writer, &block, count, to->error);
}

bool ag_encode_file(ag_audio_writer *writer, ag_audio_reader *reader, ag_filter_matrix *filter,
                    const ag_encoding_array *prepared, ag_error *error)
{
    const ag_audio_info *info = ag_audio_reader_info(reader);
    destination to = {writer, filter ? filter->outputs : prepared->predictor->framing.width, info->rate_hz, true,
                      error};
    ag_encoder *encoder =
        ag_encoder_new((ag_encoder_options){info->rate_hz, filter, prepared, write_samples, &to}, error);
    ag_audio block = ag_audio_new(info->channels, BLOCK, info->rate_hz);
    ag_progress bar = ag_progress_start(
        (ag_progress){.label = "filtering", .unit = "s", .total = (double)info->length / info->rate_hz});
    to.ok = encoder != NULL;
    for (int64_t count = BLOCK, done = 0; to.ok && count == BLOCK; done += count) {
        count = ag_audio_reader_read(reader, &block, error);
        to.ok = count >= 0;
        ag_encoder_push(encoder, block.samples, BLOCK, count);
        ag_progress_update(&bar, (double)(done + count) / info->rate_hz);
    }
    if (to.ok)
        ag_encoder_finish(encoder);
    ag_progress_finish(&bar);
    ag_audio_free(&block);
    ag_encoder_free(encoder);
    if (to.ok)
        return !writer || ag_audio_writer_commit(writer, error);
    ag_audio_writer_discard(writer);
    return false;
}
