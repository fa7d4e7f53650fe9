#include "train/train.h"
#include "base/json.h"
#include "base/memory.h"
#include "cli/data_progress.h"
#include "cli/models.h"
#include "cli/shared_options.h"
#include "data/census.h"
#include "kernels/isa.h"
#include "train/parallel/ranks.h"
#include "train/tuning/groups.h"
#include "train/tuning/network.h"

#include <inttypes.h>
#include <omp.h>
#include <string.h>
#include <unistd.h>

static const ag_option OPTIONS[] = {
    {"CONFIG", .type = AG_OPTION_INPUT, .required = true, .help = AG_CONFIG_HELP},
    {"--output", "RUN", AG_OPTION_TEXT, .letter = 'o', .required = true, .help = "The run's folder"},
    AG_DATA_OPTION,
    AG_SET_OPTION("train.steps=500"),
    {"--resume", .help = "Go on from the folder's checkpoint, or start if it has none"},
    {"--init", "MODEL", AG_OPTION_INPUT,
     .help = "Start from this model's weights, and from its outputs for classes of the same name"},
    {"--profile", .help = "Say where the time went: data, features, network, optimiser and validation"},
    {0},
};

typedef struct {
    const ag_experiment *experiment;
    const ag_train_result *result;
    ag_progress bar;
    double smooth_loss;
    bool running;
    cJSON *census;
} display;

static void show_names(const char *title, const cJSON *names)
{
    enum { MAX_SHOWN = 12 };
    ag_text line = {0};
    int count = cJSON_GetArraySize(names);
    for (int i = 0; i < AG_MIN(count, MAX_SHOWN); i++)
        ag_text_add(&line, "%s%s", i ? ", " : "", cJSON_GetArrayItem(names, i)->valuestring);
    if (count > 0)
        ag_notice("  %s: %s%s", title, line.data, count > MAX_SHOWN ? AG_NAME(" and %d more", count - MAX_SHOWN) : "");
    free(line.data);
}

static void show_transfer(const cJSON *transfer)
{
    ag_notice("taking %.0f of them from %s%s", ag_json_number(transfer, "taken_parameters", 0),
              ag_json_string(transfer, "model", ""),
              cJSON_IsTrue(ag_json_get(transfer, "feature_statistics")) ? ", with its feature statistics" : "");
    show_names("classes that keep their outputs", ag_json_get(transfer, "taken_classes"));
    show_names("classes that start afresh", ag_json_get(transfer, "fresh_classes"));
    show_names("tensors that start afresh", ag_json_get(transfer, "fresh_tensors"));
    show_names("its tensors that have no place here", ag_json_get(transfer, "unused_tensors"));
}

static void show_data(display *self)
{
    ag_text table = {0};
    self->census = ag_loader_census(self->experiment->loader);
    ag_census_describe(&table, self->census);
    for (char *rest = table.data, *line; (line = strsep(&rest, "\n")) && rest;)
        ag_notice("%s", line);
    ag_census_warn(self->experiment->loader, self->census);
    free(table.data);
}

static void show_start(void *context, const ag_run_state *state)
{
    display *self = context;
    const ag_train_settings *train = &self->experiment->train;
    const ag_model *model = self->experiment->predictor->model;
    show_data(self);
    int threads = omp_get_max_threads();
    ag_notice("training a %s of %" PRId64 " parameters for %s, on %d thread%s%s (%s)", model->family->name,
              ag_parameters_learned_values(&model->parameters), self->experiment->predictor->head->name, threads,
              threads > 1 ? "s" : "", ag_rank_count() > 1 ? AG_NAME(" in each of %d ranks", ag_rank_count()) : "",
              ag_isa_name(ag_isa_current()));
    if (self->result->transfer)
        show_transfer(self->result->transfer);
    int64_t frozen = ag_parameters_learned_values(&model->parameters) - ag_trained_values(&model->parameters);
    if (frozen > 0)
        ag_notice("%" PRId64 " parameters are frozen", frozen);
    if (state->step > 0)
        ag_notice("resuming after step %" PRId64, state->step);
    if (train->steps >= 0 && train->minutes > 0)
        ag_notice("train.steps is set, so train.minutes does not count");
    self->bar = ag_progress_start((ag_progress){
        .label = "training",
        .unit = "steps",
        .total = AG_MAX(train->steps, 0),
        .seconds = train->steps < 0 ? fmax(60 * train->minutes - state->seconds, 0) : 0,
        .first = (double)state->step,
    });
    self->running = true;
}

