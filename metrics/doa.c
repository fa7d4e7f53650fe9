#include "metrics/doa.h"

#include "base/memory.h"
#include "metrics/matching.h"
#include "metrics/median.h"

#define ROUNDING_DEG 1e-9 /* an error of exactly 5 degrees is within 5 */

static const struct {
    const char *name;
    double limit_deg;
} TOLERANCES[] = {{"within_5", 5}, {"within_10", 10}, {"within_15", 15}};

void ag_doa_errors(ag_doa_error *errors, const ag_vec3 *references, int reference_count, const ag_vec3 *estimates,
                   int estimate_count, const ag_grid *grid)
{
    int *match = AG_NEW(int, reference_count);
    double *angle_deg = AG_NEW(double, reference_count);
    ag_match_directions(match, angle_deg, references, reference_count, estimates, estimate_count);
    for (int i = 0; i < reference_count; i++) {
        errors[i] = (ag_doa_error){180, 180, 180, .missed = true};
        if (match[i] < 0)
            continue;
        ag_vec3 truth = references[i], estimate = estimates[match[i]];
        errors[i] = (ag_doa_error){
            .angle_deg = angle_deg[i],
            .azimuth_deg = fabs(remainder(ag_azimuth_deg(estimate) - ag_azimuth_deg(truth), 360)),
            .elevation_deg = fabs(ag_elevation_deg(estimate) - ag_elevation_deg(truth)),
            .same_point = ag_grid_nearest(grid, estimate) == ag_grid_nearest(grid, truth),
        };
    }
    free(match);
    free(angle_deg);
}

void ag_doa_tally_add(ag_doa_tally *tally, ag_doa_error error)
{
    tally->items = ag_grow(tally->items, &tally->capacity, tally->count + 1, sizeof error);
    tally->items[tally->count++] = error;
}

static double mean_of(double sum, size_t count)
{
    return count ? sum / (double)count : 0;
}

/* Releases the sample. */
static void add_summary(cJSON *object, ag_sample *errors_deg)
{
    for (int i = 0; i < AG_COUNT(TOLERANCES); i++) {
        double within = 0;
        for (size_t j = 0; j < errors_deg->count; j++)
            within += errors_deg->values[j] <= TOLERANCES[i].limit_deg + ROUNDING_DEG;
        cJSON_AddNumberToObject(object, TOLERANCES[i].name, mean_of(within, errors_deg->count));
    }
    double sum = 0;
    for (size_t j = 0; j < errors_deg->count; j++)
        sum += errors_deg->values[j];
    cJSON_AddNumberToObject(object, "mean_error", mean_of(sum, errors_deg->count));
    cJSON_AddNumberToObject(object, "median_error", ag_sample_median(errors_deg).median);
    free(errors_deg->values);
}

cJSON *ag_doa_json(const ag_doa_tally *tally)
{
    ag_sample angles = {0}, azimuths = {0}, elevations = {0};
    double missed = 0, classified = 0;
    for (size_t i = 0; i < tally->count; i++) {
        ag_sample_add(&angles, tally->items[i].angle_deg);
        ag_sample_add(&azimuths, tally->items[i].azimuth_deg);
        ag_sample_add(&elevations, tally->items[i].elevation_deg);
        missed += tally->items[i].missed;
        classified += tally->items[i].same_point;
    }
    cJSON *scores = cJSON_CreateObject();
    cJSON_AddNumberToObject(scores, "sources", (double)tally->count);
    cJSON_AddNumberToObject(scores, "missed", missed);
    add_summary(scores, &angles);
    cJSON_AddNumberToObject(scores, "classification_accuracy", mean_of(classified, tally->count));
    add_summary(cJSON_AddObjectToObject(scores, "azimuth"), &azimuths);
    add_summary(cJSON_AddObjectToObject(scores, "elevation"), &elevations);
    return scores;
}

static double number(const cJSON *scores, const char *name)
{
    return cJSON_GetNumberValue(cJSON_GetObjectItemCaseSensitive(scores, name));
}

void ag_doa_describe_heading(ag_text *text)
{
    ag_text_add(text, "%-24s  %% within 5°     10°     15°     mean   median  %% classified  sources\n", "");
}

void ag_doa_describe_row(ag_text *text, const char *label, const cJSON *scores)
{
    ag_text_add(text, "%-29s", label);
    for (int i = 0; i < AG_COUNT(TOLERANCES); i++)
        ag_text_add(text, "%8.1f", 100 * number(scores, TOLERANCES[i].name));
    ag_text_add(text, "%8.1f°%8.1f°", number(scores, "mean_error"), number(scores, "median_error"));
    if (!isnan(number(scores, "sources")))
        ag_text_add(text, "%14.1f%9.0f", 100 * number(scores, "classification_accuracy"), number(scores, "sources"));
    ag_text_add(text, "\n");
}

void ag_doa_describe(ag_text *text, const char *label, const cJSON *scores)
{
    ag_doa_describe_row(text, label, scores);
    ag_doa_describe_row(text, "  azimuth alone", cJSON_GetObjectItemCaseSensitive(scores, "azimuth"));
    ag_doa_describe_row(text, "  elevation alone", cJSON_GetObjectItemCaseSensitive(scores, "elevation"));
}
