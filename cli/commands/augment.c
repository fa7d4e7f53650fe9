#include "augment/augment.h"
#include "base/memory.h"
#include "cli/shared_options.h"
#include "data/files/audio_writer.h"
#include "data/files/labels.h"
#include "spatial/harmonics.h"

#include <string.h>

typedef struct {
    ag_audio audio;
    ag_events events;
    ag_label_layout layout;
} scene;

typedef struct {
    ag_augment *augment;
    ag_audio_reader *reader;
    scene first, second;
    bool shift_second;
} job;

static bool read_labels(scene *to, const ag_call *call, const char *option, ag_error *error)
{
    ag_label_options options = {.columns = ag_arg_text(call, "--columns"), .layout = &to->layout};
    return !ag_arg_given(call, option) || ag_labels_read(&to->events, ag_arg_text(call, option), options, error);
}

static bool check_arguments(const ag_call *call, ag_error *error)
{
    bool labels = ag_arg_given(call, "--labels");
    if (labels != ag_arg_given(call, "--labels-out"))
        return ag_fail(error, "--labels and --labels-out go together; give both, or neither");
    if (ag_arg_given(call, "--mix-labels") != (labels && ag_arg_given(call, "--mix-with")))
        return ag_fail(error, "--mix-labels is needed when --labels and --mix-with are both given, and only then");
    return true;
}

static ag_augment *read_pipeline(const ag_call *call, int order, ag_error *error)
{
    ag_config *config = ag_config_load(ag_arg_text(call, "CONFIG"), error);
    bool ok = config != NULL;
    for (int index = 0; ok && index < ag_arg_count(call, "--set"); index++)
        ok = ag_config_set(config, ag_arg_text_at(call, "--set", index), error);
    if (ok && !ag_config_has(ag_config_root(config), "augment"))
        ok = ag_fail(error, "%s has no \"augment\" list; try {\"augment\": [{\"type\": \"rotation\"}]}",
                     ag_config_name(config));
    ag_augment *augment = ok ? ag_augment_new(ag_config_root(config), order, error) : NULL;
    ag_config_free(config);
    return augment;
}

static bool read_first(job *work, const ag_call *call, ag_error *error)
{
    const char *path = ag_arg_text(call, "IN");
    work->reader = ag_audio_reader_open(path, (ag_audio_options){.format = ag_arg_text(call, "--format")}, error);
    if (!work->reader)
        return false;
    const ag_audio_info *info = ag_audio_reader_info(work->reader);
    work->augment = read_pipeline(call, ag_channels_order(info->channels), error);
    if (!work->augment)
        return false;
    int channels = ag_augment_peak_channels(work->augment);
    if (info->length > AG_LIMIT_WHOLE_AUDIO_SAMPLES / channels)
        return ag_fail(error, "%s is too long to augment as one scene; cut it into parts of at most %d s", path,
                       (int)(AG_LIMIT_WHOLE_AUDIO_SAMPLES / channels / info->rate_hz));
    ag_audio *audio = &work->first.audio;
    *audio = ag_audio_new(channels, info->length, info->rate_hz);
    audio->channels = info->channels;
    return ag_audio_reader_read(work->reader, audio, error) >= 0 && read_labels(&work->first, call, "--labels", error);
}

static bool read_second(job *work, const ag_call *call, ag_error *error)
{
    work->shift_second = !ag_arg_given(call, "--mix-with");
    if (!ag_augment_mixes(work->augment))
        return work->shift_second ||
               ag_fail(error, "--mix-with needs a \"mixing\" step in %s", ag_arg_text(call, "CONFIG"));
    if (work->shift_second)
        ag_warn("without --mix-with, the mixing step takes the input itself, shifted in time");
    ag_audio_options options = {.format = ag_arg_text(call, "--format"),
                                .order = ag_channels_order(work->first.audio.channels),
                                .rate_hz = work->first.audio.rate_hz,
                                .quiet = work->shift_second};
    return ag_audio_load(&work->second.audio, ag_arg_text(call, work->shift_second ? "IN" : "--mix-with"), options,
                         error) &&
           read_labels(&work->second, call, work->shift_second ? "--labels" : "--mix-labels", error);
}

/* Copies `frames` label frames of a scene, from frame `from` on, to frame `to`. */
static void copy_span(ag_audio *audio, ag_events *events, const scene *source, int from, int to, int frames)
{
    double per_frame = (double)audio->rate_hz / AG_LABEL_FRAMES_PER_SECOND;
    int64_t read = (int64_t)(from * per_frame), write = (int64_t)(to * per_frame);
    int64_t count = AG_MIN((int64_t)(frames * per_frame), AG_MIN(source->audio.length - read, audio->length - write));
    for (int channel = 0; channel < audio->channels && count > 0; channel++)
        memcpy(ag_audio_channel(audio, channel) + write, ag_audio_channel(&source->audio, channel) + read,
               sizeof(float) * count);
    for (size_t index = 0; index < source->events.count; index++) {
        ag_event event = source->events.items[index];
        event.frame += to - from;
        if (event.frame >= to && event.frame < to + frames)
            ag_events_add(events, event);
    }
}

static bool second_scene(void *context, ag_audio *audio, ag_events *events, ag_random *random, ag_error *error)
{
    (void)error;
    const job *work = context;
    int frames = (int)AG_CEIL_DIV(audio->length * AG_LABEL_FRAMES_PER_SECOND, audio->rate_hz);
    int shift = work->shift_second && frames > 1 ? 1 + (int)ag_random_below(random, frames - 1) : 0;
    memset(audio->samples, 0, sizeof(float) * audio->channels * audio->length);
    copy_span(audio, events, &work->second, frames - shift, 0, shift);
    copy_span(audio, events, &work->second, 0, shift, frames - shift);
    return true;
}

