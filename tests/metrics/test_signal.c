#include "metrics/median.h"
#include "metrics/signal.h"
#include "tests/support/support.h"

#include <stdlib.h>

Test(signal_measures, an_orthogonal_error_gives_the_closed_form_at_any_scale)
{
    const float reference[] = {1, 1, 1, 1};
    for (int exponent = -60; exponent <= 60; exponent += 30) {
        float gain = -ldexpf(1, exponent), estimate[] = {1.125f * gain, 0.875f * gain, 1.125f * gain, 0.875f * gain};
        ag_assert_close(ag_si_sdr_db(ag_signal_sums_of(reference, estimate, 4)), 20 * log10(8), 1e-9);
    }
    ag_assert_close(ag_sdr_db(ag_signal_sums_of(reference, (float[]){0.5f, 0.5f, 0.5f, 0.5f}, 4)), 20 * log10(2), 1e-9);
}

Test(signal_measures, silence_and_perfection_have_the_documented_values)
{
    const float *sound = ag_test_noise(100, 1), silence[100] = {0};
    const struct {
        const float *reference, *estimate;
        double si_sdr, sdr;
    } cases[] = {{silence, silence, 100, 100},
                 {silence, sound, -100, -100},
                 {sound, silence, -100, 0},
                 {sound, sound, 100, 100}};
    for (int i = 0; i < 4; i++) {
        ag_signal_sums sums = ag_signal_sums_of(cases[i].reference, cases[i].estimate, 100);
        ag_assert_close(ag_si_sdr_db(sums), cases[i].si_sdr, 0);
        ag_assert_close(ag_sdr_db(sums), cases[i].sdr, 0);
    }
    ag_assert_close(ag_ssr_db(0, 0), 0, 0);
    ag_assert_close(ag_ssr_db(1, 0), 100, 0);
    ag_assert_close(ag_ssr_db(10, 1), 10, 1e-12);
}

Test(median, the_interval_has_the_ranks_of_the_published_tables)
{
    static const int RANKS[][3] = {{1, 1, 1}, {6, 1, 6}, {10, 2, 9}, {20, 6, 15}, {100, 40, 61}, {10000, 4902, 5099}};
    for (int i = 0; i < 6; i++) {
        ag_sample sample = {0};
        for (int rank = RANKS[i][0]; rank > 0; rank--)
            ag_sample_add(&sample, rank);
        ag_median median = ag_sample_median(&sample);
        ag_assert_close(median.median, (RANKS[i][0] + 1) / 2.0, 0);
        ag_assert_close(median.low, RANKS[i][1], 0);
        ag_assert_close(median.high, RANKS[i][2], 0);
        free(sample.values);
    }
}
