#include "tests/support/support.h"
#include "train/schedule.h"

Test(schedule, warm_up_is_a_line_that_ends_at_the_full_rate)
{
    ag_schedule schedule = {.warmup_steps = 4, .warmup_from = 0.2};
    const double expected[] = {0.4, 0.6, 0.8, 1, 1};
    for (int step = 0; step < 5; step++)
        ag_assert_close(ag_schedule_factor(&schedule, step, 0.5, 0), expected[step], 1e-12);
}

Test(schedule, decays_start_after_the_hold_and_end_at_the_floor)
{
    ag_schedule cosine = {.type = AG_SCHEDULE_COSINE, .hold = 0.4, .min_factor = 0.2}, linear = cosine;
    linear.type = AG_SCHEDULE_LINEAR;
    const double cases[][3] = {{0, 1, 1}, {0.4, 1, 1}, {0.6, 0.8, 1 - 0.8 / 3}, {1, 0.2, 0.2}, {1.5, 0.2, 0.2}};
    for (int i = 0; i < 5; i++) {
        ag_assert_close(ag_schedule_factor(&cosine, 9, cases[i][0], 0), cases[i][1], 1e-12);
        ag_assert_close(ag_schedule_factor(&linear, 9, cases[i][0], 0), cases[i][2], 1e-12);
    }
}

Test(schedule, a_plateau_cuts_once_per_patience)
{
    ag_schedule schedule = {.type = AG_SCHEDULE_PLATEAU, .factor = 0.5, .patience = 3, .min_factor = 0.1};
    for (int stale = 0; stale < 8; stale++)
        cr_assert_eq(ag_schedule_cuts(&schedule, stale), stale == 3 || stale == 6);
    ag_assert_close(ag_schedule_factor(&schedule, 9, 0, 2), 0.25, 1e-12);
    ag_assert_close(ag_schedule_factor(&schedule, 9, 0, 4), 0.1, 1e-12);
}
