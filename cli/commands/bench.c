#include "base/memory.h"
#include "base/resources.h"
#include "base/threads.h"
#include "cli/models.h"
#include "cli/shared_options.h"
#include "kernels/isa.h"
#include "kernels/matrix/gflops.h"
#include "kernels/share.h"
#include "metrics/median.h"
#include "train/step/memory.h"
#include "train/step/trainer.h"

#include <omp.h>

#define WARM_UP_STEPS 2
#define SHOWN_SHARE 0.002 /* of the step, below which the table leaves an operation out */

static const ag_option OPTIONS[] = {
    {"CONFIG", .type = AG_OPTION_INPUT, .required = true, .help = AG_CONFIG_HELP},
    {"--steps", "N", AG_OPTION_INTEGER, .low = 1, .high = 1000000, .fallback = "10", .help = "The steps to time"},
    {"--profile", .help = "Also list the time and the rate of each operation"},
    {"--cores", "N", AG_OPTION_INTEGER, .low = 2, .high = AG_MAX_REHEARSED_THREADS,
     .help = "Profile how N cores would share the step, by running each one's part in turn on one"},
    AG_SET_OPTION("train.batch=32"),
    {0},
};

static int by_time(const void *a, const void *b)
{
    double first = ((const ag_profile_row *)a)->seconds, second = ((const ag_profile_row *)b)->seconds;
    return (first < second) - (first > second);
}

static void report_row(const ag_call *call, cJSON *list, const ag_profile_row *row, int steps, double total_seconds)
{
    double share = row->seconds / total_seconds, gflops = row->seconds > 0 ? row->flops / row->seconds * 1e-9 : 0;
    const char *pass = row->calls == 0 ? "" : row->backward ? "backward" : "forward";
    cJSON *entry = cJSON_CreateObject();
    cJSON_AddStringToObject(entry, "operation", row->name);
    cJSON_AddStringToObject(entry, "pass", pass);
    cJSON_AddItemToObject(entry, "shape", cJSON_CreateIntArray(row->shape.size, row->shape.rank));
    cJSON_AddNumberToObject(entry, "calls", (double)row->calls / steps);
    cJSON_AddNumberToObject(entry, "seconds", row->seconds / steps);
    cJSON_AddNumberToObject(entry, "gflops", gflops);
    cJSON_AddNumberToObject(entry, "share", share);
    double serial = (row->seconds - row->shared_seconds) / total_seconds;
    double pieces = row->longest_seconds > 0 ? row->shared_seconds / row->longest_seconds : 1;
    if (ag_arg_given(call, "--cores")) {
        cJSON_AddNumberToObject(entry, "serial", serial);
        cJSON_AddNumberToObject(entry, "pieces", pieces);
    }
    cJSON_AddItemToArray(list, entry);
    if (share < SHOWN_SHARE)
        return;
    ag_text shape = {0};
    for (int axis = 0; axis < row->shape.rank; axis++)
        ag_text_add(&shape, "%s%d", axis ? "x" : "", row->shape.size[axis]);
    ag_say(call, "%-22s %-9s %-18s %9.2f %8s %5.1f%%%s\n", row->name, pass, shape.data ? shape.data : "",
           1e3 * row->seconds / steps, row->flops > 0 ? AG_NAME("%.1f", gflops) : "", 100 * share,
           ag_arg_given(call, "--cores") ? AG_NAME(" %5.1f%% %6.1f", 100 * serial, pieces) : "");
    free(shape.data);
}

static void report_spread(const ag_call *call, const ag_profile_row *whole)
{
    double serial_seconds = whole->seconds - whole->shared_seconds;
    double speed_up = whole->seconds / (serial_seconds + whole->longest_seconds);
    cJSON_AddNumberToObject(ag_result(call), "serial", serial_seconds / whole->seconds);
    cJSON_AddNumberToObject(ag_result(call), "speed_up_bound", speed_up);
    ag_say(call, "serial       %.1f%% of the work; %d cores could be at most %.1f times as fast as one\n",
           100 * serial_seconds / whole->seconds, ag_share_threads(), speed_up);
}

