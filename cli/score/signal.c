/* `score signal`: audio files in, SI-SDR, SDR, STOI and SSR out. The references in one folder make one mixture. */
#include "metrics/signal.h"
#include "base/json.h"
#include "base/memory.h"
#include "cli/models.h"
#include "cli/score/direct_sound.h"
#include "cli/score/score.h"
#include "data/files/directions.h"
#include "metrics/separation.h"
#include "metrics/stoi.h"

#include <string.h>
#include <sys/stat.h>

enum { BLOCK_SAMPLES = 16384 };

typedef struct {
    const char *reference, *estimate;
    char *folder;
    ag_signal_sums sums; /* over all channels */
    ag_vec3 direction;
    const char *response; /* whose direct sound the reference is to pass, or NULL */
    double stoi;
} scored_pair;

/* What one reading of a pair's files uses. */
typedef struct {
    ag_audio_reader *reference, *estimate; /* the second is NULL if it is missing */
    ag_direct_filter direct;
    ag_stoi *stoi; /* NULL unless the files are mono */
} reading;

static bool sounds(const scored_pair *pair)
{
    return pair->sums.reference_energy > 0;
}

/* The shorter file goes on as silence, and a missing estimate is silent throughout. */
static bool add_up(scored_pair *pair, reading *files, ag_error *error)
{
    ag_audio_reader *reference = files->reference, *estimate = files->estimate;
    pair->sums = (ag_signal_sums){0};
    const ag_audio_info *info = ag_audio_reader_info(reference);
    ag_audio wanted = ag_audio_new(info->channels, BLOCK_SAMPLES, info->rate_hz);
    ag_audio given = ag_audio_new(info->channels, BLOCK_SAMPLES, info->rate_hz);
    int64_t wanted_count, given_count;
    do {
        wanted_count = ag_audio_reader_read(reference, &wanted, error);
        given_count = estimate && wanted_count >= 0 ? ag_audio_reader_read(estimate, &given, error) : 0;
        int64_t count = AG_MAX(AG_MAX(wanted_count, given_count), 0);
        if (pair->response) {
            ag_direct_filter_apply(&files->direct, wanted.samples);
            memset(wanted.samples + count, 0, (BLOCK_SAMPLES - count) * sizeof(float));
        }
        ag_signal_sums_add(&pair->sums, wanted.samples, given.samples, info->channels * wanted.length);
        if (files->stoi)
            ag_stoi_add(files->stoi, wanted.samples, given.samples, count);
    } while (AG_MIN(wanted_count, given_count) >= 0 && AG_MAX(wanted_count, given_count) > 0);
    ag_audio_free(&wanted);
    ag_audio_free(&given);
    return wanted_count == 0 && given_count == 0;
}

static bool check_alike(const scored_pair *pair, const ag_audio_info *wanted, const ag_audio_info *given,
                        ag_error *error)
{
    if (given->channels != wanted->channels)
        return ag_fail(error, "%s has %d channel%s, but its reference %s has %d; score files with the same channels",
                       pair->estimate, given->channels, given->channels == 1 ? "" : "s", pair->reference,
                       wanted->channels);
    if (given->file_rate_hz != wanted->rate_hz)
        ag_warn("%s is resampled from %d Hz to its reference's %d Hz", pair->estimate, given->file_rate_hz,
                wanted->rate_hz);
    if (!pair->response && llabs(given->length - wanted->length) > (given->file_rate_hz != wanted->rate_hz))
        ag_warn("%s has %lld samples and its reference %lld; the shorter counts as silent from its end", pair->estimate,
                (long long)given->length, (long long)wanted->length);
    return true;
}

static bool is_regular_file(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode);
}

static bool open_files(reading *files, const scored_pair *pair, bool again, ag_error *error)
{
    ag_audio_options options = {.content = AG_AUDIO_CHANNELS, .quiet = again};
    if (!(files->reference = ag_audio_reader_open(pair->reference, options, error)))
        return false;
    const ag_audio_info *info = ag_audio_reader_info(files->reference);
    options.rate_hz = info->rate_hz;
    if (*pair->estimate && (!(files->estimate = ag_audio_reader_open(pair->estimate, options, error)) ||
                            !(again || check_alike(pair, info, ag_audio_reader_info(files->estimate), error))))
        return false;
    if (pair->response && info->channels != 1)
        return ag_fail(error, "%s has %d channels, and --direct takes a dry sound in mono", pair->reference,
                       info->channels);
    if (pair->response && !ag_direct_filter_open(&files->direct, pair->response, info->rate_hz, BLOCK_SAMPLES, error))
        return false;
    bool readable_twice = is_regular_file(pair->reference) && (!*pair->estimate || is_regular_file(pair->estimate));
    return again || info->channels != 1 || !readable_twice || (files->stoi = ag_stoi_new(info->rate_hz, error));
}

