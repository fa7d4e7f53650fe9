#include "base/file.h"
#include "base/memory.h"
#include "cli/batch.h"
#include "cli/models.h"
#include "cli/plot/figure.h"
#include "cli/plot/seld.h"
#include "cli/shared_options.h"
#include "data/files/labels.h"
#include "infer/heads/seld.h"
#include "spatial/ambisonics/rotation.h"

#include <string.h>

static const ag_option OPTIONS[] = {
    {"IN", .type = AG_OPTION_INPUT, .required = true, .help = "A recording, or a folder of them"},
    {"--model", "MODEL", AG_OPTION_INPUT, .required = true, .help = AG_MODEL_HELP},
    {"--output", "OUT", AG_OPTION_OUTPUT, .letter = 'o', .required = true, .pipes = true,
     .help = "The CSV file to write, the folder for one per recording, or - for standard output"},
    {"--plot", "FILE", AG_OPTION_OUTPUT, .help = "Also draw the spectrogram and the events, as PNG, SVG or PDF"},
    {"--reference", "LABELS", AG_OPTION_INPUT, .help = "Draw these labels in the plot too, behind the detections"},
    {"--reference-columns", "NAMES", AG_OPTION_TEXT, .help = "Their layout (default: from the file)"},
    {"--columns", "LAYOUT", AG_OPTION_TEXT,
     .help = "What to write: events (seconds, class names and scores), audacity (a label track), a year from 2019 to "
             "2025 (its DCASE submission), or column names"},
    {"--threshold", "X", AG_OPTION_NUMBER, .low = 0, .high = 2,
     .help = "The activity above which an event is reported, for every class (default: the model's)"},
    {"--rotations", "N", AG_OPTION_INTEGER, .low = 1, .high = AG_SWAP_COUNT,
     .help = "Average over this many turns and mirror images of the field (default: the model's)"},
    AG_READING_OPTIONS,
    AG_SET_OPTION("output.overlap=0.5"),
    {0},
};

typedef struct {
    ag_predictor *predictor;
    ag_audio_options reading;
    ag_label_layout layout;
    ag_file_batch batch;
    double seconds;

    ag_label_writer *writer;
    size_t rows;
    ag_seld_plot *plot;
    ag_events events;
    int64_t *rows_of_class;
} detection;

static void take_frames(void *context, const float *rows, int64_t first, int count)
{
    detection *self = context;
    self->events.count = 0;
    ag_seld_decode(&self->events, self->predictor->settings, rows, first, count);
    ag_label_writer_add(self->writer, &self->events);
    if (self->plot)
        ag_seld_plot_add(self->plot, &self->events, AG_PLOT_DETECTIONS);
    for (size_t i = 0; i < self->events.count; i++)
        self->rows_of_class[self->events.items[i].class_index]++;
}

/* Opens every file once, so that a wrong one is found before the long work. */
static bool check_recordings(detection *self, ag_error *error)
{
    ag_audio_options options = self->reading;
    options.quiet = true;
    for (size_t i = 0; i < self->batch.inputs.count; i++) {
        ag_audio_reader *reader = ag_audio_reader_open(self->batch.inputs.items[i], options, error);
        if (!reader)
            return false;
        const ag_audio_info *info = ag_audio_reader_info(reader);
        self->seconds += (double)info->file_length / info->file_rate_hz;
        ag_audio_reader_close(reader);
    }
    return true;
}

