/* How a step is cut up depends on the number of threads, and its result must not. */
#include "base/memory.h"
#include "base/threads.h"
#include "tests/support/support.h"
#include "train/step/trainer.h"

/* Each benchmark's network, on a shorter input. */
static const struct {
    const char *name, *sizes[4];
} NETWORKS[] = {
    {"doa_crnn", {"train.batch=5", "data.seconds=0.2"}},
    {"seldnet", {"train.batch=4", "data.seconds=3", "features.bands=32"}},
    {"crnn10", {"train.batch=3", "data.seconds=0.32", "model.blocks.3.channels=48"}},
    {"rd3net", {"train.batch=2", "data.seconds=0.16"}},
    {"xattn", {"data.seconds=0.2", "features.directions=70", "model.channels=[16,32]"}},
    {"demucs", {"data.seconds=0.1", "model.depth=4", "model.width=16"}},
};

/* After one step of SGD, the momentum is the gradient. */
static float *gradients_on(int network, int threads, int64_t *count)
{
    ag_set_threads(threads);
    ag_error error;
    ag_experiment experiment = {
        .config = ag_config_load(ag_test_project(AG_NAME("configs/bench/%s.json", NETWORKS[network].name)), &error)};
    bool ok = experiment.config && ag_config_set(experiment.config, "optimizer={\"type\":\"sgd\"}", &error);
    for (int i = 0; ok && i < 4 && NETWORKS[network].sizes[i]; i++)
        ok = ag_config_set(experiment.config, NETWORKS[network].sizes[i], &error);
    ag_trainer *trainer =
        ok && ag_experiment_configure(&experiment, &error) ? ag_trainer_new(&experiment, true, &error) : NULL;
    ag_step_result result;
    cr_assert(trainer && ag_trainer_step(trainer, 0, 0, &result, &error), "%s", error.message);
    float *gradients = ag_test_keep(AG_NEW(float, trainer->parameters->values));
    *count = 0;
    for (int i = 0; i < trainer->optimizer->count; i++) {
        int64_t elements = ag_elements(trainer->optimizer->parameters[i].tensor);
        memcpy(gradients + *count, trainer->optimizer->first_moment[i], sizeof(float) * elements);
        *count += elements;
    }
    ag_trainer_free(trainer);
    ag_experiment_free(&experiment);
    return gradients;
}

/* Rounding can move a ReLU's input across zero, so the whole gradient is judged, and not each element. */
Test(threads, every_benchmark_network_has_the_same_gradient_on_3_16_and_64)
{
    static const int THREADS[] = {3, 16, 64};
    for (int network = 0; network < AG_COUNT(NETWORKS); network++) {
        int64_t count;
        const float *expected = gradients_on(network, 1, &count);
        for (int i = 0; i < AG_COUNT(THREADS); i++) {
            const float *found = gradients_on(network, THREADS[i], &count);
            double difference = 0, size = 0;
            for (int64_t j = 0; j < count; j++) {
                difference += pow(found[j] - expected[j], 2);
                size += pow(expected[j], 2);
            }
            cr_expect_lt(sqrt(difference / size), 5e-3, "%s on %d threads: %g", NETWORKS[network].name, THREADS[i],
                         sqrt(difference / size));
        }
    }
}

Test(threads, bench_shows_how_more_cores_would_share_a_step)
{
    const cJSON *result = ag_test_run_ok("bench bench/doa_crnn --steps 1 --cores 8 --set train.batch=2 --json").json;
    double serial = 0, bound = ag_test_number(result, "speed_up_bound");
    int shared_rows = 0;
    for (const cJSON *row = ag_test_json(result, "profile")->child; row; row = row->next) {
        double pieces = ag_test_number(row, "pieces");
        cr_assert(pieces > 0.999 && pieces < 8.001, "%g", pieces);
        shared_rows += pieces > 1;
        serial += ag_test_number(row, "serial");
    }
    ag_assert_close(serial, ag_test_number(result, "serial"), 1e-6);
    cr_assert(shared_rows >= 4 && bound > 1 && bound <= 8);
}
