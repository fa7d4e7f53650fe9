/* locate, explain and score doa. */
#include "spatial/signal/channel_matrix.h"
#include "tests/support/plane_waves.h"
#include "tests/support/support.h"

enum { RATE_HZ = 16000, BURST = 800 };

static const char *const METHODS[] = {"", "--model doa-two"};

/* Sources that take turns in bursts of 50 ms, with pauses between. */
static ag_audio bursts(const ag_vec3 *directions, int count, int64_t length)
{
    ag_audio field = ag_test_plane_waves(1, directions, 1, length, RATE_HZ).field;
    ag_scale_samples(field.samples, 1e-3F, 4 * length);
    for (int64_t turn = 0; (2 * turn + 2) * BURST <= length; turn++) {
        ag_audio burst = ag_test_plane_waves(1, &directions[turn % count], 1, BURST, RATE_HZ).field;
        for (int c = 0; c < 4; c++)
            ag_add_scaled(ag_audio_channel(&field, c) + (2 * turn + 1) * BURST, ag_audio_channel(&burst, c), 1, BURST);
    }
    return field;
}

static double angle_to(const cJSON *source, ag_vec3 truth)
{
    return ag_angle_deg(ag_direction(ag_test_number(source, "azimuth"), ag_test_number(source, "elevation")), truth);
}

Test(locate, finds_a_source_between_the_points_at_any_level)
{
    ag_vec3 source = ag_direction(-134, 25);
    ag_audio field = bursts(&source, 1, 4 * BURST);
    ag_test_save_audio("loud.wav", field);
    ag_scale_samples(field.samples, 1e-12F, 4 * field.length);
    ag_test_save_audio("faint.wav", field);
    for (int i = 0; i < 2; i++) {
        const cJSON *loud = ag_test_run_ok("locate loud.wav %s --sources 1 --json", METHODS[i]).json;
        const cJSON *faint = ag_test_run_ok("locate faint.wav %s --sources 1 --json", METHODS[i]).json;
        cr_expect_lt(angle_to(ag_test_json(loud, "sources.0"), source), 2);
        ag_assert_close(ag_test_number(faint, "sources.0.azimuth"), ag_test_number(loud, "sources.0.azimuth"), 0.02);
        ag_assert_close(ag_test_number(faint, "sources.0.score"), ag_test_number(loud, "sources.0.score"), 1e-3);
    }
}

Test(locate, counts_two_sources_and_draws_them)
{
    ag_vec3 sources[] = {ag_direction(30, -10), ag_direction(100, 40)};
    ag_test_save_audio("two.wav", bursts(sources, 2, 8 * BURST));
    for (int i = 0; i < 2; i++) {
        const cJSON *found = ag_test_json(
            ag_test_run_ok("locate two.wav %s --sources auto --plot map.svg --json", METHODS[i]).json, "sources");
        cr_assert_eq(cJSON_GetArraySize(found), 2);
        for (int j = 0; j < 2; j++)
            cr_expect_lt(fmin(angle_to(found->child, sources[j]), angle_to(found->child->next, sources[j])), 3);
    }
    cr_expect(ag_test_exists("map.svg"));
}

Test(locate, silence_and_a_lone_omni_have_no_source)
{
    ag_vec3 source = ag_direction(0, 0);
    ag_audio field = bursts(&source, 1, 2 * BURST);
    ag_scale_samples(ag_audio_channel(&field, 1), 0, 3 * field.length);
    ag_test_save_audio("omni.wav", field);
    ag_scale_samples(field.samples, 0, field.length);
    ag_test_save_audio("zero.wav", field);
    for (int i = 0; i < 4; i++) {
        const cJSON *json = ag_test_run_ok("locate %s.wav %s --json", i / 2 ? "omni" : "zero", METHODS[i % 2]).json;
        cr_expect_eq(cJSON_GetArraySize(ag_test_json(json, "sources")), 0);
    }
    ag_test_run_refused("nothing to explain", "explain zero.wav --model doa-one -o why.png");
}

/* A model that learns to ignore a room's machines can go deaf to every steady sound. */
Test(locate, the_shipped_models_find_steady_noise)
{
    ag_vec3 source = ag_direction(57, 17);
    ag_test_save_audio("noise.wav", ag_test_plane_waves(1, &source, 1, RATE_HZ, RATE_HZ).field);
    for (int i = 0; i < 2; i++) {
        const cJSON *json = ag_test_run_ok("locate noise.wav --model doa-%s --json", i ? "two" : "one").json;
        cr_expect_lt(angle_to(ag_test_json(json, "sources.0"), source), 3);
    }
}

Test(locate, a_track_follows_the_turns_and_can_be_scored)
{
    ag_vec3 sources[] = {ag_direction(30, -10), ag_direction(-170, 40)};
    ag_test_save_audio("two.wav", bursts(sources, 2, 6 * BURST));
    ag_test_run_ok("locate two.wav --every 0.1 -o track.csv");
    cr_expect_str_eq(ag_test_run_ok("locate two.wav --every 0.1").out, ag_test_read("track.csv", NULL));
    ag_test_write("truth.csv", "time,azimuth,elevation\n0,30,-10\n0.1,-170,40\n0.2,30,-10\n");
    const cJSON *scores = ag_test_run_ok("score doa truth.csv track.csv --json").json;
    cr_expect(ag_test_number(scores, "within_5") == 1 && ag_test_number(scores, "unmatched_estimates") == 0);
    const cJSON *json = ag_test_run_ok("locate two.wav --every 0.1 --json").json;
    cr_expect_lt(angle_to(ag_test_json(json, "track.1.sources.0"), sources[1]), 3);
}