/* Labels keep their layout, unless it has no 100 ms frames, or no way to hold a vector that was shortened. */
static ag_label_layout output_layout(const scene *result)
{
    ag_label_layout layout = result->layout;
    bool shortened = false, distance = ag_label_layout_has_distance(&layout);
    for (size_t index = 0; index < result->events.count; index++)
        shortened |= fabs(ag_vec3_length(result->events.items[index].direction) - 1) > 1e-4;
    if (shortened)
        return (ag_label_layout){6 + distance,
                                 {AG_COLUMN_FRAME, AG_COLUMN_CLASS, AG_COLUMN_TRACK, AG_COLUMN_X, AG_COLUMN_Y,
                                  AG_COLUMN_Z, AG_COLUMN_DISTANCE_M},
                                 .keep_length = true};
    layout.whole = false;
    return ag_label_layout_find(&layout, AG_COLUMN_FRAME) < 0 ? (ag_label_layout){0} : layout;
}

static bool write_outputs(const job *work, const ag_call *call, ag_error *error)
{
    const ag_audio *audio = &work->first.audio;
    ag_output *labels = NULL;
    if (ag_arg_given(call, "--labels-out")) {
        if (!(labels = ag_output_begin(ag_arg_text(call, "--labels-out"), error)))
            return false;
        ag_label_layout layout = output_layout(&work->first);
        ag_labels_print(ag_output_stream(labels), &work->first.events, &layout);
    }
    ag_audio_writer_options options = {audio->channels, audio->rate_hz, .field = true,
                                       .format = ag_arg_text(call, "--output-format"),
                                       .like = ag_audio_reader_info(work->reader)};
    ag_audio_writer *writer = ag_audio_writer_open(ag_arg_text(call, "--output"), options, error);
    bool ok = writer && ag_audio_writer_write(writer, audio, options.like->length, error) &&
              (!labels || ag_output_close(labels, error));
    if (!ok)
        ag_audio_writer_discard(writer);
    if (ok && ag_audio_writer_commit(writer, error))
        return !labels || ag_output_commit(labels, error);
    ag_output_discard(labels);
    return false;
}

static bool transform(job *work, const ag_call *call, ag_error *error)
{
    if (ag_augment_has_feature_steps(work->augment))
        ag_warn("steps on features, such as spec_augment, act in training only and leave this audio as it is");
    ag_random random = ag_random_at(ag_arg_integer(call, "--seed"), 0);
    ag_augment_workspace workspace = {0};
    ag_augment_example example = {&work->first.audio, &work->first.events, &random, &workspace, second_scene, work};
    bool ok = ag_augment_waveform(work->augment, &example, error);
    ag_augment_workspace_free(&workspace);
    return ok;
}

static bool run(ag_call *call, ag_error *error)
{
    job work = {0};
    bool ok = check_arguments(call, error) && read_first(&work, call, error) && read_second(&work, call, error) &&
              transform(&work, call, error) && write_outputs(&work, call, error);
    if (ok) {
        int order = ag_augment_output_order(work.augment);
        ag_say(call, "Wrote %s (order %d)\n", ag_arg_text(call, "--output"), order);
        cJSON_AddStringToObject(ag_result(call), "output", ag_arg_text(call, "--output"));
        cJSON_AddNumberToObject(ag_result(call), "order", order);
        cJSON_AddNumberToObject(ag_result(call), "labels", (double)work.first.events.count);
    }
    ag_audio_free(&work.first.audio);
    ag_audio_free(&work.second.audio);
    ag_events_free(&work.first.events);
    ag_events_free(&work.second.events);
    ag_audio_reader_close(work.reader);
    ag_augment_free(work.augment);
    return ok;
}

static const ag_option OPTIONS[] = {
    {"CONFIG", .type = AG_OPTION_INPUT, .required = true, .help = "A config; only its \"augment\" list is read"},
    {"IN", .type = AG_OPTION_INPUT, .required = true, .help = "An Ambisonics recording"},
    {"--output", "OUT", AG_OPTION_OUTPUT, .letter = 'o', .required = true, .help = "The WAV file to write"},
    {"--seed", "N", AG_OPTION_INTEGER, .fallback = "0", .help = "Decides every random choice"},
    {"--labels", "IN.csv", AG_OPTION_INPUT, .help = "The recording's labels"},
    {"--labels-out", "OUT.csv", AG_OPTION_OUTPUT, .help = "Where the labels go, once they have followed the audio"},
    {"--mix-with", "FILE", AG_OPTION_INPUT, .help = "The second scene of a mixing step (default: IN, shifted in time)"},
    {"--mix-labels", "FILE.csv", AG_OPTION_INPUT, .help = "The second scene's labels"},
    AG_COLUMNS_OPTION,
    AG_FORMAT_OPTION,
    AG_OUTPUT_FORMAT_OPTION,
    AG_SET_OPTION,
    {0},
};

const ag_command ag_command_augment = {
    .name = "augment",
    .summary = "Apply a config's augmentations to a recording and its labels",
    .description = "The whole file is one example: each step makes its random choices once.",
    .example = "ambigrad augment run.json take.wav -o turned.wav --seed 3 --labels take.csv --labels-out turned.csv",
    .options = OPTIONS,
    .run = run,
};
