#include "data/store/pack.h"

#include "base/memory.h"
#include "data/files/audio_reader.h"
#include "data/files/directions.h"
#include "data/files/labels.h"
#include "data/store/sofa_room.h"
#include "spatial/ambisonics/harmonics.h"
#include "spatial/rooms/direct_sound.h"
#include "spatial/rooms/room.h"
#include "spatial/signal/channel_matrix.h"
#include "spatial/signal/level.h"
#include "spatial/signal/resample.h"

#include <string.h>

#define FILES_NAMED_IN_WARNING 5

typedef struct {
    const ag_pack_options *options;
    ag_pack_report *report;
    ag_set_writer *writer;
    int rate_hz, order;
    ag_paths class_names;
} packer;

static bool choose_split(const ag_pack_options *options, ag_recording *recording, ag_error *error)
{
    size_t patterns = 0;
    recording->split = -1;
    for (ag_split split = 0; split < AG_SPLIT_COUNT; split++) {
        patterns += options->patterns[split].count;
        if (!ag_recording_matches(recording->name, &options->patterns[split]))
            continue;
        if (recording->split >= 0)
            return ag_fail(error, "%s would be in both the %s and the %s split; splits may not share a recording",
                           recording->name, ag_split_name(recording->split), ag_split_name(split));
        recording->split = (int)split;
    }
    if (patterns == 0)
        recording->split = ag_recording_split(recording->name);
    return true;
}

/* Starts a measured response as a simulated one does: just before its direct sound, which has unit energy. */
static bool trim_lead_in(ag_audio *response, const char *path, ag_error *error)
{
    int64_t onset = ag_response_onset(response);
    if (onset < 0)
        return ag_fail(error, "%s is silent, so it is no room response", path);
    double direct = ag_energy(response->samples + onset, ag_direct_sound_end(response, onset) - onset);
    int64_t kept_before = AG_MIN(onset, AG_ROOM_LEAD_SAMPLES), kept = response->length - onset + kept_before;
    ag_audio trimmed =
        ag_audio_new(response->channels, response->length - onset + AG_ROOM_LEAD_SAMPLES, response->rate_hz);
    for (int channel = 0; channel < response->channels; channel++)
        ag_add_scaled(ag_audio_channel(&trimmed, channel) + AG_ROOM_LEAD_SAMPLES - kept_before,
                      ag_audio_channel(response, channel) + onset - kept_before, 1 / sqrt(direct), kept);
    ag_audio_free(response);
    *response = trimmed;
    return true;
}

static void drop_labels_past_end(packer *job, ag_events *events, const ag_audio_info *audio, const char *file)
{
    int64_t frames = AG_CEIL_DIV(audio->length * AG_LABEL_FRAMES_PER_SECOND, audio->rate_hz);
    size_t kept = 0;
    for (; kept < events->count && events->items[kept].frame < frames; kept++)
        job->report->class_rows[events->items[kept].class_index]++;
    if (kept < events->count)
        ag_paths_add(&job->report->labels_past_end, file);
    job->report->rows_past_end += (int64_t)(events->count - kept);
    events->count = kept;
}

/* Frees the audio. */
static bool store_audio(packer *job, ag_audio *audio, const char *path, ag_recording recording, const ag_events *events,
                        ag_error *error)
{
    recording.fingerprint = ag_audio_fingerprint(audio);
    bool ok = ag_resample(audio, job->rate_hz, error) &&
              (job->options->kind != AG_RESPONSES || trim_lead_in(audio, path, error)) &&
              ag_set_writer_add(job->writer, recording, audio, events, error);
    ag_audio_free(audio);
    return ok;
}

static bool add_held(packer *job, const char *path, ag_audio_options reading, ag_recording recording,
                     const ag_events *events, ag_error *error)
{
    ag_audio audio = {0};
    return ag_audio_load(&audio, path, reading, error) && store_audio(job, &audio, path, recording, events, error);
}

static bool add_file(packer *job, const char *file, ag_recording recording, ag_events *events, ag_error *error)
{
    const ag_pack_options *options = job->options;
    char *path = ag_path_join(options->inventory->audio_folder, file), *name = ag_recording_name(file);
    recording.name = name;
    ag_audio_options reading = {.content = AG_AUDIO_MONO};
    if (options->kind != AG_SOUNDS)
        reading = (ag_audio_options){
            .content = ag_audio_content_of(options->stored_format), .format = options->format, .order = job->order};
    reading.setup = options->setup;
    ag_audio_options looking = reading;
    looking.quiet = true;
    ag_audio_reader *reader =
        choose_split(options, &recording, error) ? ag_audio_reader_open(path, looking, error) : NULL;
    bool ok = reader != NULL;
    if (ok) {
        const ag_audio_info *info = ag_audio_reader_info(reader);
        job->rate_hz = job->rate_hz ? job->rate_hz : info->rate_hz;
        job->order = AG_MAX(ag_channels_order(info->channels), 0);
        if (events)
            drop_labels_past_end(job, events, info, file);
        bool held = options->kind == AG_RESPONSES || info->channels * info->length <= AG_SET_HELD_SAMPLES;
        reading.rate_hz = held ? 0 : job->rate_hz;
        ok = held ? add_held(job, path, reading, recording, events, error)
                  : ag_set_writer_add_file(job->writer, recording, path, reading, events, error);
    }
    ag_audio_reader_close(reader);
    free(name);
    free(path);
    return ok;
}

