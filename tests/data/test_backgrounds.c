/* Several banks, room tone, dry voices, grains, scattering, and what is taken from a response's direct sound. */
#include "spatial/signal/channel_matrix.h"
#include "tests/data/toy.h"

#include "base/memory.h"
#include "data/mixing/microphone.h"
#include "metrics/signal.h"
#include "spatial/signal/level.h"

#define FREE_FIELD "'rooms': {'count': 1, 'rt60_s': 0}"
#define FORMATTED(...) ((const char *)ag_test_keep(ag_string(__VA_ARGS__)))

Test(backgrounds, a_bank_can_be_one_class_and_is_drawn_by_its_weight)
{
    toy_sounds();
    toy_noise("talk/anna/1.wav", 1, 1, 100);
    toy_noise("talk/ben/1.wav", 1, 1, 101);
    ag_loader *loader = toy_loader("'seconds': 0.2, 'events': {'count': 1}, " FREE_FIELD ", 'sounds': "
                                   "[{'path': 'sounds'}, {'path': 'talk', 'class': 'speech', 'weight': 3}]",
                                   NULL);
    ag_loader_facts facts = ag_loader_describe(loader);
    cr_assert_eq(facts.class_count, 4);
    cr_assert_str_eq(facts.class_names[3], "speech");
    int spoken = 0;
    for (int index = 0; index < 300; index++)
        spoken += toy_example(loader, AG_TRAIN, index).events.items[0].class_index == 3;
    ag_assert_close(spoken, 150, 25);
    ag_loader_free(loader);
    toy_assert_refused(FREE_FIELD ", 'sounds': [{'path': 'sounds'}, {'path': 'talk', 'class': 'bell'}]",
                       "both have the class \"bell\"");
}

/* The share of the energy that is in the differences of neighbouring samples: 2 for white noise. */
static double brightness(const ag_audio *audio)
{
    double sum = 0;
    for (int64_t i = 1; i < audio->length; i++)
        sum += pow(audio->samples[i] - audio->samples[i - 1], 2);
    return sum / ag_energy(audio->samples, audio->length);
}

Test(backgrounds, room_tone_has_its_level_and_many_spectra_with_more_bass_than_treble)
{
    toy_sounds();
    ag_loader *loader = toy_loader("'seconds': 1, 'sounds': {'path': 'sounds'}, 'events': {'count': 0}, " FREE_FIELD
                                   ", 'level_db': -20, 'noise': {'snr_db': 20, 'room_tone': 1}",
                                   NULL);
    double darkest = 2, brightest = 0;
    for (int index = 0; index < 30; index++) {
        ag_example example = toy_example(loader, AG_TRAIN, index);
        cr_assert_eq(example.events.count, 0);
        ag_assert_close(sqrt(ag_energy(example.audio.samples, TOY_RATE_HZ) / TOY_RATE_HZ), 0.01, 1e-5);
        darkest = fmin(darkest, brightness(&example.audio));
        brightest = fmax(brightest, brightness(&example.audio));
    }
    cr_expect(brightest < 1.9 && darkest < brightest / 4, "%g to %g", darkest, brightest);
    ag_loader_free(loader);
}

/* One dry voice is a plane wave, whose intensity is as large as its energy. Diffuse babble has next to none. */
Test(backgrounds, dry_voices_are_plane_waves_and_babble_is_not)
{
    toy_sounds();
    for (int dry = 0; dry < 2; dry++) {
        ag_loader *loader =
            toy_loader(FORMATTED("'type': 'talkers', 'seconds': 0.5, 'sounds': {'path': 'sounds'}, " FREE_FIELD
                                 ", 'noise': {'snr_db': -60, 'voices': 1, 'dry': %d}",
                                 dry),
                       NULL);
        ag_audio audio = toy_example(loader, AG_TRAIN, 0).audio;
        double square = 0;
        for (int channel = 1; channel < 4; channel++)
            square += pow(ag_signal_sums_of(audio.samples, ag_audio_channel(&audio, channel), audio.length).product, 2);
        ag_assert_close(sqrt(square) / ag_energy(audio.samples, audio.length), dry, dry ? 0.01 : 0.2);
        ag_loader_free(loader);
    }
}