/* No output is committed until all are complete. */
static bool detect_all(detection *self, const char *plot_path, ag_error *error)
{
    const ag_predictor *predictor = self->predictor;
    ag_stream_options options = {
        .channels = ag_predictor_input_channels(predictor), .on_steps = take_frames, .context = self};
    ag_stream *stream = ag_stream_new(predictor, options, error);
    ag_output **outputs = self->batch.files;
    ag_progress bar = ag_progress_start((ag_progress){.label = "detecting", .unit = "s", .total = self->seconds});
    bool ok = stream != NULL;
    for (size_t i = 0; ok && i < self->batch.inputs.count; i++) {
        ag_audio_reader *reader = ag_audio_reader_open(self->batch.inputs.items[i], self->reading, error);
        outputs[i] = reader ? ag_output_begin_or_pipe(self->batch.outputs.items[i], error) : NULL;
        self->writer = outputs[i] ? ag_label_writer_new(ag_output_stream(outputs[i]), &self->layout) : NULL;
        ok = outputs[i] && ag_stream_file(stream, reader, &bar, error);
        self->rows += ag_label_writer_finish(self->writer);
        ok = ok && ag_output_close(outputs[i], error);
        if (ok && self->reading.live)
            self->seconds =
                (double)ag_audio_reader_info(reader)->file_length / ag_audio_reader_info(reader)->file_rate_hz;
        ag_audio_reader_close(reader);
    }
    ag_progress_finish(&bar);
    ok = ok && (!self->plot || ag_seld_plot_save(self->plot, plot_path, error));
    ag_stream_free(stream);
    return ok && ag_file_batch_commit(&self->batch, error);
}

static bool configure(detection *self, const ag_call *call, ag_error *error)
{
    ag_seld_settings *settings = self->predictor->settings;
    if (ag_arg_given(call, "--threshold")) {
        settings->threshold = ag_arg_number(call, "--threshold");
        settings->per_class = false;
    }
    if (ag_arg_given(call, "--rotations"))
        settings->rotations = (int)ag_arg_integer(call, "--rotations");
    ag_channel_format format = self->predictor->format;
    if (settings->rotations > ag_channel_swap_count(format))
        return ag_fail(error, "%s is a %s model, so --rotations is at most %d", ag_arg_text(call, "--model"),
                       AG_CHANNEL_FORMAT_NAMES[format], ag_channel_swap_count(format));
    ag_parameters_freeze(&self->predictor->model->parameters);
    self->rows_of_class = AG_NEW(int64_t, settings->classes);
    self->reading =
        ag_arg_reading(call, (ag_audio_options){ag_audio_content_of(format), .order = self->predictor->order,
                                                .rate_hz = self->predictor->rate_hz});
    const char *usual = format == AG_CHANNELS_STEREO ? "2025" : NULL;
    const char *columns = ag_arg_given(call, "--columns") ? ag_arg_text(call, "--columns") : usual;
    if (columns && !ag_label_layout_parse(&self->layout, columns, error))
        return false;
    self->layout.class_names = &self->predictor->classes;
    if (columns && strcmp(columns, "events") == 0 && ag_seld_has_distance(settings))
        self->layout.columns[self->layout.count++] = AG_COLUMN_DISTANCE_M;
    if (ag_arg_given(call, "--reference") && !ag_arg_given(call, "--plot"))
        return ag_fail(error, "--reference is drawn in the plot, so it needs --plot; `score seld` compares in numbers");
    if (ag_label_layout_has_distance(&self->layout) && !ag_seld_has_distance(settings))
        ag_warn("%s estimates no distances, so that column holds 0", ag_arg_text(call, "--model"));
    return true;
}

static void report(const detection *self, const ag_call *call)
{
    const ag_paths *classes = &self->predictor->classes;
    cJSON *result = ag_result(call), *list = cJSON_CreateArray();
    for (size_t i = 0; i < classes->count; i++) {
        double seconds = (double)self->rows_of_class[i] / AG_LABEL_FRAMES_PER_SECOND;
        cJSON *entry = cJSON_CreateObject();
        cJSON_AddNumberToObject(entry, "class", (double)i);
        cJSON_AddStringToObject(entry, "name", classes->items[i]);
        cJSON_AddNumberToObject(entry, "seconds", seconds);
        cJSON_AddItemToArray(list, entry);
        if (seconds > 0)
            ag_say(call, "%3zu  %-24s %8.1f s\n", i, classes->items[i], seconds);
    }
    cJSON_AddStringToObject(result, "output", ag_arg_text(call, "--output"));
    cJSON_AddNumberToObject(result, "files", (double)self->batch.inputs.count);
    cJSON_AddNumberToObject(result, "seconds", self->seconds);
    cJSON_AddNumberToObject(result, "rows", (double)self->rows);
    cJSON_AddItemToObject(result, "classes", list);
    ag_say(call, "Wrote %zu rows for %.1f s of audio to %s\n", self->rows, self->seconds,
           ag_arg_text(call, "--output"));
}