static void show_step(void *context, const ag_run_state *state, const ag_step_result *result)
{
    display *self = context;
    if (!result->skipped)
        self->smooth_loss = isnan(self->smooth_loss) ? result->loss : 0.9 * self->smooth_loss + 0.1 * result->loss;
    ag_progress_note(&self->bar, "loss %.4g", self->smooth_loss);
    ag_progress_update(&self->bar, (double)state->step);
}

static void show_validation(void *context, const ag_run_state *state)
{
    const display *self = context;
    const ag_task *task = self->experiment->objective.task;
    bool worse_than_start =
        task->higher_is_better ? state->last_metric < state->first_metric : state->last_metric > state->first_metric;
    bool best = state->step > 0 && state->best_step == state->step && !worse_than_start;
    ag_notice("step %" PRId64 ": validation %s %.4f%s; %s scores %.4f", state->step, task->metric, state->last_metric,
              best ? " (best)" : "", task->baseline_name, state->baseline_metric);
}

static void add_option(ag_text *line, ag_call *call, const char *name)
{
    for (int i = 0; i < ag_arg_count(call, name); i++)
        ag_text_add(line, " %s %s", name, ag_quoted(call, ag_arg_text_at(call, name, i)));
}

static void show_how_to_resume(ag_call *call)
{
    ag_text line = {0};
    if (ag_rank_count() > 1)
        ag_text_add(&line, "mpirun -n %d ", ag_rank_count());
    ag_text_add(&line, "%s train %s -o %s", ag_program(call), ag_quoted(call, ag_arg_text(call, "CONFIG")),
                ag_quoted(call, ag_arg_text(call, "--output")));
    add_option(&line, call, "--data");
    add_option(&line, call, "--set");
    add_option(&line, call, "--threads");
    ag_notice("To go on from the last checkpoint:\n  %s --resume", line.data);
    free(line.data);
}

static void report_scores(ag_call *call, const ag_task *task, const ag_train_result *result)
{
    const ag_run_state *state = &result->state;
    bool improved = cJSON_IsTrue(ag_json_get(result->summary, "improved"));
    ag_say(call, "Validation %s: %.3f before training, %.3f %s (step %" PRId64 ").%s\n", task->metric,
           state->first_metric, state->best_metric, improved ? "at best" : "after it", state->best_step,
           improved ? "" : " Training made it worse.");
    if (cJSON_IsFalse(ag_json_get(result->summary, "beats_baseline")))
        ag_warn("the model does not beat the baseline without a network: %s scores %.3f, and the model %.3f. Train for "
                "longer, or look at the gradient norm and the updates with: %s report %s -o report.html",
                task->baseline_name, state->baseline_metric, state->best_metric, ag_program(call),
                ag_quoted(call, ag_arg_text(call, "--output")));
}

static void report_profile(ag_call *call, const cJSON *profile)
{
    double total_seconds = ag_json_number(profile, "total_seconds", NAN);
    for (const cJSON *phase = ag_json_get(profile, "seconds")->child; phase; phase = phase->next)
        ag_say(call, "  %-12s %9.2f s %5.1f%%\n", phase->string, phase->valuedouble,
               100 * phase->valuedouble / total_seconds);
    ag_say(call, "The first step began after %.2f s, not counting validation.\n",
           ag_json_number(profile, "first_step_seconds", NAN));
}

