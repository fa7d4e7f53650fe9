/* locate --follow, and the tracker of the C interface. */
#include "base/memory.h"
#include "spatial/ambisonics/diffuse.h"
#include "tests/support/allocations.h"
#include "tests/support/moving_waves.h"
#include "tests/support/support.h"

#include <ambigrad/infer.h>

enum { RATE_HZ = 16000, FRAMES = 40 };

/* They pass 30 degrees apart, behind the listener, after 2 s. */
static const ag_test_circle TALKERS[] = {{140, 15, 20, 0.13}, {-140, -15, -20, 0.13}};
static const char HEADER[] = "time,source,azimuth,elevation,score\n";

static ag_audio save_scene(void)
{
    ag_audio field = ag_test_moving_waves(1, TALKERS, 2, FRAMES / 10.0, RATE_HZ).field;
    ag_random random = ag_random_at(0, 0);
    ag_add_diffuse_noise(&field, 0.01, 0, &random);
    ag_test_save_audio("scene.wav", field);
    return field;
}

/* Returns false at the end. */
static bool next_row(double *row, const char **text)
{
    if (!**text)
        return false;
    for (int i = 0; i < 5; i++) {
        char *end;
        row[i] = strtod(*text, &end);
        *text = end + 1;
    }
    return true;
}

static const char *rows_of(const char *csv)
{
    cr_assert(strncmp(csv, HEADER, strlen(HEADER)) == 0, "%s", csv);
    return csv + strlen(HEADER);
}

Test(follow, each_method_keeps_one_number_for_each_of_two_passing_sources)
{
    static const char *const METHODS[] = {"", "--resolution 5", "--model doa-two"};
    save_scene();
    for (int i = 0; i < AG_COUNT(METHODS); i++) {
        const char *text = rows_of(ag_test_run_ok("locate scene.wav --follow %s", METHODS[i]).out);
        int near[2][2] = {{0}};
        for (double row[5]; next_row(row, &text);) {
            cr_assert((row[1] == 1 || row[1] == 2) && row[0] < FRAMES / 10.0, "%s", METHODS[i]);
            for (int talker = 0; talker < 2; talker++)
                near[talker][(int)row[1] - 1] +=
                    ag_angle_deg(ag_direction(row[2], row[3]), ag_test_circle_at(TALKERS[talker], row[0] + 0.05)) < 6;
        }
        int first = near[0][1] > near[0][0];
        cr_expect(near[0][first] >= FRAMES - 4 && near[1][!first] >= FRAMES - 4, "%s: %d and %d frames", METHODS[i],
                  near[0][first], near[1][!first]);
    }
}

Test(follow, a_file_a_pipe_and_json_hold_the_same_track)
{
    save_scene();
    ag_assert_contains(ag_test_run_ok("locate scene.wav --follow -o track.csv").out, "Followed 2 sources");
    const char *csv = ag_test_read("track.csv", NULL);
    cr_expect_str_eq(ag_test_shell("cat scene.wav | \"$AMBIGRAD_PROGRAM\" locate - --follow -o -").out, csv);
    const cJSON *json = ag_test_run_ok("locate scene.wav --follow --json").json;
    cr_expect(ag_test_number(json, "followed") == 2 && cJSON_GetArraySize(ag_test_json(json, "track")) == FRAMES);
    ag_assert_contains(csv, ag_test_keep(ag_string("\n3.9,%g,%.2f,", ag_test_number(json, "track.39.sources.1.source"),
                                                   ag_test_number(json, "track.39.sources.1.azimuth"))));
    json = ag_test_run_ok("locate scene.wav --follow --sources 1 --json").json;
    cr_expect_eq(cJSON_GetArraySize(ag_test_json(json, "track.39.sources")), 1);
    cr_expect_str_eq(ag_test_run_ok("locate scene.wav --follow --threshold 1").out, HEADER);
    ag_test_run_refused("not both", "locate scene.wav --follow --every 1");
}

Test(follow, silence_and_diffuse_noise_have_no_source)
{
    ag_audio field = ag_audio_new(4, 10 * RATE_HZ, RATE_HZ);
    ag_test_keep(field.samples);
    ag_test_save_audio("silence.wav", field);
    ag_random random = ag_random_at(0, 0);
    ag_add_diffuse_noise(&field, 0.1, 0.5, &random);
    ag_test_save_audio("noise.wav", field);
    cr_expect_str_eq(ag_test_run_ok("locate silence.wav --follow").out, HEADER);
    cr_expect_str_eq(ag_test_run_ok("locate noise.wav --follow").out, HEADER);
}

/* Checks the sources that are ready against the command's rows. */
static void expect_rows(ambigrad_model *tracker, const char **text)
{
    for (const ambigrad_source *source; (source = ambigrad_pull_source(tracker));) {
        double row[5];
        if (!next_row(row, text) || fabs(source->start_s - row[0]) > 1e-9 || source->track + 1 != row[1] ||
            ag_angle_deg(ag_direction(source->azimuth_deg, source->elevation_deg), ag_direction(row[2], row[3])) > 0.1)
            cr_assert_fail("source %d differs at %g s", source->track, source->start_s);
    }
}

Test(follow, the_c_interface_gives_the_same_rows_for_any_block_size_and_allocates_nothing)
{
    ag_audio field = save_scene();
    float *samples = ag_test_keep(AG_NEW(float, 4 * field.length));
    for (int64_t i = 0; i < 4 * field.length; i++)
        samples[i] = ag_audio_channel(&field, (int)(i % 4))[i / 4];
    for (int with_model = 0; with_model < 2; with_model++) {
        const char *csv = ag_test_run_ok("locate scene.wav --follow %s", with_model ? "--model doa-two" : "").out;
        const char *path = with_model ? ag_test_project("weights/doa-two.safetensors") : NULL;
        ambigrad_model *tracker = ambigrad_open_tracker(path, RATE_HZ, 4, 0, NULL);
        cr_assert(tracker, "%s", ambigrad_error());
        cr_expect_lt(ambigrad_latency_frames(tracker), 0.3 * RATE_HZ);
        for (int64_t block = 37; block < 1000000; block *= 10000) {
            const char *text = rows_of(csv);
            long before = ag_test_allocations();
            for (int64_t done = 0; done < field.length; expect_rows(tracker, &text))
                done += ambigrad_push(tracker, samples + 4 * done, AG_MIN(block, field.length - done));
            ambigrad_finish(tracker);
            expect_rows(tracker, &text);
            long allocations = ag_test_allocations() - before;
            cr_expect(allocations == 0 && !*text);
        }
        cr_expect_not(ambigrad_set_interval(tracker, 1));
        ambigrad_close(tracker);
    }
}

Test(follow, the_c_interface_says_what_it_cannot_open)
{
    cr_expect_null(ambigrad_open_tracker(NULL, 48000, 2, 0, NULL));
    ag_assert_contains(ambigrad_error(), "4 channels");
    cr_expect_null(ambigrad_open_tracker(NULL, 48000, 4, 9, NULL));
    ag_assert_contains(ambigrad_error(), "1 to 8");
    cr_expect_null(ambigrad_open_tracker(NULL, 48000, 4, 0, (const char *[]){"output.sources=2", NULL}));
    ag_assert_contains(ambigrad_error(), "the histogram has none");
    cr_expect_null(ambigrad_open_tracker(ag_test_project("weights/separate.safetensors"), 0, 0, 0, NULL));
    ag_assert_contains(ambigrad_error(), "\"doa\"");
}