static void report_progress(const packer *job, size_t done, size_t total)
{
    char *work = ag_string("packing %s", ag_path_name(job->options->inventory->audio_folder));
    ag_progress_report(job->options->progress, work, (int64_t)done, (int64_t)total);
    free(work);
}

/* The length of the recording that has the label file of this number; 0 if it does not open, which packing reports. */
static double labelled_seconds(const void *context, size_t label_file)
{
    const ag_inventory *inventory = context;
    size_t audio = 0;
    while (inventory->partners[audio] < 0 || label_file-- > 0)
        audio++;
    char *path = ag_path_join(inventory->audio_folder, inventory->audio_files.items[audio]);
    ag_audio_options looking = {.content = AG_AUDIO_CHANNELS, .quiet = true};
    ag_audio_reader *reader = ag_audio_reader_open(path, looking, &(ag_error){0});
    const ag_audio_info *info = reader ? ag_audio_reader_info(reader) : NULL;
    double seconds = info ? (double)info->length / info->rate_hz : 0;
    ag_audio_reader_close(reader);
    free(path);
    return seconds;
}

/* Reads the label files that have audio, into the list of that audio file. */
static bool read_labels(packer *job, ag_events *lists, ag_error *error)
{
    const ag_inventory *inventory = job->options->inventory;
    bool *paired = AG_NEW(bool, inventory->label_files.count);
    ag_paths paths = {0};
    for (size_t i = 0; i < inventory->audio_files.count; i++) {
        int partner = inventory->partners[i];
        if (partner < 0) {
            ag_paths_add(&job->report->audio_without_labels, inventory->audio_files.items[i]);
            continue;
        }
        paired[partner] = true;
        char *path = ag_path_join(inventory->labels, inventory->label_files.items[partner]);
        ag_paths_add(&paths, path);
        free(path);
    }
    for (size_t i = 0; i < inventory->label_files.count; i++)
        if (!paired[i])
            ag_paths_add(&job->report->labels_without_audio, inventory->label_files.items[i]);
    const ag_paths *given = job->options->class_names;
    for (size_t i = 0; given && i < given->count; i++)
        ag_paths_add(&job->class_names, given->items[i]);
    ag_label_options reading = {.columns = job->options->columns,
                                .classes = (int)job->class_names.count,
                                .stereo = job->options->stored_format == AG_CHANNELS_STEREO,
                                .class_names = &job->class_names,
                                .audio_seconds = labelled_seconds,
                                .context = inventory};
    bool ok = paths.count > 0 ? ag_labels_read_all(lists, (const char *const *)paths.items, paths.count, reading, error)
                              : ag_fail(error, "no label file in %s has the name of an audio file in %s",
                                        inventory->labels, inventory->audio_folder);
    ag_paths_free(&paths);
    free(paired);
    return ok;
}

static bool add_folder(packer *job, ag_error *error)
{
    const ag_inventory *inventory = job->options->inventory;
    size_t count = inventory->audio_files.count;
    ag_events *lists = AG_NEW(ag_events, count), *next = lists;
    bool ok = !inventory->labels || read_labels(job, lists, error);
    for (size_t i = 0; ok && i < count; i++) {
        report_progress(job, i, count);
        if (!inventory->labels || inventory->partners[i] >= 0)
            ok = add_file(job, inventory->audio_files.items[i], (ag_recording){0}, next++, error);
    }
    if (ok)
        report_progress(job, count, count);
    for (size_t i = 0; i < count; i++)
        ag_events_free(&lists[i]);
    free(lists);
    return ok;
}

static bool add_responses(packer *job, ag_error *error)
{
    const ag_inventory *inventory = job->options->inventory;
    ag_direction_table table;
    if (!ag_direction_table_read(&table, inventory->labels, error))
        return false;
    bool *listed = AG_NEW(bool, inventory->audio_files.count);
    bool ok = (table.count > 0 && table.rows[0].file) ||
              ag_fail(error, "%s must have a row of file, azimuth and elevation for each response", inventory->labels);
    for (size_t i = 0; ok && i < table.count; i++) {
        report_progress(job, i, table.count);
        const ag_direction_row *row = &table.rows[i];
        const char *file = row->file + (strncmp(row->file, "./", 2) == 0 ? 2 : 0);
        size_t found = 0;
        while (found < inventory->audio_files.count && strcmp(inventory->audio_files.items[found], file) != 0)
            found++;
        if (found == inventory->audio_files.count || listed[found]) {
            ok = ag_fail(error, "%s, line %d: %s %s %s", inventory->labels, row->line, file,
                         found == inventory->audio_files.count ? "is not an audio file in" : "is listed twice for",
                         inventory->audio_folder);
        } else {
            listed[found] = true;
            ok = add_file(job, file, (ag_recording){.direction = row->direction, .distance_m = row->distance_m}, NULL,
                          error);
        }
    }
    if (ok)
        report_progress(job, table.count, table.count);
    for (size_t i = 0; i < inventory->audio_files.count; i++)
        if (!listed[i])
            ag_paths_add(&job->report->audio_without_labels, inventory->audio_files.items[i]);
    free(listed);
    ag_direction_table_free(&table);
    return ok;
}

