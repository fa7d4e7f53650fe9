/* `score seld`: label files in, the official DCASE numbers out. */
#include "metrics/seld.h"
#include "base/json.h"
#include "base/memory.h"
#include "cli/score/score.h"
#include "data/files/labels.h"
#include "data/files/table.h"

#include <string.h>

typedef struct {
    const char **paths; /* those that exist */
    ag_events *lists;
    size_t count;
    ag_label_layout layout;
} label_set;

static label_set set_of(const ag_paths *paths)
{
    label_set set = {.paths = AG_NEW(const char *, paths->count), .lists = AG_NEW(ag_events, paths->count)};
    for (size_t i = 0; i < paths->count; i++)
        if (paths->items[i][0])
            set.paths[set.count++] = paths->items[i];
    return set;
}

static void free_set(label_set *set)
{
    for (size_t i = 0; i < set->count; i++)
        ag_events_free(&set->lists[i]);
    free(set->lists);
    free((void *)set->paths);
}

static bool read_set(label_set *set, const char *columns, bool estimate, int classes, ag_error *error)
{
    ag_label_options options = {.columns = columns, .estimate = estimate, .classes = classes, .layout = &set->layout};
    return ag_labels_read_all(set->lists, set->paths, set->count, options, error);
}

/* Of the first file with rows; 0 if there is none, or if it cannot be read, which the real reading then reports. */
static int width_of(const label_set *set)
{
    int width = 0;
    ag_table table;
    ag_error ignored;
    for (size_t i = 0; width == 0 && i < set->count && ag_table_load(&table, set->paths[i], &ignored); i++) {
        width = table.count ? table.columns : 0;
        ag_table_free(&table);
    }
    return width;
}

/* The two sides often differ in layout. --columns describes the estimates, unless only the references are that wide,
 * and also references that cannot be read without it. */
static bool read_both(const ag_call *call, label_set *references, label_set *estimates, ag_error *error)
{
    const char *columns = ag_arg_text(call, "--columns"), *of_references = ag_arg_text(call, "--reference-columns");
    int classes = (int)ag_arg_integer(call, "--classes");
    ag_label_layout named = {0};
    if (columns && !ag_label_layout_parse(&named, columns, error))
        return ag_fail_within(error, "--columns");
    bool fits_references = columns && !of_references && width_of(references) == named.count;
    if (fits_references && width_of(estimates) != named.count) {
        of_references = columns;
        columns = NULL;
    }
    bool ok = read_set(references, of_references, false, classes, error);
    if (!ok && fits_references && columns)
        ok = read_set(references, columns, false, classes, error);
    return ok && read_set(estimates, columns, true, classes, error);
}

static int classes_in(const label_set *set)
{
    int classes = 0;
    for (size_t i = 0; i < set->count; i++)
        for (size_t k = 0; k < set->lists[i].count; k++)
            classes = AG_MAX(classes, set->lists[i].items[k].class_index + 1);
    return classes;
}

static void add_recordings(ag_seld_scorer *scorer, ag_seld_rules rules, const ag_file_pairs *pairs,
                           const label_set *references, const label_set *estimates)
{
    const ag_events none = {0};
    ag_seld_dropped total = {0};
    size_t files = 0, first = 0;
    for (size_t i = 0, next = 0; i < references->count; i++) {
        const ag_events *estimate = pairs->estimates.items[i][0] ? &estimates->lists[next++] : &none;
        ag_seld_dropped dropped = ag_seld_scorer_add(scorer, &references->lists[i], estimate, 0);
        total.references += dropped.references;
        total.estimates += dropped.estimates;
        if (dropped.references + dropped.estimates > 0 && files++ == 0) {
            first = i;
            total.frames = dropped.frames;
        }
    }
    if (files)
        ag_warn("the %d rules ignore %zu reference and %zu estimate rows past the scored frames, in %zu of %zu "
                "recordings (such as %s, from frame %d on)",
                rules, total.references, total.estimates, files, references->count, references->paths[first],
                total.frames);
}

static void report_layout(ag_call *call, const label_set *set, const char *title, const char *key)
{
    char *columns = ag_label_layout_text(&set->layout);
    ag_say(call, "%s %zu file%s, %s\n", title, set->count, set->count == 1 ? "" : "s", *columns ? columns : "no rows");
    cJSON_AddStringToObject(ag_result(call), key, columns);
    free(columns);
}

static void score_sets(ag_call *call, const ag_file_pairs *pairs, const label_set *references,
                       const label_set *estimates)
{
    long year = strtol(ag_arg_text(call, "--rules"), NULL, 10);
    ag_seld_rules rules = year == 2023 ? AG_SELD_2022 : (ag_seld_rules)year;
    const char *asked = ag_arg_text(call, "--average");
    ag_seld_average average = !asked                        ? AG_SELD_DEFAULT_AVERAGE
                              : strcmp(asked, "macro") == 0 ? AG_SELD_MACRO
                                                            : AG_SELD_MICRO;
    int classes = (int)ag_arg_integer(call, "--classes"), found = AG_MAX(classes_in(references), classes_in(estimates));
    if (rules == AG_SELD_2024 && references->layout.count && !ag_label_layout_has_distance(&references->layout))
        ag_warn("the references have no distances, so the 2024 rules judge by angle alone; DCASE's scores differ");
    else if (rules == AG_SELD_2024 && estimates->layout.count && !ag_label_layout_has_distance(&estimates->layout))
        ag_warn("the estimates have no distances, so the 2024 rules take them as 0 m");
    if (classes_in(references) == 0)
        ag_warn("the references hold no events, so the scores say little");

    ag_seld_scorer *scorer = ag_seld_scorer_new(rules, classes ? classes : AG_MAX(found, 1), average);
    add_recordings(scorer, rules, pairs, references, estimates);
    cJSON *scores = ag_seld_json(scorer, NULL);
    if (!classes && strcmp(ag_json_string(scores, "average", ""), "macro") == 0)
        ag_warn("averaging over classes 0..%d, the highest found; if the data set has more, give --classes",
                AG_MAX(found, 1) - 1);
    for (const cJSON *item = scores->child; item; item = item->next)
        ag_json_put(ag_result(call), item->string, cJSON_Duplicate(item, true));
    report_layout(call, references, "References:", "reference_columns");
    report_layout(call, estimates, "Estimates: ", "estimate_columns");
    ag_text tables = {0};
    ag_seld_describe(&tables, scores);
    ag_say(call, "\n%s", tables.data);
    free(tables.data);
    cJSON_Delete(scores);
    ag_seld_scorer_free(scorer);
}

bool ag_score_seld(ag_call *call, ag_error *error)
{
    ag_file_pairs pairs;
    bool ok = ag_pair_files(&pairs, ag_arg_text(call, "REFERENCE"), ag_arg_text(call, "ESTIMATE"), AG_LABEL_EXTENSIONS,
                            "a missing estimate counts as an empty one", error);
    label_set references = set_of(&pairs.references), estimates = set_of(&pairs.estimates);
    ok = ok && read_both(call, &references, &estimates, error);
    if (ok)
        score_sets(call, &pairs, &references, &estimates);
    free_set(&references);
    free_set(&estimates);
    ag_file_pairs_free(&pairs);
    return ok;
}
