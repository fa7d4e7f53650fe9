#include "metrics/separation.h"

#include "base/memory.h"

#include <math.h>

static const double ANGLE_EDGES_DEG[] = {0, 15, 30, 60, 90, 180};

void ag_separation_scores_add(ag_separation_scores *scores, ag_separated_source source)
{
    scores->items = ag_grow(scores->items, &scores->capacity, scores->count + 1, sizeof source);
    scores->items[scores->count++] = source;
}

void ag_separation_scores_free(ag_separation_scores *scores)
{
    free(scores->items);
    free(scores->ssr_db.values);
    *scores = (ag_separation_scores){0};
}

static int angle_group(const ag_separated_source *source)
{
    int group = 0;
    while (group + 2 < AG_COUNT(ANGLE_EDGES_DEG) && source->nearest_deg >= ANGLE_EDGES_DEG[group + 1])
        group++;
    return source->sources > 1 ? group : -1;
}

static int count_group(const ag_separated_source *source)
{
    return source->sources;
}

/* Adds the medians of one group, or of all without `group_of`. False if it has no members. */
static bool add_medians(cJSON *object, const ag_separation_scores *scores, int (*group_of)(const ag_separated_source *),
                        int group)
{
    ag_sample si_sdr = {0}, sdr = {0}, stoi = {0};
    for (size_t i = 0; i < scores->count; i++) {
        if (!group_of || group_of(&scores->items[i]) == group) {
            ag_sample_add(&si_sdr, scores->items[i].si_sdr_db);
            ag_sample_add(&sdr, scores->items[i].sdr_db);
            if (!isnan(scores->items[i].stoi))
                ag_sample_add(&stoi, scores->items[i].stoi);
        }
    }
    cJSON_AddNumberToObject(object, "count", (double)sdr.count);
    ag_median_to_json(object, "si_sdr_db", ag_sample_median(&si_sdr));
    ag_median_to_json(object, "sdr_db", ag_sample_median(&sdr));
    if (stoi.count > 0)
        ag_median_to_json(object, "stoi", ag_sample_median(&stoi));
    free(stoi.values);
    free(si_sdr.values);
    free(sdr.values);
    return sdr.count > 0;
}

static void keep_if(bool wanted, cJSON *list, cJSON *row)
{
    if (wanted)
        cJSON_AddItemToArray(list, row);
    else
        cJSON_Delete(row);
}

static void add_breakdown(cJSON *object, const ag_separation_scores *scores)
{
    int max_sources = 0;
    for (size_t i = 0; i < scores->count; i++)
        max_sources = AG_MAX(max_sources, scores->items[i].sources);
    cJSON *by_sources = cJSON_AddArrayToObject(object, "by_sources");
    for (int sources = 1; sources <= max_sources; sources++) {
        cJSON *row = cJSON_CreateObject();
        cJSON_AddNumberToObject(row, "sources", sources);
        keep_if(add_medians(row, scores, count_group, sources), by_sources, row);
    }
    cJSON *by_angle = cJSON_AddArrayToObject(object, "by_angle");
    for (int group = 0; group + 1 < AG_COUNT(ANGLE_EDGES_DEG); group++) {
        cJSON *row = cJSON_CreateObject();
        cJSON_AddNumberToObject(row, "from_deg", ANGLE_EDGES_DEG[group]);
        cJSON_AddNumberToObject(row, "to_deg", ANGLE_EDGES_DEG[group + 1]);
        keep_if(add_medians(row, scores, angle_group, group), by_angle, row);
    }
}

cJSON *ag_separation_json(ag_separation_scores *scores, bool breakdown)
{
    cJSON *object = cJSON_CreateObject();
    add_medians(object, scores, NULL, 0);
    if (scores->ssr_db.count > 0)
        ag_median_to_json(object, "ssr_db", ag_sample_median(&scores->ssr_db));
    if (breakdown)
        add_breakdown(object, scores);
    return object;
}
