#include "tests/data/toy.h"
#include "tests/support/plane_waves.h"

#include "base/memory.h"
#include "metrics/signal.h"
#include "spatial/ambisonics/diffuse.h"
#include "spatial/signal/channel_matrix.h"
#include "spatial/signal/level.h"

#define DEMUCS "--set model.depth=2 --set model.lstm_layers=1 "
#define ADAPTIVE "--set features.mode=adaptive --set features.conditioning=front "

static void train(const char *settings)
{
    toy_sounds();
    ag_test_run_ok("train '%s' --data . -o run --threads 1 %s",
                   ag_test_project("tests/fixtures/free-field-separation.json"), settings);
}

/* Of the output for a scene, to that for the same scene made far quieter. */
static double sdr_across_levels(int order)
{
    ag_test_waves waves = ag_test_plane_waves(order, &(ag_vec3){0, 1, 0}, 1, 1201, TOY_RATE_HZ);
    ag_test_save_audio("loud.wav", waves.field);
    ag_scale_samples(waves.field.samples, 1e-25F, waves.field.channels * waves.field.length);
    ag_test_save_audio("quiet.wav", waves.field);
    ag_test_run_ok("separate loud.wav --toward 90,0 --model run -o a.wav --threads 1");
    ag_test_run_ok("separate quiet.wav --toward 90,0 --model run -o b.wav --threads 1");
    ag_audio loud = ag_test_load_audio("a.wav"), quiet = ag_test_load_audio("b.wav");
    cr_assert_eq(loud.length, waves.field.length);
    ag_scale_samples(quiet.samples, 1e25F, quiet.length);
    ag_signal_sums sums = ag_signal_sums_of(loud.samples, quiet.samples, loud.length);
    cr_assert_gt(sums.reference_energy, 0);
    return ag_sdr_db(sums);
}

Test(separation, the_implicit_mode_runs_at_any_level)
{
    train(DEMUCS "--set audio.order=2 --set loss.type=l1");
    cr_assert_gt(sdr_across_levels(2), 70);
}

Test(separation, the_mixed_mode_runs_at_any_level)
{
    train(DEMUCS "--set audio.order=4 --set features.mode=mixed --set features.conditioning=vector");
    cr_assert_gt(sdr_across_levels(4), 70);
}

Test(separation, the_refinement_mode_runs_at_any_level)
{
    train(DEMUCS "--set features.mode=refinement");
    cr_assert_gt(sdr_across_levels(1), 70);
}

Test(separation, the_adaptive_mode_learns_to_beat_a_fixed_beam)
{
    train(ADAPTIVE "--set train.steps=25");
    const cJSON *scores = ag_test_run_ok("eval run --data . --json --threads 1").json;
    ag_assert_close(ag_test_number(scores, "count"), 8, 0);
    cr_assert_gt(ag_test_number(scores, "si_sdr"), ag_test_number(scores, "beams.max-re.si_sdr") + 3);
    cr_assert_gt(ag_test_number(scores, "ssr"), ag_test_number(scores, "beams.max-re.ssr"));
    cr_assert_gt(ag_test_number(scores, "beams.max-sdr.sdr"), 80);
    ag_assert_close(ag_test_number(scores, "beams.mpdr.by_sources.0.sources"), 2, 0);
}

/* Under noise as loud as the source, the output of least error is quieter than the source. */
static double level_in_noise_db(const char *weight)
{
    ag_test_run_ok("train '%s' --data . -o %s --threads 1 " ADAPTIVE "--set train.steps=40 --set data.sources.count=1 "
                   "--set data.sources.silenced=0 --set data.sources.steady=1 "
                   "--set 'data.noise={\"probability\":1,\"snr_db\":-9,\"color\":0}' --set loss.level_weight=%s",
                   ag_test_project("tests/fixtures/free-field-separation.json"), weight, weight);
    ag_test_run_ok("separate scene.wav --toward 0,0 --model %s -o out.wav --threads 1", weight);
    ag_audio out = ag_test_load_audio("out.wav");
    return 10 * log10(ag_energy(out.samples, out.length) / (double)out.length);
}

Test(separation, the_level_term_keeps_an_uncertain_source_at_its_level)
{
    toy_sounds();
    ag_test_waves waves = ag_test_plane_waves(1, &(ag_vec3){1, 0, 0}, 1, 2000, TOY_RATE_HZ);
    double power = ag_energy(waves.sources.samples, waves.sources.length) / (double)waves.sources.length;
    ag_random random = ag_random_at(1, 0);
    ag_add_diffuse_noise(&waves.field, sqrt(power) * pow(10, 9.0 / 20), 0, &random);
    ag_test_save_audio("scene.wav", waves.field);
    cr_assert_lt(level_in_noise_db("0"), 10 * log10(power) - 3);
    ag_assert_close(level_in_noise_db("10"), 10 * log10(power), 2);
}

Test(separation, a_config_that_cannot_work_is_refused)
{
    const char *config = ag_test_project("tests/fixtures/free-field-separation.json");
    ag_test_run_refused("must be \"blend\"", "bench '%s' " ADAPTIVE "--set model.family=demucs", config);
    ag_test_run_refused("must be odd", "bench '%s' --set model.decoder_kernel=2", config);
    ag_test_run_refused("separation takes only", "bench '%s' " DEMUCS "--set 'augment=[{\"type\":\"rotation\"}]'",
                        config);
}
