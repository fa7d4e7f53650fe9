#include "spatial/separation/beam_bank_state.h"
#include "tests/support/plane_waves.h"
#include "tests/support/support.h"

#include "base/memory.h"
#include "metrics/signal.h"
#include "spatial/ambisonics/diffuse.h"
#include "spatial/ambisonics/rotation.h"

enum { LENGTH = 5000, BEAMS = AG_BANK_SPATIAL_BEAMS, FEATURES = 16, RANK_CUES = 2 };

typedef struct {
    ag_beam_bank *bank;
    int cells;
    float *features;
} analysis;

static analysis analyse(const ag_audio *field)
{
    analysis result = {ag_beam_bank_new((ag_beam_bank_options){.rate_hz = field->rate_hz}, LENGTH),
                       .cells = ag_beam_bank_frames(field->rate_hz, LENGTH) * AG_BANK_BANDS};
    result.features = ag_test_keep(AG_NEW(float, result.cells *FEATURES));
    ag_beam_bank_analyse(result.bank, result.features, field);
    return result;
}

static double sdr_of_beam(const analysis *from, int beam, const float *reference)
{
    float *weights = ag_test_keep(AG_NEW(float, from->cells *BEAMS)), out[LENGTH];
    for (int cell = 0; cell < from->cells; cell++)
        weights[cell * BEAMS + beam] = 1;
    ag_beam_bank_synthesise(from->bank, out, weights);
    return ag_sdr_db(ag_signal_sums_of(reference, out, LENGTH));
}

Test(beam_bank, a_wave_from_the_front_passes_whole_at_any_rate)
{
    static const int RATES_HZ[] = {8000, 44100};
    for (int i = 0; i < AG_COUNT(RATES_HZ); i++) {
        ag_test_waves waves = ag_test_plane_waves(1, &(ag_vec3){1, 0, 0}, 1, LENGTH, RATES_HZ[i]);
        analysis result = analyse(&waves.field);
        for (int beam = 0; beam < BEAMS; beam++)
            ag_assert_close(sdr_of_beam(&result, beam, waves.sources.samples), beam == AG_BANK_REAR ? 0 : 100, 0.01);
        ag_beam_bank_free(result.bank);
    }
}

Test(beam_bank, the_adaptive_beams_null_a_wave_from_elsewhere)
{
    ag_test_waves waves = ag_test_plane_waves(1, (ag_vec3[]){{1, 0, 0}, ag_direction(50, 20)}, 2, LENGTH, 16000);
    analysis result = analyse(&waves.field);
    cr_assert_lt(sdr_of_beam(&result, AG_BANK_FRONT, waves.sources.samples), 4);
    for (int beam = AG_BANK_STEADY; beam < BEAMS; beam++)
        cr_assert_gt(sdr_of_beam(&result, beam, waves.sources.samples), 11, "beam %d", beam);
    ag_beam_bank_free(result.bank);
}

Test(beam_bank, only_the_banded_beam_nulls_a_source_whose_channels_differ_in_phase)
{
    ag_test_waves waves = ag_test_plane_waves(1, (ag_vec3[]){{1, 0, 0}, {0, 1, 0}}, 2, LENGTH, 16000);
    const float *wanted = waves.sources.samples, *other = wanted + LENGTH;
    for (int i = 0; i < LENGTH; i++) {
        waves.field.samples[i] = waves.field.samples[3 * LENGTH + i] = wanted[i] + other[i];
        waves.field.samples[LENGTH + i] = i >= 2 ? other[i - 2] : 0;
    }
    analysis result = analyse(&waves.field);
    cr_assert_gt(sdr_of_beam(&result, AG_BANK_BANDED, wanted), 6);
    cr_assert_lt(sdr_of_beam(&result, AG_BANK_STEADY, wanted), 1);
    ag_beam_bank_free(result.bank);
}

Test(beam_bank, the_products_give_the_error_of_a_blend)
{
    enum { SIZE = BEAMS + 1 };
    const float blend[SIZE] = {0.5F, -0.3F, 0.2F, 0, 0, 0.1F, -1};
    ag_test_waves waves = ag_test_plane_waves(1, (ag_vec3[]){{1, 0, 0}, {0, 0, 1}}, 2, LENGTH, 16000);
    analysis result = analyse(&waves.field);
    float *products = ag_test_keep(AG_NEW(float, result.cells *SIZE *SIZE)), out[LENGTH];
    float *weights = ag_test_keep(AG_NEW(float, result.cells *BEAMS));
    ag_beam_bank_products(result.bank, products, waves.sources.samples);
    double predicted = 0;
    for (int i = 0; i < result.cells * SIZE * SIZE; i++)
        predicted += blend[i / SIZE % SIZE] * products[i] * blend[i % SIZE];
    for (int i = 0; i < result.cells * BEAMS; i++)
        weights[i] = blend[i % BEAMS];
    ag_beam_bank_synthesise(result.bank, out, weights);
    ag_signal_sums sums = ag_signal_sums_of(waves.sources.samples, out, LENGTH);
    ag_assert_close(predicted * LENGTH / (sums.reference_energy - 2 * sums.product + sums.estimate_energy), 1, 0.03);
    ag_beam_bank_free(result.bank);
}