Test(backgrounds, grains_make_a_short_interferer_last_and_keep_its_pitch)
{
    enum { LENGTH = TOY_RATE_HZ / 20 };
    float beep[LENGTH];
    for (int i = 0; i < LENGTH; i++)
        beep[i] = 0.5F * sinf(0.5F * (float)i);
    toy_sounds();
    toy_save("effects/beep.wav", &(ag_audio){beep, 1, LENGTH, TOY_RATE_HZ});
    for (int granular = 0; granular < 2; granular++) {
        ag_loader *loader = toy_loader(
            FORMATTED("'seconds': 2, 'sounds': {'path': 'sounds'}, 'events': {'count': 0}, 'noise': {'probability': "
                      "0}, " FREE_FIELD ", 'interferers': {'sounds': {'path': 'effects'}, 'count': 1, 'seconds': 2, "
                      "'granular': %d}",
                      granular),
            NULL);
        for (int index = 0; index < 20; index++) {
            ag_example example = toy_example(loader, AG_TRAIN, index);
            int sounding = 0;
            for (int half = 0; half < 4; half++)
                sounding += ag_energy(example.audio.samples + half * TOY_RATE_HZ / 2, TOY_RATE_HZ / 2) > 1e-6;
            cr_assert(granular ? sounding == 4 : sounding <= 2, "%d half seconds", sounding);
            ag_assert_close(brightness(&example.audio), 2 - 2 * cos(0.5), 0.08);
            cr_assert_eq(example.events.count, 0);
        }
        ag_loader_free(loader);
    }
}

/* For a source in front, the sum of Y's samples is its leak at 0 Hz, and its product with W is the broadband leak. */
Test(backgrounds, scattering_moves_the_direction_of_a_band_and_hardly_that_of_the_whole)
{
    enum { LENGTH = 40, DRAWS = 2000 };
    double in_band = 0, overall = 0;
    for (int draw = 0; draw < DRAWS; draw++) {
        float samples[4][LENGTH] = {[0] = {1}, [3] = {1}};
        ag_random random = ag_random_at(1, draw);
        ag_scatter_at_microphone(&(ag_audio){samples[0], 4, LENGTH, 48000}, 0.05, &random);
        double sum = 0;
        for (int i = 0; i < LENGTH; i++)
            sum += samples[1][i];
        in_band += sum * sum / DRAWS;
        overall += pow(ag_signal_sums_of(samples[0], samples[1], LENGTH).product, 2) / DRAWS;
    }
    ag_assert_close(sqrt(in_band), 0.05 * sqrt(2 * 8 / 3.0 / 2.5), 0.005);
    cr_assert_lt(overall, in_band / 100);
}

Test(backgrounds, in_a_simulated_room_only_the_microphone_moves_the_direct_sound)
{
    toy_sounds();
    ag_vec3 directions[3];
    for (int i = 0; i < 3; i++) {
        ag_loader *loader = toy_loader(
            FORMATTED(
                "'type': 'talkers', 'seconds': 0.2, 'sounds': {'path': 'sounds'}, 'rooms': {'count': 1, 'rt60_s': "
                "0.3, 'height_m': 2, 'distance_m': 3, 'microphone_error': %g, 'directions_from': '%s'}",
                i == 2 ? 0.1 : 0, i ? "direct_sound" : "positions"),
            NULL);
        directions[i] = toy_example(loader, AG_TRAIN, 0).events.items[0].direction;
        ag_loader_free(loader);
    }
    cr_expect_lt(ag_angle_deg(directions[0], directions[1]), 0.1);
    cr_expect_gt(ag_angle_deg(directions[0], directions[2]), 1);
}

