/* `make outside CHECK=stoi` compares the values with pystoi's. */
#include "metrics/stoi.h"
#include "tests/support/support.h"

enum { RATE_HZ = 16000, LENGTH = 24000 };

/* Noise in bursts, four to a second, plus steady noise. */
static float *bursts(float steady)
{
    float *samples = ag_test_noise(LENGTH, 1);
    const float *noise = ag_test_noise(LENGTH, 2);
    for (int i = 0; i < LENGTH; i++)
        samples[i] = samples[i] * (1.1F + sinf(8 * (float)M_PI * (float)i / RATE_HZ)) + steady * noise[i];
    return samples;
}

Test(stoi, it_is_1_for_a_copy_at_any_level_and_falls_with_noise)
{
    ag_stoi *stoi = ag_stoi_new(RATE_HZ, &(ag_error){0});
    float *reference = bursts(0), *quiet = bursts(0);
    for (int i = 0; i < LENGTH; i++)
        quiet[i] *= -1e-9F;
    double last = ag_stoi_of(stoi, reference, quiet, LENGTH);
    ag_assert_close(last, 1, 1e-6);
    for (int i = 0; i < 4; i++) {
        double score = ag_stoi_of(stoi, reference, bursts(0.4F * powf(3, (float)i)), LENGTH);
        cr_expect_lt(score, last - 0.02);
        last = score;
    }
    cr_expect_lt(last, 0.4);
    ag_stoi_free(stoi);
}

Test(stoi, pauses_of_the_reference_do_not_count_and_too_little_sound_has_no_score)
{
    ag_stoi *stoi = ag_stoi_new(RATE_HZ, &(ag_error){0});
    float *reference = bursts(0), *estimate = bursts(0);
    memset(reference + LENGTH / 2, 0, LENGTH / 2 * sizeof(float));
    memset(estimate + LENGTH / 2, 0, 1000 * sizeof(float));
    ag_assert_close(ag_stoi_of(stoi, reference, estimate, LENGTH), 1, 1e-4);
    cr_expect(isnan(ag_stoi_of(stoi, reference, estimate, RATE_HZ / 3)));
    cr_expect(isnan(ag_stoi_of(stoi, reference + LENGTH / 2, estimate, LENGTH / 2)));
    ag_stoi_free(stoi);
}
