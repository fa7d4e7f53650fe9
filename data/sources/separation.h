/* The examples of `data.type` "separation".
 *
 * `target` has one channel for each source: its direct sound, or its dry sound with the timing and level of that. A
 * silenced source is all zeros. directions[i] is where to aim at source i in scoring. One more direction follows them:
 * that of source 0 with jitter, to aim at in training. */
#pragma once

#include "data/example.h"

#define AG_SEPARATION_MAX_SOURCES 4

/* Conditions, each 0 or 1. */
#define AG_SEPARATION_IN_ROOM "in_room"
#define AG_SEPARATION_SELECTIVITY "selectivity" /* whether to measure SSR, which takes 36 more runs of the model */

/* The angle from directions[index] to the nearest of the others; 180 if it is alone. */
static inline double ag_nearest_other_deg(const ag_vec3 *directions, int count, int index)
{
    double nearest_deg = 180;
    for (int i = 0; i < count; i++)
        if (i != index)
            nearest_deg = fmin(nearest_deg, ag_angle_deg(directions[i], directions[index]));
    return nearest_deg;
}