static bool compare(scored_pair *pair, ag_error *error)
{
    ag_stoi *stoi = NULL;
    bool ok = true;
    for (int pass = 0; ok && pass < (stoi ? AG_STOI_PASSES : 1); pass++) {
        reading files = {.stoi = stoi};
        ok = open_files(&files, pair, pass > 0, error) && add_up(pair, &files, error);
        stoi = files.stoi;
        pair->stoi = stoi ? ag_stoi_end_pass(stoi) : NAN;
        ag_audio_reader_close(files.reference);
        ag_audio_reader_close(files.estimate);
        ag_direct_filter_free(&files.direct);
    }
    ag_stoi_free(stoi);
    return ok;
}

/* In a folder, a response has its reference's name. */
static bool find_responses(ag_file_pairs *responses, const ag_call *call, ag_error *error)
{
    const char *path = ag_arg_text(call, "--direct"), *reference = ag_arg_text(call, "REFERENCE");
    if (path && ag_path_is_folder(reference) != ag_path_is_folder(path))
        return ag_fail(error, "--direct %s must be a %s, as %s is", path,
                       ag_path_is_folder(reference) ? "folder of responses under the references' names" : "file",
                       reference);
    return !path ||
           ag_pair_files(responses, reference, path,
                         (ag_pairing){AG_AUDIO_EXTENSIONS, .if_missing = "--direct has no response for it"}, error);
}

static bool choose_response(scored_pair *pair, const ag_file_pairs *responses, ag_error *error)
{
    for (size_t i = 0; i < responses->references.count; i++)
        if (strcmp(responses->references.items[i], pair->reference) == 0 && *responses->estimates.items[i])
            pair->response = responses->estimates.items[i];
    return pair->response || responses->references.count == 0 ||
           ag_fail(error, "--direct has no response for %s; add one under that name", pair->reference);
}

/* Whether `path` ends in `name`, at the start of one of its parts. */
static bool goes_by(const char *path, const char *name)
{
    size_t length = strlen(path), tail = strlen(name);
    return tail <= length && strcmp(path + length - tail, name) == 0 &&
           (tail == length || path[length - tail - 1] == '/');
}

static bool read_directions(scored_pair *pairs, size_t count, const char *path, ag_error *error)
{
    ag_direction_table table;
    if (!ag_direction_table_read(&table, path, error))
        return false;
    bool ok = true;
    for (scored_pair *pair = pairs; ok && pair < pairs + count; pair++) {
        int matches = 0;
        for (const ag_direction_row *row = table.rows; row && row < table.rows + table.count; row++) {
            if (row->file && goes_by(pair->reference, row->file)) {
                pair->direction = row->direction;
                matches++;
            }
        }
        if (matches != 1 && sounds(pair))
            ok = ag_fail(error, "%s has %d rows for %s; give it one, as in mix1/voice.wav,30,10", path, matches,
                         pair->reference);
    }
    ag_direction_table_free(&table);
    return ok;
}

static int by_folder(const void *first, const void *second)
{
    const scored_pair *a = first, *b = second;
    return strcmp(a->folder, b->folder) ? strcmp(a->folder, b->folder) : strcmp(a->reference, b->reference);
}

/* An estimate whose reference is silent stands for a direction without a source, and counts toward SSR alone. */
static void add_mixture(ag_separation_scores *scores, const scored_pair *pairs, int count, bool silent_too)
{
    int sources = 0;
    double source_energy = 0, silence_energy = 0;
    for (int i = 0; i < count; i++) {
        sources += sounds(&pairs[i]);
        if (sounds(&pairs[i]))
            source_energy += pairs[i].sums.estimate_energy;
        else
            silence_energy += pairs[i].sums.estimate_energy;
    }
    if (sources > 0 && sources < count)
        ag_sample_add(&scores->ssr_db, ag_ssr_db(source_energy / sources, silence_energy / (count - sources)));
    for (int i = 0; i < count; i++) {
        ag_separated_source source = {ag_si_sdr_db(pairs[i].sums), ag_sdr_db(pairs[i].sums), sources, 180,
                                      pairs[i].stoi};
        for (int other = 0; other < count && ag_vec3_length(pairs[i].direction) > 0; other++)
            if (other != i && sounds(&pairs[other]))
                source.nearest_deg = fmin(source.nearest_deg, ag_angle_deg(pairs[i].direction, pairs[other].direction));
        if (sounds(&pairs[i]) || silent_too)
            ag_separation_scores_add(scores, source);
    }
}