Test(backgrounds, a_share_of_the_rooms_can_be_ideal)
{
    toy_sounds();
    ag_loader *loader = toy_loader("'type': 'talkers', 'seconds': 0.2, 'sounds': {'path': 'sounds'}, 'noise': "
                                   "{'probability': 0}, 'rooms': {'count': 8, 'positions': 1, 'rt60_s': 0.2, "
                                   "'microphone_error': 0.1, 'microphone_scattering': 0.1, 'ideal_share': 0.25}",
                                   NULL);
    int plane_waves = 0;
    for (int index = 0; index < 200; index++) {
        ag_example example = toy_example(loader, AG_TRAIN, index);
        float *x = ag_audio_channel(&example.audio, 3);
        ag_add_scaled(x, example.audio.samples, (float)-example.events.items[0].direction.x, example.audio.length);
        plane_waves +=
            ag_energy(x, example.audio.length) < 1e-8 * ag_energy(example.audio.samples, example.audio.length);
    }
    ag_assert_close(plane_waves, 50, 18);
    ag_loader_free(loader);
}

/* The table says the front, but the direct sound, of two samples, comes from the left. An echo follows from behind. */
static void write_mislabelled_room(void)
{
    enum { LENGTH = 120, ONSET = 40 };
    float samples[4][LENGTH] = {0};
    for (int channel = 0; channel < 2; channel++) {
        samples[channel][ONSET] = 0.8F;
        samples[channel][ONSET + 2] = -0.6F;
    }
    samples[0][ONSET + 30] = 0.5F;
    samples[3][ONSET + 30] = -0.5F;
    toy_save("rooms/hall/a.wav", &(ag_audio){samples[0], 4, LENGTH, TOY_RATE_HZ});
    ag_test_write("rooms/directions.csv", "file,azimuth,elevation\nhall/a.wav,0,0\n");
}

Test(backgrounds, the_direct_sound_gives_the_target_and_the_direction_to_aim_at)
{
    toy_sounds();
    write_mislabelled_room();
    for (int error_deg = 0; error_deg <= 10; error_deg += 10) {
        ag_loader *loader = toy_loader(
            FORMATTED("'type': 'separation', 'seconds': 0.3, 'sounds': {'path': 'sounds'}, 'rooms': {'probability': 1, "
                      "'path': 'rooms', 'directions_from': 'direct_sound'}, 'sources': {'count': 1, 'silenced': 0, "
                      "'target': 'direct', 'aim_error_deg': %d}",
                      error_deg),
            NULL);
        ag_example example = toy_example(loader, AG_TRAIN, 0);
        ag_assert_close(ag_angle_deg(example.directions[0], (ag_vec3){0, 1, 0}), error_deg, 0.05);
        ag_assert_all_close(example.target.samples, ag_audio_channel(&example.audio, 1), example.audio.length, 1e-4);
        ag_assert_close(
            ag_sdr_db(ag_signal_sums_of(example.target.samples, example.audio.samples, example.audio.length)), 6, 0.7);
        ag_loader_free(loader);
    }
}

Test(backgrounds, an_equalizer_can_spare_the_omnidirectional_channel)
{
    toy_sounds();
    const char *data =
        "'type': 'separation', 'seconds': 0.3, 'sounds': {'path': 'sounds'}, 'sources': {'count': 1, 'silenced': 0}";
    ag_loader *plain = toy_loader(data, NULL);
    ag_example before = toy_example(plain, AG_TRAIN, 0);
    for (int each = 0; each < 2; each++) {
        ag_loader *loader =
            toy_loader(data, FORMATTED("'augment': [{'type': 'equalizer', 'channels': '%s', 'gain_db': [6, 12], "
                                       "'frequency_hz': [100, 800], 'q': 1}]",
                                       each ? "each" : "directional"));
        ag_audio after = toy_example(loader, AG_TRAIN, 0).audio;
        const float *y = ag_audio_channel(&after, 1), *z = ag_audio_channel(&after, 2);
        ag_assert_all_close(after.samples, before.audio.samples, after.length, 0);
        cr_expect_gt(ag_energy(y, after.length), 1.1 * ag_energy(ag_audio_channel(&before.audio, 1), after.length));
        cr_expect_eq(ag_si_sdr_db(ag_signal_sums_of(y, z, after.length)) > 60, !each);
        ag_loader_free(loader);
    }
    ag_loader_free(plain);
}
