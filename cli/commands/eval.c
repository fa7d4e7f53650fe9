#include "base/memory.h"
#include "cli/data_progress.h"
#include "cli/models.h"
#include "cli/shared_options.h"
#include "train/evaluate.h"
#include "train/run/folder.h"
#include "train/shipped.h"

static const char *const SPLITS[] = {"test", "valid", NULL};

static const ag_option OPTIONS[] = {
    {"MODEL", .type = AG_OPTION_INPUT, .required = true, .help = AG_MODEL_HELP},
    {"SET", .type = AG_OPTION_INPUT, .help = "Scenes in an HDF5 file (default: the test data of the model's config)"},
    {"--split", .type = AG_OPTION_CHOICE, .choices = SPLITS, .instead_of = "SET",
     .help = "Which of the config's held-out data to score (default: test)"},
    AG_DATA_OPTION,
    AG_SET_OPTION,
    {0},
};

/* Without --data or AMBIGRAD_DATA, a run's model finds the data where the run did. NULL leaves it to the loader. */
static char *data_folder(const ag_call *call)
{
    const char *given = ag_arg_given(call, "--data") ? ag_arg_text(call, "--data") : getenv("AMBIGRAD_DATA");
    if (given && *given)
        return ag_string("%s", given);
    char *path = ag_find_model(ag_arg_text(call, "MODEL"), &(ag_error){0});
    char *folder = path ? ag_run_data_folder(path) : NULL;
    free(path);
    return folder;
}

static bool open_data(ag_loader *loader, const ag_call *call, const ag_predictor *predictor, ag_split split,
                      ag_error *error)
{
    char *folder = data_folder(call);
    ag_loader_options options = {
        .data_folder = folder,
        .test_set = ag_arg_text(call, "SET"),
        .class_names = (const char *const *)predictor->classes.items,
        .class_count = (int)predictor->classes.count,
        .progress = ag_data_progress(),
    };
    options.splits[split] = true;
    bool ok = ag_loader_open(loader, &options, error);
    free(folder);
    return ok;
}

static bool run(ag_call *call, ag_error *error)
{
    ag_predictor *predictor = ag_arg_model(call, "MODEL", NULL, error);
    if (!predictor)
        return false;
    ag_section root = ag_config_root(predictor->config);
    ag_evaluation evaluation = {.split = ag_arg_choice(call, "--split") == 1 ? AG_VALID : AG_TEST,
                                .thorough = true,
                                .progress = ag_data_progress()};
    ag_objective objective = ag_objective_new(predictor);
    ag_loader *loader = ag_loader_new(root, error);
    ag_ignore_training_keys(root);
    cJSON *scores = NULL;
    if (loader && ag_config_finish(root, error) && open_data(loader, call, predictor, evaluation.split, error))
        scores = ag_evaluate(&objective, loader, evaluation, error);
    bool ok = scores != NULL;
    if (ok) {
        ag_text text = {0};
        objective.task->describe(&text, scores);
        ag_say(call, "%s", text.data);
        free(text.data);
        ag_result_take(call, scores);
    }
    ag_loader_free(loader);
    ag_objective_free(&objective);
    ag_predictor_free(predictor);
    return ok;
}

const ag_command ag_command_eval = {
    .name = "eval",
    .summary = "Score a model on held-out data",
    .description = "The scores are those of the model's task. --set changes the model's config for this call: its "
                   "data, how its output is decoded, or the rules that it is scored by.",
    .example = "ambigrad eval runs/first\n"
               "ambigrad eval seld-esc10 scenes.h5 --set score.rules=2022 --set output.rotations=16",
    .options = OPTIONS,
    .run = run,
};