/* A measurement that failed cannot be taken out of a SOFA file as easily as a file out of a folder, so a silent one is
 * only counted. */
static bool add_measurement(packer *job, ag_sofa_room *room, int index, const char *name, int *silent, ag_error *error)
{
    ag_recording recording = {.name = name};
    ag_audio response;
    if (!choose_split(job->options, &recording, error) || !ag_sofa_room_read(room, index, &response, &recording, error))
        return false;
    job->rate_hz = job->rate_hz ? job->rate_hz : response.rate_hz;
    job->order = ag_channels_order(response.channels);
    if (ag_energy(response.samples, response.length) > 0)
        return store_audio(job, &response, name, recording, NULL, error);
    ++*silent;
    ag_audio_free(&response);
    return true;
}

static bool add_sofa_file(packer *job, const char *file, ag_error *error)
{
    const ag_pack_options *options = job->options;
    char *path = ag_path_join(options->inventory->audio_folder, file), *stem = ag_recording_name(file);
    ag_audio_options reading = {.format = options->format, .setup = options->setup, .order = job->order};
    ag_sofa_room *room = ag_sofa_room_open(path, reading, error);
    bool ok = room != NULL;
    int silent = 0, count = room ? ag_sofa_room_count(room) : 0;
    for (int i = 0; ok && i < count; i++) {
        report_progress(job, (size_t)i, (size_t)count);
        char *name = ag_string("%s/%05d", stem, i + 1);
        ok = add_measurement(job, room, i, name, &silent, error);
        free(name);
    }
    if (ok)
        report_progress(job, (size_t)count, (size_t)count);
    if (ok && silent == count)
        ok = ag_fail(error, "%s holds only silence", path);
    else if (ok && silent > 0)
        ag_warn("%s: %d of its %d responses are silent, and are left out", path, silent, count);
    ag_sofa_room_close(room);
    free(stem);
    free(path);
    return ok;
}

static bool add_all(packer *job, ag_error *error)
{
    const ag_inventory *inventory = job->options->inventory;
    if (inventory->sofa_files.count == 0)
        return job->options->kind == AG_RESPONSES ? add_responses(job, error) : add_folder(job, error);
    for (size_t i = 0; i < inventory->audio_files.count; i++)
        ag_paths_add(&job->report->audio_without_labels, inventory->audio_files.items[i]);
    if (job->options->stored_format != AG_CHANNELS_AMBISONICS)
        return ag_fail(
            error,
            "%s: SOFA rooms are read only as Ambisonics; give %s responses as audio files, with a directions.csv",
            inventory->audio_folder, AG_CHANNEL_FORMAT_NAMES[job->options->stored_format]);
    for (size_t i = 0; i < inventory->sofa_files.count; i++)
        if (!add_sofa_file(job, inventory->sofa_files.items[i], error))
            return false;
    return true;
}

static void warn_of(const ag_paths *files, const char *folder, const char *fault)
{
    for (size_t i = 0; i < AG_MIN(files->count, FILES_NAMED_IN_WARNING); i++)
        ag_warn("%s/%s %s", folder, files->items[i], fault);
    if (files->count > FILES_NAMED_IN_WARNING)
        ag_warn("the same holds for %zu more files", files->count - FILES_NAMED_IN_WARNING);
}

bool ag_pack(const ag_pack_options *options, const char *path, const char *stamp, ag_pack_report *report,
             ag_error *error)
{
    packer job = {options, report, ag_set_writer_new(path, options->kind, stamp, error), options->rate_hz,
                  .order = options->order};
    ag_set_writer_set_format(job.writer, options->stored_format);
    bool ok = job.writer && add_all(&job, error);
    if (ok) {
        const ag_inventory *inventory = options->inventory;
        if (!stamp) /* the cache's users say so each time that they open the set */
            warn_of(&report->audio_without_labels, inventory->audio_folder, "has no labels, and is left out");
        warn_of(&report->labels_without_audio, inventory->labels, "has no audio file, and is left out");
        warn_of(&report->labels_past_end, inventory->audio_folder,
                "has labels past the end of its audio, which are dropped");
        ok = ag_set_writer_commit(job.writer, &job.class_names, error);
    } else {
        ag_set_writer_discard(job.writer);
    }
    ag_paths_free(&job.class_names);
    return ok;
}

void ag_pack_report_free(ag_pack_report *report)
{
    ag_paths_free(&report->audio_without_labels);
    ag_paths_free(&report->labels_without_audio);
    ag_paths_free(&report->labels_past_end);
}