static void report_profile(const ag_call *call, const ag_tape *tape, int steps, ag_profile_row whole)
{
    int count;
    const ag_profile_row *measured = ag_tape_profile_rows(tape, &count);
    ag_profile_row *rows = AG_NEW(ag_profile_row, count + 1);
    rows[count] = whole;
    rows[count].name = "optimiser and the rest";
    for (int i = 0; i < count; i++) {
        rows[i] = measured[i];
        rows[count].seconds -= measured[i].seconds;
        rows[count].shared_seconds -= measured[i].shared_seconds;
        rows[count].longest_seconds -= measured[i].longest_seconds;
    }
    qsort(rows, count + 1, sizeof *rows, by_time);
    cJSON *list = cJSON_AddArrayToObject(ag_result(call), "profile");
    ag_say(call, "\n%-22s %-9s %-18s %9s %8s %6s%s\n", "operation", "pass", "result", "ms a step", "GFLOP/s", "share",
           ag_arg_given(call, "--cores") ? " serial pieces" : "");
    for (int i = 0; i <= count; i++)
        report_row(call, list, &rows[i], steps, whole.seconds);
    free(rows);
}

static double profiled_flops(const ag_tape *tape)
{
    int count;
    const ag_profile_row *rows = ag_tape_profile_rows(tape, &count);
    double flops = 0;
    for (int i = 0; i < count; i++)
        flops += rows[i].flops;
    return flops;
}

/* What it takes to build the same step elsewhere. */
static void report_setup(cJSON *result, const ag_experiment *experiment)
{
    const ag_model_spec *spec = &experiment->predictor->model->spec;
    cJSON_AddStringToObject(result, "task", experiment->predictor->head->name);
    cJSON_AddNumberToObject(result, "batch", experiment->train.batch);
    cJSON *inputs = cJSON_AddArrayToObject(result, "inputs");
    for (int i = 0; i < spec->input_count; i++)
        cJSON_AddItemToArray(inputs, cJSON_CreateIntArray(spec->inputs[i].shape.size, spec->inputs[i].shape.rank));
    cJSON_AddNumberToObject(result, "outputs", spec->outputs);
    cJSON_AddNumberToObject(result, "frames_per_output", spec->frames_per_output);
    cJSON_AddItemToObject(result, "config", cJSON_Duplicate(ag_config_root(experiment->config).node, true));
}

static void report(const ag_call *call, const ag_trainer *trainer, double *seconds, int steps)
{
    const ag_experiment *experiment = trainer->experiment;
    double median = ag_median_of(seconds, steps), flops = profiled_flops(trainer->tape) / steps;
    double parameters = (double)ag_parameters_learned_values(trainer->parameters);
    double megabytes = ag_peak_resident_bytes() / (1 << 20), peak_gflops = ag_peak_gflops();
    const char *precision = trainer->precision == AG_BF16 ? "bf16" : "f32", *isa = ag_isa_name(ag_isa_current());
    ag_shape input = ag_batched(trainer->batch.shapes[0], experiment->train.batch);

    cJSON *result = ag_result(call);
    cJSON_AddNumberToObject(result, "parameters", parameters);
    cJSON_AddNumberToObject(result, "step_seconds", median);
    cJSON_AddNumberToObject(result, "peak_megabytes", megabytes);
    cJSON_AddStringToObject(result, "isa", isa);
    cJSON_AddNumberToObject(result, "threads", omp_get_max_threads());
    cJSON_AddStringToObject(result, "precision", precision);
    cJSON_AddNumberToObject(result, "steps", steps);
    cJSON_AddNumberToObject(result, "fastest_seconds", seconds[0]);
    cJSON_AddNumberToObject(result, "slowest_seconds", seconds[steps - 1]);
    cJSON_AddNumberToObject(result, "gflop", flops * 1e-9);
    cJSON_AddNumberToObject(result, "gflops", flops / median * 1e-9);
    cJSON_AddNumberToObject(result, "peak_gflops", peak_gflops);
    report_setup(result, experiment);

    ag_say(call, "parameters   %.0f\ninput        ", parameters);
    for (int axis = 0; axis < input.rank; axis++)
        ag_say(call, "%s%d", axis ? "x" : "", input.size[axis]);
    ag_say(call, "\nstep         %.4f s (median of %d, from %.4f to %.4f)\n", median, steps, seconds[0],
           seconds[steps - 1]);
    ag_say(call, "rate         %.1f examples/s, %.1f GFLOP/s of a float32 peak of %.0f\n", input.size[0] / median,
           flops / median * 1e-9, peak_gflops);
    ag_say(call, "peak memory  %.0f MB\n", megabytes);
    ag_say(call, "kernels      %s, %s, threads: %d\n", isa, precision, omp_get_max_threads());
}