static double audio_seconds(const void *context, size_t file)
{
    (void)file;
    return ((const detection *)context)->seconds;
}

static bool plot_reference(const detection *self, const ag_call *call, ag_error *error)
{
    ag_events events = {0};
    ag_label_options options = {.columns = ag_arg_text(call, "--reference-columns"),
                                .classes = (int)self->predictor->classes.count,
                                .class_names = &self->predictor->classes,
                                .ignore_distances = true,
                                .ignore_tracks = true,
                                .stereo = self->predictor->format == AG_CHANNELS_STEREO,
                                .audio_seconds = audio_seconds,
                                .context = self};
    const char *path = ag_arg_text(call, "--reference");
    if (!ag_labels_read(&events, path, options, error))
        return ag_fail_within(error, "--reference");
    if (events.count && events.items[events.count - 1].frame > self->seconds * AG_LABEL_FRAMES_PER_SECOND + 1)
        ag_warn("%s has labels past the end of the recording, which are not drawn", path);
    ag_seld_plot_add(self->plot, &events, AG_PLOT_REFERENCE);
    ag_events_free(&events);
    return true;
}

static bool detect(detection *self, const ag_call *call, ag_error *error)
{
    const char *plot_path = ag_arg_text(call, "--plot");
    const ag_paths *classes = &self->predictor->classes;
    const char *input = ag_arg_text(call, "IN");
    if (!configure(self, call, error) ||
        !ag_file_batch_list(&self->batch, call, self->layout.audacity ? ".txt" : ".csv", error))
        return false;
    if (plot_path && ag_path_is_folder(input))
        return ag_fail(error, "--plot draws one recording, and %s is a folder", input);
    self->reading.live = !plot_path && (strcmp(input, "-") == 0 || ag_path_is_pipe(input)); /* a plot reads it twice */
    if ((plot_path && !ag_figure_check_path(plot_path, error)) ||
        (!self->reading.live && !check_recordings(self, error)))
        return false;
    if (plot_path) {
        self->plot = ag_seld_plot_new(self->batch.inputs.items[0], self->reading, (const char *const *)classes->items,
                                      (int)classes->count, error);
        if (!self->plot || (ag_arg_given(call, "--reference") && !plot_reference(self, call, error)))
            return false;
    }
    return ag_file_batch_make_folders(&self->batch, error) && detect_all(self, plot_path, error);
}

static bool run(ag_call *call, ag_error *error)
{
    detection self = {.predictor = ag_arg_model(call, "--model", &ag_head_seld, error)};
    bool ok = self.predictor && detect(&self, call, error);
    if (ok)
        report(&self, call);
    ag_seld_plot_free(self.plot);
    ag_events_free(&self.events);
    ag_file_batch_free(&self.batch);
    free(self.rows_of_class);
    ag_predictor_free(self.predictor);
    return ok;
}

const ag_command ag_command_detect = {
    .name = "detect",
    .summary = "Find sound events and their directions in recordings",
    .description = "Writes DCASE rows without a header, frame,class,track,azimuth,elevation, in frames of 100 ms. A "
                   "stereo model writes the submission layout of 2025. A "
                   "recording may have any length and rate. A folder's subfolders are kept in the output.",
    .example = "ambigrad detect street.wav --model seld-everyday -o street.csv --plot street.png\n"
               "ambigrad detect street.wav --model seld-everyday -o events.csv --columns events\n"
               "ambigrad detect foa_eval --model runs/first -o submission --columns 2024 --rotations 16",
    .options = OPTIONS,
    .run = run,
};