Test(locate, refuses_what_it_cannot_do_and_leaves_nothing)
{
    ag_vec3 source = ag_direction(0, 0);
    ag_test_save_audio("mono.wav", ag_test_channel(bursts(&source, 1, 2 * BURST), 0));
    ag_test_run_refused("4 channels", "locate mono.wav -o out.csv --plot out.png");
    ag_test_run_refused("from 1 to 8, or auto", "locate mono.wav --sources 0");
    ag_test_run_refused("add --sources auto", "locate mono.wav --threshold 0.2");
    ag_test_run_refused("name one with --model", "locate mono.wav --rotations 2");
    cr_expect(!ag_test_exists("out.csv") && !ag_test_exists("out.png"));
}

Test(locate, both_methods_find_the_real_talker_and_relevant_bins_matter_most)
{
    const char *path = ag_test_data("recordings/starss22-ambix/male_speech.wav");
    for (int i = 0; i < 2; i++) {
        const cJSON *json = ag_test_run_ok("locate '%s' %s --json", path, i ? "--model doa-one" : "").json;
        cr_expect_lt(angle_to(ag_test_json(json, "sources.0"), ag_direction(-2, -1)), 15);
    }
    const cJSON *json =
        ag_test_run_ok("explain '%s' --model doa-one --toward -2,-1 --start 0.5 --seconds 1 -o why.svg --json", path)
            .json;
    cr_expect_lt(ag_test_number(json, "masked_score"), 0.7 * ag_test_number(json, "randomly_masked_score"));
}

Test(explain, credits_the_burst_of_the_direction_asked_for)
{
    ag_vec3 sources[] = {ag_direction(30, -10), ag_direction(-100, 40)};
    ag_test_save_audio("two.wav", bursts(sources, 2, 4 * BURST));
    const cJSON *json =
        ag_test_run_ok("explain two.wav --model doa-two --toward -100,40 -o why.svg --values why.csv --json").json;
    cr_expect_lt(ag_test_number(json, "masked_score"), ag_test_number(json, "randomly_masked_score"));
    double halves[2] = {0};
    for (char *line = strchr(ag_test_read("why.csv", NULL), '\n'); line[1];) {
        double time_s = strtod(line, &line);
        halves[time_s > 0.125] += strtod(strchr(line + 1, ',') + 1, &line);
    }
    cr_expect_gt(halves[1], 10 * fabs(halves[0]));
    ag_test_run_refused("past its end", "explain two.wav --model doa-two --start 3 -o late.png");
}

Test(score_doa, matches_by_least_total_angle_within_each_file)
{
    /* Nearest first would pair 1 with 5, and leave -7 to 13. */
    ag_test_write("truth.csv", "file,azimuth,elevation\na.wav,1,0\nb.wav,179,0\na.wav,13,0\nc.wav,0,30\nd.wav,5,5\n");
    ag_test_write("found.csv", "file,azimuth,elevation\nc,0,42\nb,-178,0\na,5,0\na,-7,0\ne,0,0\n");
    ag_test_result result = ag_test_run_ok("score doa truth.csv found.csv --json");
    static const struct {
        const char *field;
        double value;
    } EXPECTED[] = {{"sources", 5},
                    {"missed", 1},
                    {"unmatched_estimates", 1},
                    {"within_5", 0.2},
                    {"within_10", 0.6},
                    {"within_15", 0.8},
                    {"mean_error", 211 / 5.0},
                    {"median_error", 8},
                    {"azimuth.within_5", 0.4},
                    {"elevation.within_10", 0.6},
                    {"classification_accuracy", 0.2}};
    for (size_t i = 0; i < sizeof EXPECTED / sizeof *EXPECTED; i++)
        cr_expect(fabs(ag_test_number(result.json, EXPECTED[i].field) - EXPECTED[i].value) < 1e-6, "%s",
                  EXPECTED[i].field);
    ag_assert_contains(result.err, "180°");
    ag_test_write("bare.csv", "10,20\n");
    ag_test_run_refused("column \"file\"", "score doa truth.csv bare.csv");
}

Test(score_doa, takes_label_files_and_what_locate_prints)
{
    ag_test_write("labels/x.csv", "0,0,0,10,0\n0,0,1,-90,20\n1,0,0,20,0\n");
    ag_test_write("found/x.json",
                  "{\"sources\": [{\"azimuth\": -90, \"elevation\": 26}, {\"azimuth\": 15, \"elevation\": 0}]}");
    ag_assert_close(ag_test_number(ag_test_run_ok("score doa labels found --json").json, "mean_error"), 3, 1e-6);
    ag_test_write("found/x.json", "{\"sources\": [{\"azimuth\": 0, \"elevation\": 120}]}");
    ag_test_run_refused("source 1 needs", "score doa labels found");
}

Test(score_doa, a_label_file_is_known_under_any_header_that_the_label_reader_takes)
{
    static const char *const LABELS[] = {"Frame number,class,track,azimuth,elevation\n0,0,0,10,0\n1,0,0,10,0\n",
                                         "frame_100ms,class,azimuth,elevation\n0,0,10,0\n1,0,10,0\n"};
    ag_test_write("found.csv", "source,azimuth,elevation,score\n1,12,0,0.5\n");
    for (int i = 0; i < 2; i++) {
        ag_test_write("labels.csv", LABELS[i]);
        const cJSON *scores = ag_test_run_ok("score doa labels.csv found.csv --json").json;
        cr_assert_eq(ag_test_number(scores, "sources"), 1);
        ag_assert_close(ag_test_number(scores, "mean_error"), 2, 1e-6);
    }
}
