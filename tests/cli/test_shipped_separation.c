/* weights/separate.safetensors, on sounds that are like nothing that it was trained on. */
#include "tests/support/plane_waves.h"
#include "tests/support/support.h"

#include "metrics/signal.h"
#include "spatial/channel_matrix.h"
#include "spatial/harmonics.h"

static ag_signal_sums separate(const ag_test_waves *waves, const char *toward)
{
    ag_test_run_ok("separate scene.wav --toward %s --model '%s' --set output.chunk_seconds=0.25 -o out.wav --threads 1",
                   toward, ag_test_project("weights/separate.safetensors"));
    ag_audio out = ag_test_load_audio("out.wav");
    cr_assert_eq(out.length, waves->field.length);
    return ag_signal_sums_of(waves->sources.samples, out.samples, out.length);
}

/* Steady noise from three sides looks diffuse to the model, a limit that docs/separation.md states. */
static void make_bursts(ag_test_waves *waves, const ag_vec3 *directions)
{
    memset(waves->field.samples, 0, 4 * waves->field.length * sizeof(float));
    for (int i = 0; i < waves->sources.channels; i++) {
        float *source = ag_audio_channel(&waves->sources, i), gains[4];
        for (int n = 0; n < waves->sources.length; n++)
            source[n] *= (float)pow(sin(n * (0.0006 + 0.0004 * i)), 4);
        ag_harmonics(gains, 1, directions[i]);
        for (int channel = 0; channel < 4; channel++)
            ag_add_scaled(ag_audio_channel(&waves->field, channel), source, gains[channel], waves->field.length);
    }
}

Test(shipped_separation, it_keeps_one_source_of_three_at_its_level_and_full_bandwidth)
{
    const ag_vec3 directions[] = {ag_direction(30, 10), ag_direction(-70, 0), ag_direction(150, 40)};
    ag_test_waves waves = ag_test_plane_waves(1, directions, 3, 14000, 32000);
    make_bursts(&waves, directions);
    ag_test_save_audio("scene.wav", waves.field);
    cr_assert_gt(ag_sdr_db(separate(&waves, "30,10")), 15);
    ag_signal_sums empty = separate(&waves, "90,-50");
    cr_assert_gt(ag_ssr_db(empty.reference_energy, empty.estimate_energy), 10);
}

Test(shipped_separation, silence_stays_silent)
{
    ag_test_waves waves = ag_test_plane_waves(1, NULL, 0, 300, 8000);
    ag_test_save_audio("scene.wav", waves.field);
    waves.sources = waves.field;
    cr_assert(separate(&waves, "0,0").estimate_energy == 0);
}