static bool time_steps(const ag_call *call, ag_trainer *trainer, ag_error *error)
{
    int steps = (int)ag_arg_integer(call, "--steps");
    double *seconds = AG_NEW(double, steps), total = 0;
    ag_progress bar = ag_progress_start((ag_progress){.label = "timing", .unit = "steps", .total = steps});
    ag_share_times before = {0};
    bool ok = true;
    for (int step = -WARM_UP_STEPS; ok && step < steps; step++) {
        if (step == 0) {
            ag_tape_profile(trainer->tape, true);
            before = ag_share_rehearsed();
        }
        ag_step_result result;
        double started = omp_get_wtime();
        ok = ag_trainer_step(trainer, step + WARM_UP_STEPS, trainer->experiment->optimizer.learning_rate, &result,
                             error) &&
             (!result.skipped || ag_fail_system(error, "the loss on random input is not finite, so no full step ran"));
        if (step >= 0) {
            total += seconds[step] = omp_get_wtime() - started;
            ag_progress_update(&bar, step + 1);
        }
    }
    ag_progress_finish(&bar);
    ag_profile_row whole = {.seconds = total,
                            .shared_seconds = ag_share_rehearsed().shared_seconds - before.shared_seconds,
                            .longest_seconds = ag_share_rehearsed().longest_seconds - before.longest_seconds};
    if (ok)
        report(call, trainer, seconds, steps);
    if (ok && ag_arg_given(call, "--cores"))
        report_spread(call, &whole);
    if (ok && (ag_arg_given(call, "--profile") || ag_arg_given(call, "--cores")))
        report_profile(call, trainer->tape, steps, whole);
    free(seconds);
    return ok;
}

static bool run(ag_call *call, ag_error *error)
{
    cJSON_AddNumberToObject(ag_result(call), "idle_megabytes", ag_peak_resident_bytes() / (1 << 20));
    if (ag_arg_given(call, "--cores")) {
        ag_set_threads(1);
        ag_share_rehearse((int)ag_arg_integer(call, "--cores"));
    }
    ag_experiment experiment = {0};
    ag_trainer *trainer = ag_arg_experiment(&experiment, call, error) ? ag_trainer_new(&experiment, true, error) : NULL;
    if (trainer && !experiment.classes_known)
        ag_warn("the config has no data.classes, so %d are assumed", AG_ASSUMED_CLASSES);
    bool ok = trainer && time_steps(call, trainer, error);
    ag_trainer_free(trainer);
    ag_experiment_free(&experiment);
    ag_share_rehearse(0);
    return ok;
}

const ag_command ag_command_bench = {
    .name = "bench",
    .summary = "Time a config's training step",
    .description = "A step is the forward pass, the loss, the backward pass and the optimiser, on random input of the "
                   "config's shapes. No data is read. Work is counted as the direct algorithms would do it.",
    .example = "ambigrad bench bench/seldnet --profile\nambigrad bench seld/esc10 --steps 5 --set train.batch=32",
    .options = OPTIONS,
    .run = run,
};
