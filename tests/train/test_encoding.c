#include "base/memory.h"
#include "data/arrays/random_arrays.h"
#include "tests/support/support.h"
#include "tests/train/tiny.h"

static void write_files(void)
{
    tiny_files();
    ag_test_write("tiny.json", ag_test_read(ag_test_project("tests/fixtures/tasks/encoding.json"), NULL));
}

Test(encoding, the_paper_sized_network_has_889568_parameters)
{
    ag_config *config = ag_config_load(ag_test_project("configs/bench/xattn.json"), &(ag_error){0});
    ag_predictor *predictor =
        ag_predictor_new(config, &(ag_predictor_facts){1, 24000, .inference = true}, &(ag_error){0});
    cr_expect_eq(ag_parameters_learned_values(&predictor->model->parameters), 889568);
    ag_predictor_free(predictor);
    ag_config_free(config);
}

Test(encoding, both_correcting_models_start_at_the_static_encoder_and_move_from_it)
{
    static const char *const MODELS[] = {
        "'model.width=4'", "'model={\"family\": \"cross_attention\", \"channels\": [8], \"correct_static\": true}'"};
    write_files();
    for (int index = 0; index < AG_COUNT(MODELS); index++) {
        const char *run = index ? "paper" : "beams";
        ag_test_run_ok("train tiny.json -o %s --set %s", run, MODELS[index]);
        const cJSON *log = tiny_log(run, "validation");
        double static_db = ag_test_number(log, "0.validation.static_si_sdr_db");
        cr_expect_gt(static_db, 5);
        ag_assert_close(ag_test_number(log, "0.validation.si_sdr_db"), static_db, 1e-6);
        cr_expect_neq(ag_test_number(log, "1.validation.si_sdr_db"), static_db);
    }
    ag_test_write("head.json", "{\"microphones\": [[0, 0.09, 0], [0, -0.09, 0]]}");
    ag_test_run_ok("array head.json -o head.sofa --rate 8000");
    const cJSON *scores = ag_test_run_ok("eval paper --data . --plot scores.svg --set data.hrtf=head.sofa --json").json;
    cr_expect_gt(ag_test_number(scores, "arrays.phone.parametric.binaural_level_error_db"), 0);
    cr_expect(ag_test_number(scores, "arrays.free_field.examples") == 1 && ag_test_exists("scores.svg"));
}

Test(encoding, splits_share_no_array_and_all_keep_the_spacing_rules)
{
    tiny_files();
    ag_config *config = ag_config_parse("{\"count\": 40, \"phones\": [{}]}", "arrays", &(ag_error){0});
    ag_random_arrays splits[AG_SPLIT_COUNT];
    for (int split = 0; split < AG_SPLIT_COUNT; split++) {
        splits[split] = ag_random_arrays_read((ag_settings){.shared = ag_config_root(config)});
        cr_assert(ag_random_arrays_open(&splits[split], &(ag_data_context){split, .rate_hz = 2000}, &(ag_error){0}));
    }
    int phones = 0, too_close = 0, shared = 0;
    for (const ag_array *tested = splits[AG_TEST].items; tested < splits[AG_TEST].items + 40; tested++) {
        phones += tested->kind == AG_RIGID_BOX;
        for (int pair = 0; pair < 16; pair++)
            too_close += pair / 4 < pair % 4 && ag_vec3_length(ag_vec3_sub(tested->positions_m[pair / 4],
                                                                           tested->positions_m[pair % 4])) < 0.02;
        for (const ag_array *seen = splits[AG_TRAIN].items; seen < splits[AG_TRAIN].items + 40; seen++) {
            int same_places = 0;
            for (int pair = 0; pair < 16; pair++)
                same_places +=
                    ag_vec3_length(ag_vec3_sub(tested->positions_m[pair / 4], seen->positions_m[pair % 4])) == 0;
            shared += same_places > (tested->kind == AG_RIGID_BOX ? 0 : 3);
        }
    }
    cr_expect(phones == 20 && too_close == 0 && shared == 0);
    for (int split = 0; split < AG_SPLIT_COUNT; split++)
        ag_random_arrays_free(&splits[split]);
    ag_config_free(config);
}

static double static_si_sdr_db(const char *settings)
{
    const cJSON *scores = ag_test_run_ok("eval run --data . --set data.test.count=6 %s --json", settings).json;
    return ag_test_number(scores, "static_si_sdr_db");
}

Test(encoding, each_fault_of_an_array_harms_the_static_encoder_except_in_clean_scenes)
{
    static const char *const FAULTS[] = {"--set data.arrays.gain_error_db=1",
                                         "--set data.arrays.position_error_m=0.02"};
    write_files();
    ag_test_run_ok("train tiny.json -o run");
    double faultless_db = static_si_sdr_db(""), clean_db = static_si_sdr_db("--set data.clean.share=1");
    for (int i = 0; i < AG_COUNT(FAULTS); i++) {
        cr_expect_lt(static_si_sdr_db(FAULTS[i]), faultless_db - 3, "%s", FAULTS[i]);
        const char *spared = AG_NAME("%s --set data.clean.share=1 --set output.max_gain_db=0", FAULTS[i]);
        ag_assert_close(static_si_sdr_db(spared), clean_db, 1e-6);
    }
}
