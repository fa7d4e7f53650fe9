#include "tests/support/plane_waves.h"
#include "tests/support/support.h"

enum { RATE_HZ = 8000, LENGTH = 20000, TAPS = 200, DELAY = 90, ECHO = 150 };

/* dry/a.wav; rooms/a.wav, whose direct sound has two samples; and out/a.wav, the direct sound alone. */
static void write_files(void)
{
    float *dry = ag_test_noise(LENGTH, 1), *direct = ag_test_noise(LENGTH, 2);
    float response[TAPS] = {[DELAY] = 0.5F, [DELAY + 7] = -0.3F, [ECHO] = 0.4F};
    for (int i = 0; i < LENGTH; i++)
        direct[i] = (i >= DELAY ? 0.5F * dry[i - DELAY] : 0) - (i >= DELAY + 7 ? 0.3F * dry[i - DELAY - 7] : 0);
    ag_test_shell("mkdir dry rooms out none");
    ag_test_save_audio("dry/a.wav", (ag_audio){dry, 1, LENGTH, RATE_HZ});
    ag_test_save_audio("rooms/a.wav", (ag_audio){response, 1, TAPS, RATE_HZ});
    ag_test_save_audio("out/a.wav", (ag_audio){direct, 1, LENGTH, RATE_HZ});
}

Test(score_signal, a_response_turns_the_dry_reference_into_its_direct_sound)
{
    write_files();
    cr_expect_lt(ag_test_number(ag_test_run_ok("score signal dry out --json").json, "si_sdr_db"), -20);
    const char *const forms[] = {"dry out --direct rooms", "dry/a.wav out/a.wav --direct rooms/a.wav"};
    for (int i = 0; i < 2; i++) {
        const cJSON *scores = ag_test_run_ok("score signal %s --json", forms[i]).json;
        cr_expect_gt(ag_test_number(scores, "sdr_db"), 80);
        ag_assert_close(ag_test_number(scores, "files.0.stoi"), 1, 1e-5);
    }
}

Test(score_signal, a_response_that_is_missing_or_silent_is_refused)
{
    write_files();
    ag_test_run_refused("must be a folder", "score signal dry out --direct rooms/a.wav");
    ag_test_run_refused("no response for dry/a.wav", "score signal dry out --direct none");
    ag_test_save_audio("silent.wav", (ag_audio){(float[TAPS]){0}, 1, TAPS, RATE_HZ});
    ag_test_run_refused("silent.wav is silent", "score signal dry/a.wav out/a.wav --direct silent.wav");
}