static cJSON *summarise(scored_pair *pairs, size_t count, bool breakdown)
{
    size_t silent = 0;
    for (size_t i = 0; i < count; i++)
        silent += !sounds(&pairs[i]);
    if (silent > 0 && silent < count)
        ag_warn("%zu of the %zu references are silent; they count toward SSR, and not toward the medians", silent,
                count);
    ag_separation_scores scores = {0};
    qsort(pairs, count, sizeof *pairs, by_folder);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && strcmp(pairs[end].folder, pairs[first].folder) == 0)
            end++;
        add_mixture(&scores, pairs + first, (int)(end - first), silent == count);
    }
    cJSON *object = ag_separation_json(&scores, breakdown);
    ag_separation_scores_free(&scores);

    cJSON *files = cJSON_AddArrayToObject(object, "files");
    for (size_t i = 0; i < count; i++) {
        cJSON *file = cJSON_CreateObject();
        cJSON_AddStringToObject(file, "reference", pairs[i].reference);
        cJSON_AddNumberToObject(file, "si_sdr_db", ag_si_sdr_db(pairs[i].sums));
        cJSON_AddNumberToObject(file, "sdr_db", ag_sdr_db(pairs[i].sums));
        if (!isnan(pairs[i].stoi))
            cJSON_AddNumberToObject(file, "stoi", pairs[i].stoi);
        cJSON_AddItemToArray(files, file);
    }
    return object;
}

static void say_median(const ag_call *call, const char *label, const cJSON *scores, const char *name)
{
    char *interval_name = ag_string("%s_interval", name);
    const cJSON *interval = ag_json_get(scores, interval_name);
    free(interval_name);
    if (!interval)
        return;
    ag_say(call, strstr(name, "_db") ? "%-28s %7.2f dB" : "%-28s %8.3f  ", label, ag_json_number(scores, name, 0));
    if (ag_json_number(scores, "count", 0) > 1)
        ag_say(call, "  [%.2f, %.2f]", interval->child->valuedouble, interval->child->next->valuedouble);
    ag_say(call, "\n");
}

static void say_scores(const ag_call *call, const cJSON *scores)
{
    if (ag_json_number(scores, "count", 0) > 1)
        ag_say(call, "Medians over %.0f files, with 95%% intervals\n", ag_json_number(scores, "count", 0));
    say_median(call, "SI-SDR", scores, "si_sdr_db");
    say_median(call, "SDR", scores, "sdr_db");
    say_median(call, "STOI", scores, "stoi");
    say_median(call, "SSR", scores, "ssr_db");
    const cJSON *group, *by_sources = ag_json_get(scores, "by_sources"), *by_angle = ag_json_get(scores, "by_angle");
    char label[64];
    cJSON_ArrayForEach(group, by_sources)
    {
        snprintf(label, sizeof label, "SI-SDR, mixtures of %.0f", ag_json_number(group, "sources", 0));
        say_median(call, label, group, "si_sdr_db");
    }
    cJSON_ArrayForEach(group, by_angle)
    {
        snprintf(label, sizeof label, "SI-SDR, %.0f to %.0f degrees", ag_json_number(group, "from_deg", 0),
                 ag_json_number(group, "to_deg", 0));
        say_median(call, label, group, "si_sdr_db");
    }
}

bool ag_score_signal(ag_call *call, ag_error *error)
{
    const char *directions = ag_arg_text(call, "--directions");
    ag_file_pairs files, responses = {0};
    bool ok = ag_pair_files(&files, ag_arg_text(call, "REFERENCE"), ag_arg_text(call, "ESTIMATE"),
                            (ag_pairing){AG_AUDIO_EXTENSIONS, .if_missing = "it counts as silence"}, error);
    ok = ok && find_responses(&responses, call, error);
    size_t count = files.references.count;
    scored_pair *pairs = AG_NEW(scored_pair, count);
    ag_progress bar = ag_progress_start((ag_progress){.label = "scoring", .unit = "files", .total = (double)count});
    for (size_t i = 0; ok && i < count; i++) {
        const char *reference = files.references.items[i];
        pairs[i] = (scored_pair){reference, files.estimates.items[i], .folder = ag_path_folder(reference)};
        ok = choose_response(&pairs[i], &responses, error) && compare(&pairs[i], error);
        ag_progress_update(&bar, (double)(i + 1));
    }
    ag_progress_finish(&bar);
    ok = ok && (!directions || read_directions(pairs, count, directions, error));
    if (ok) {
        ag_result_take(call, summarise(pairs, count, directions != NULL));
        say_scores(call, ag_result(call));
    }
    for (size_t i = 0; i < count; i++)
        free(pairs[i].folder);
    free(pairs);
    ag_file_pairs_free(&files);
    ag_file_pairs_free(&responses);
    return ok;
}
