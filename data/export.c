#include "data/export.h"

#include "base/memory.h"
#include "data/files/audio_writer.h"
#include "data/store/recordings.h"

#include <dirent.h>
#include <ftw.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define OPEN_FOLDERS 8

typedef struct {
    const ag_export_options *options;
    ag_split split;
    char *name; /* of the scene at hand */
    ag_set_writer *writer;
    const char *folder;
    ag_output **files; /* written, but still hidden */
    size_t file_count, file_capacity;
} exporter;

static bool export_scenes(ag_loader *loader, exporter *job, ag_example_sink *sink, ag_error *error)
{
    static const char *const FOLDERS[AG_SPLIT_COUNT] = {"dev-train", "dev-val", "dev-test"};
    const int64_t *counts = job->options->counts;
    int64_t done = 0, total = counts[AG_TRAIN] + counts[AG_VALID] + counts[AG_TEST];
    bool ok = true;
    for (job->split = 0; job->split < AG_SPLIT_COUNT; job->split++) {
        int digits = AG_MAX(3, snprintf(NULL, 0, "%" PRId64, counts[job->split]));
        for (int64_t i = 0; ok && i < counts[job->split]; i++) {
            ag_progress_report(job->options->progress, "simulating scenes", done++, total);
            job->name = ag_string("%s/fold%d_room1_mix%0*" PRId64, FOLDERS[job->split], job->split + 1, digits, i + 1);
            ag_batch_request request = {job->split,    i, 1, .as_made = true, .serial = true, .sink = sink,
                                        .context = job};
            ok = ag_loader_run(loader, &request, error);
            free(job->name);
        }
    }
    if (ok)
        ag_progress_report(job->options->progress, "simulating scenes", total, total);
    return ok;
}

static bool add_to_set(void *context, int slot, int thread, const ag_example *example, ag_error *error)
{
    (void)slot, (void)thread;
    exporter *job = context;
    ag_recording recording = {
        .name = job->name, .split = (int)job->split, .fingerprint = ag_audio_fingerprint(&example->audio)};
    return ag_set_writer_add(job->writer, recording, &example->audio, &example->events, error);
}

bool ag_export_set(ag_loader *loader, const ag_export_options *options, const char *path, ag_error *error)
{
    exporter job = {.options = options, .writer = ag_set_writer_new(path, AG_SCENES, NULL, error)};
    if (!job.writer || !export_scenes(loader, &job, add_to_set, error)) {
        ag_set_writer_discard(job.writer);
        return false;
    }
    ag_loader_facts facts = ag_loader_describe(loader);
    ag_paths classes = {0};
    for (int i = 0; i < facts.class_count; i++)
        ag_paths_add(&classes, facts.class_names[i]);
    bool ok = ag_set_writer_commit(job.writer, &classes, error);
    ag_paths_free(&classes);
    return ok;
}

static char *prepare_path(const exporter *job, const char *part, const char *extension, ag_error *error)
{
    char *path = ag_string("%s/%s/%s%s", job->folder, part, job->name, extension), *folder = ag_path_folder(path);
    bool ok = ag_make_folder(folder, error);
    free(folder);
    if (ok)
        return path;
    free(path);
    return NULL;
}

static bool hold(exporter *job, ag_output *file)
{
    if (!file)
        return false;
    job->files = ag_grow(job->files, &job->file_capacity, job->file_count + 1, sizeof file);
    job->files[job->file_count++] = file;
    return true;
}

static bool write_audio(exporter *job, const ag_audio *audio, ag_error *error)
{
    char *path = prepare_path(job, "foa_dev", ".wav", error);
    ag_audio_writer_options options = {.channels = audio->channels, .rate_hz = audio->rate_hz};
    ag_audio_writer *writer = path ? ag_audio_writer_open(path, options, error) : NULL;
    free(path);
    if (writer && ag_audio_writer_write(writer, audio, audio->length, error))
        return hold(job, ag_audio_writer_finish(writer, error));
    ag_audio_writer_discard(writer);
    return false;
}

static bool write_labels(exporter *job, const ag_events *events, ag_error *error)
{
    char *path = prepare_path(job, "metadata_dev", ".csv", error);
    ag_output *file = path ? ag_output_begin(path, error) : NULL;
    free(path);
    if (!hold(job, file))
        return false;
    ag_labels_print(ag_output_stream(file), events, job->options->layout);
    return ag_output_close(file, error);
}

static bool add_to_folder(void *context, int slot, int thread, const ag_example *example, ag_error *error)
{
    (void)slot, (void)thread;
    return write_audio(context, &example->audio, error) && write_labels(context, &example->events, error);
}

static bool is_vacant(const char *path)
{
    DIR *folder = opendir(path);
    if (!folder)
        return !ag_path_exists(path);
    int entries = 0;
    while (readdir(folder))
        entries++;
    closedir(folder);
    return entries <= 2;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)type, (void)place;
    return remove(path);
}

bool ag_export_folder(ag_loader *loader, const ag_export_options *options, const char *path, ag_error *error)
{
    if (!is_vacant(path))
        return ag_fail(error, "%s exists and is not an empty folder; remove it or choose another", path);
    char *target = realpath(path, NULL);
    if (!target)
        target = ag_string("%s", path);
    for (size_t end = strlen(target); end > 1 && target[end - 1] == '/';)
        target[--end] = '\0';
    char *parent = ag_path_folder(target);
    char *hidden = ag_string("%s/.%.200s.%d.partial", parent, ag_path_name(target), getpid());
    bool made = ag_make_folder(parent, error) &&
                (mkdir(hidden, 0777) == 0 || ag_fail_system(error, "cannot write beside %s: %m", path));
    exporter job = {.options = options, .folder = hidden};
    /* The files stay pending to the end, since pending files are what an interrupted program removes. */
    bool ok = made && export_scenes(loader, &job, add_to_folder, error);
    for (size_t i = 0; i < job.file_count; i++) {
        if (ok)
            ok = ag_output_commit(job.files[i], error);
        else
            ag_output_discard(job.files[i]);
    }
    ok = ok && (rename(hidden, target) == 0 || ag_fail_system(error, "cannot create %s: %m", path));
    if (made && !ok)
        nftw(hidden, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS);
    free(job.files);
    free(hidden);
    free(parent);
    free(target);
    return ok;
}