static void report(ag_call *call, const ag_experiment *experiment, const ag_train_result *result)
{
    const ag_run_state *state = &result->state;
    const char *folder = ag_arg_text(call, "--output");
    ag_say(call, "Trained for %" PRId64 " steps in %.0f s%s.\n", state->step, state->seconds,
           cJSON_IsTrue(ag_json_get(result->summary, "stopped_early")) ? ", until validation stopped improving" : "");
    if (!isnan(state->best_metric))
        report_scores(call, experiment->objective.task, result);
    if (ag_json_get(result->summary, "profile"))
        report_profile(call, ag_json_get(result->summary, "profile"));
    if (ag_loader_split(experiment->loader, AG_TEST).count > 0)
        ag_say(call, "Score it on the test data with: %s eval %s\n", ag_program(call), ag_quoted(call, folder));
    cJSON_AddStringToObject(ag_result(call), "run", folder);
    if (result->transfer)
        ag_json_put(ag_result(call), "init", cJSON_Duplicate(result->transfer, true));
    ag_result_take(call, result->summary);
}

static bool read_experiment(ag_experiment *experiment, const ag_call *call, const ag_train_options *options,
                            ag_error *error)
{
    const int count = ag_arg_count(call, "--set");
    const char **items = AG_NEW(const char *, count);
    for (int i = 0; i < count; i++)
        items[i] = ag_arg_text_at(call, "--set", i);
    experiment->config =
        ag_load_training_config(ag_arg_text(call, "CONFIG"), (ag_assignments){items, count}, options, error);
    free((void *)items);
    return experiment->config && ag_experiment_configure(experiment, error);
}

static bool train(ag_call *call, ag_error *error)
{
    ag_experiment experiment = {0};
    ag_train_result result = {0};
    display shown = {.experiment = &experiment, .result = &result, .smooth_loss = NAN};
    ag_train_options options = {
        .folder = ag_arg_text(call, "--output"),
        .data_folder = ag_arg_text(call, "--data"),
        .init = ag_arg_text(call, "--init"),
        .resume = ag_arg_given(call, "--resume"),
        .profile = ag_arg_given(call, "--profile"),
    };
    if (ag_rank() == 0) {
        options.progress = ag_data_progress();
        options.observer = (ag_train_observer){show_start, show_step, show_validation, &shown};
    }
    bool ok = ag_ranks_agree(read_experiment(&experiment, call, &options, error), error) &&
              ag_train(&experiment, &options, &result, error);
    if (shown.running)
        ag_progress_finish(&shown.bar);
    if (ok && ag_rank() == 0)
        report(call, &experiment, &result);
    else if (result.resumable)
        show_how_to_resume(call);
    cJSON_Delete(result.transfer);
    if (shown.census)
        ag_json_put(ag_result(call), "data", shown.census);
    ag_experiment_free(&experiment);
    return ok;
}

static bool run(ag_call *call, ag_error *error)
{
    if (!ag_ranks_start(error))
        return false;
    if (ag_rank() > 0)
        ag_set_warning_handler(NULL);
    bool ok = train(call, error);
    ag_ranks_finish();
    /* Only the first rank reports. If another exited with an error, the launcher would kill it mid-report. */
    if (ag_rank() > 0)
        _exit(0);
    return ok;
}

const ag_command ag_command_train = {
    .name = "train",
    .summary = "Train a model as a config describes",
    .description = "The run's folder gets the whole config, a log, checkpoints, and the best and the last model. A "
                   "folder that holds a run is only ever resumed. Ctrl-C finishes the step and writes a checkpoint.\n"
                   "Under mpirun, the ranks share each batch.",
    .example = "ambigrad train seld/fine-tune --init seld-everyday --data my-sounds -o runs/tuned\n"
               "ambigrad train seld/own -o runs/first --data my-sounds --set train.steps=500\n"
               "ambigrad train seld/own -o runs/first --data my-sounds --set train.steps=900 --resume",
    .options = OPTIONS,
    .run = run,
};
