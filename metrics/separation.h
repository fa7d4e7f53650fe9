/* The scores of one method of separation over many mixtures: medians with 95% intervals, overall and by the number of
 * sources and the angle to the nearest other one. */
#pragma once

#include "metrics/median.h"

#include <stdbool.h>

/* One source of one mixture. */
typedef struct {
    double si_sdr_db, sdr_db;
    int sources;        /* how many are active in the mixture */
    double nearest_deg; /* the angle to the nearest other source */
    double stoi;        /* NaN where it was not measured */
} ag_separated_source;

/* Initialise with {0}. */
typedef struct {
    ag_separated_source *items;
    size_t count, capacity;
    ag_sample ssr_db; /* one for each mixture in which it was measured */
} ag_separation_scores;

void ag_separation_scores_add(ag_separation_scores *scores, ag_separated_source source);
void ag_separation_scores_free(ag_separation_scores *scores);

/* An object with `count`, `si_sdr_db`, `sdr_db`, `stoi` and `ssr_db` if any were measured, and their intervals. With
 * `breakdown` also the lists `by_sources` and `by_angle`. */
cJSON *ag_separation_json(ag_separation_scores *scores, bool breakdown);