Test(beam_bank, features_ignore_a_roll_about_the_front_and_survive_silence)
{
    ag_test_waves waves = ag_test_plane_waves(1, (ag_vec3[]){{1, 0.1, 0}, {0, 1, 1}, {-1, 0, 1}}, 3, LENGTH, 16000);
    for (int channel = 0; channel < 4; channel++)
        memset(ag_audio_channel(&waves.field, channel), 0, LENGTH / 2 * sizeof(float));
    analysis before = analyse(&waves.field);
    ag_rotate_field(&waves.field, ag_rotation_from_angles(0, 0, 70));
    analysis after = analyse(&waves.field);
    ag_assert_all_close(after.features, before.features, before.cells * FEATURES, 0.01);
    ag_beam_bank_free(before.bank);
    ag_beam_bank_free(after.bank);
}

Test(beam_bank, the_rank_cues_tell_three_sources_from_a_diffuse_field)
{
    enum { COUNT = FEATURES + RANK_CUES, TOP_CUES = (AG_BANK_BANDS - 1) * COUNT + FEATURES };
    const ag_vec3 directions[] = {{1, 0, 0}, ag_direction(110, 20), ag_direction(-120, -30)};
    ag_test_waves waves = ag_test_plane_waves(1, directions, 3, LENGTH, 16000);
    ag_beam_bank *bank = ag_beam_bank_new((ag_beam_bank_options){16000, .rank_cues = true}, LENGTH);
    float *features = ag_test_keep(AG_NEW(float, (size_t)ag_beam_bank_frames(16000, LENGTH) * AG_BANK_BANDS * COUNT));
    ag_beam_bank_analyse(bank, features, &waves.field);
    ag_assert_all_close(features + TOP_CUES, ((float[]){-1.5F, -1.5F}), RANK_CUES, 0.01);
    ag_random random = ag_random_at(1, 0);
    ag_add_diffuse_noise(&waves.field, 100, 0, &random);
    ag_beam_bank_analyse(bank, features, &waves.field);
    ag_assert_all_close(features + TOP_CUES, ((float[]){1.5F, 1.5F}), RANK_CUES, 0.05);
    ag_beam_bank_free(bank);
}

/* Bursts of noise from the front, whose echoes come from the front too, so that no spatial beam can reject them. */
Test(beam_bank, the_convolutional_beam_takes_out_echoes_that_the_others_keep)
{
    enum { RATE_HZ = 4000, LONG = 3 * RATE_HZ, ECHO = 256, SIZE = AG_BANK_MAX_BEAMS };
    float *dry = ag_test_noise(LONG, 1), *out = ag_test_keep(AG_NEW(float, LONG));
    ag_audio field = {ag_test_keep(AG_NEW(float, 4 * LONG)), 4, LONG, RATE_HZ};
    for (int i = 0; i < LONG; i++) {
        dry[i] *= i / 300 % 3 ? 0.05F : 1;
        field.samples[i] = field.samples[3 * LONG + i] = dry[i] + (i >= ECHO ? 0.7F * field.samples[i - ECHO] : 0);
    }
    const ag_beam_bank_options options = {RATE_HZ, .dereverberates = true};
    const int cells = ag_beam_bank_frames(RATE_HZ, LONG) * AG_BANK_BANDS;
    ag_beam_bank *bank = ag_beam_bank_new(options, LONG);
    ag_beam_bank_analyse(bank, ag_test_keep(AG_NEW(float, cells *ag_beam_bank_features(options))), &field);
    for (int beam = AG_BANK_STEADY; beam < SIZE; beam++) {
        float *weights = ag_test_keep(AG_NEW(float, cells *SIZE));
        for (int cell = 0; cell < cells; cell++)
            weights[cell * SIZE + beam] = 1;
        ag_beam_bank_synthesise(bank, out, weights);
        double sdr_db = ag_sdr_db(ag_signal_sums_of(dry, out, LONG));
        cr_expect(beam == AG_BANK_CONVOLUTIONAL ? sdr_db > 12 : sdr_db < 1, "beam %d has %g dB", beam, sdr_db);
    }
    ag_beam_bank_free(bank);
}
