#include "train/schedule.h"

#include <math.h>
#include <stddef.h>

ag_schedule ag_schedule_read(ag_section section)
{
    static const char *const TYPES[] = {"constant", "cosine", "linear", "plateau", NULL};
    ag_schedule schedule = {.type = (ag_schedule_type)ag_config_choice(section, "type", TYPES)};
    schedule.warmup_steps = ag_config_int(section, "warmup_steps", 0, 0, INT32_MAX);
    schedule.warmup_from = ag_config_number(section, "warmup_from", 0, 0, 1);
    schedule.hold = ag_config_number(section, "hold", 0, 0, 0.99);
    schedule.min_factor = ag_config_number(section, "min_factor", 0, 0, 1);
    schedule.factor = ag_config_number(section, "factor", 0.5, 1e-6, 1);
    schedule.patience = ag_config_int(section, "patience", 3, 1, INT32_MAX);
    return schedule;
}

double ag_schedule_factor(const ag_schedule *schedule, int64_t steps_done, double progress, int64_t cuts)
{
    double cold = steps_done < schedule->warmup_steps ? 1 - (double)(steps_done + 1) / schedule->warmup_steps : 0;
    double warm = 1 - cold * (1 - schedule->warmup_from);
    double decayed = fmin(fmax((progress - schedule->hold) / (1 - schedule->hold), 0), 1);
    double room = 1 - schedule->min_factor;
    switch (schedule->type) {
    case AG_SCHEDULE_COSINE:
        return warm * (1 - room * (1 - cos(M_PI * decayed)) / 2);
    case AG_SCHEDULE_LINEAR:
        return warm * (1 - room * decayed);
    case AG_SCHEDULE_PLATEAU:
        return warm * fmax(pow(schedule->factor, (double)cuts), schedule->min_factor);
    default:
        return warm;
    }
}

bool ag_schedule_cuts(const ag_schedule *schedule, int64_t stale_validations)
{
    return schedule->type == AG_SCHEDULE_PLATEAU && stale_validations > 0 &&
           stale_validations % schedule->patience == 0;
}
