/* The library inside another program: it starts no threads for inference, survives fork(), and survives a lack of
 * memory. The shipped models serve, because tiny ones have too little work to share among threads. */
#include "base/memory.h"
#include "tests/support/support.h"

#include <ambigrad/infer.h>
#include <ambigrad/train.h>
#include <malloc.h>
#include <omp.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { RATE_HZ = 48000, FRAMES = 12000, MAX_CHANNELS = 8, HANG_SECONDS = 120 };

static const char *const MODELS[] = {"doa-one", "doa-two",       "seld-esc10", "separate",
                                     "encode",  "separate-live", "seld-live"};
static const double POSITIONS_M[3 * MAX_CHANNELS] = {0.05, 0,     0,     0,     0.05, 0,     0, 0,
                                                     0.05, -0.03, -0.03, -0.03, 0,    -0.05, 0};

static const char *shipped(const char *name)
{
    return ag_test_project(ag_test_keep(ag_string("weights/%s.safetensors", name)));
}

static long status_figure(const char *format)
{
    FILE *file = fopen("/proc/self/status", "re");
    char line[256];
    long figure = -1;
    while (fgets(line, sizeof line, file) && sscanf(line, format, &figure) != 1)
        ;
    fclose(file);
    return figure;
}

static bool is_encoder(const ambigrad_model *model)
{
    return strcmp(ambigrad_task(model), "encoding") == 0;
}

static ambigrad_model *open_model(const char *path)
{
    return ambigrad_open(path, RATE_HZ, 0, (const char *[]){"output.chunk_seconds=1", NULL});
}

static bool make_ready(ambigrad_model *model)
{
    return model && (!is_encoder(model) || ambigrad_set_array(model, POSITIONS_M, 0));
}

/* Returns the sum of the results' magnitudes. */
static double run(ambigrad_model *model, const float *samples)
{
    float *step = AG_NEW(float, ambigrad_step_values(model));
    double sum = 0;
    ambigrad_push(model, samples, FRAMES);
    ambigrad_finish(model);
    for (const ambigrad_source *source; (source = ambigrad_pull_source(model));)
        sum += fabs(source->azimuth_deg);
    while (ambigrad_pull(model, step, 1))
        sum += fabsf(step[0]);
    free(step);
    return sum;
}

Test(guest, inference_starts_no_thread)
{
    omp_set_num_threads(4);
    long threads = status_figure("Threads: %ld");
    for (int i = 0; i < AG_COUNT(MODELS); i++) {
        ambigrad_model *model = open_model(shipped(MODELS[i]));
        cr_assert(make_ready(model), "%s", ambigrad_error());
        run(model, ag_test_noise(MAX_CHANNELS * FRAMES, 1));
        ambigrad_close(model);
        cr_assert_eq(status_figure("Threads: %ld"), threads, "%s started threads", MODELS[i]);
    }
    for (int has_model = 0; has_model < 2; has_model++) {
        ambigrad_model *tracker = ambigrad_open_tracker(has_model ? shipped("doa-two") : NULL, RATE_HZ, 0, 0, NULL);
        cr_assert(tracker, "%s", ambigrad_error());
        run(tracker, ag_test_noise(MAX_CHANNELS * FRAMES, 1));
        ambigrad_close(tracker);
        cr_assert_eq(status_figure("Threads: %ld"), threads, "a tracker started threads");
    }
}

static void expect_success(pid_t child)
{
    int status;
    cr_assert_eq(waitpid(child, &status, 0), child);
    cr_assert(WIFEXITED(status) && WEXITSTATUS(status) == 0, "the child failed or hung: status %#x", status);
}

Test(guest, a_forked_child_uses_an_open_model_and_opens_its_own)
{
    omp_set_num_threads(4);
    const char *path = shipped("doa-one");
    const float *samples = ag_test_noise(MAX_CHANNELS * FRAMES, 1);
    ambigrad_model *inherited = open_model(path);
    pid_t child = fork();
    if (child == 0) {
        alarm(HANG_SECONDS);
        double sum = run(inherited, samples);
        _exit(!(sum > 0 && run(open_model(path), samples) == sum));
    }
    expect_success(child);
    ambigrad_close(inherited);
}

static float sum_of_ones(ambigrad_network *net)
{
    ambigrad_tensor *zeros = ambigrad_tensor_new(net, NULL, 1, (int[]){1 << 20});
    return *ambigrad_values(net, ambigrad_sum(net, ambigrad_affine(net, zeros, 0, 1), 0));
}

Test(guest, a_child_forked_after_training_goes_on_alone)
{
    omp_set_num_threads(4);
    long threads = status_figure("Threads: %ld");
    ambigrad_network *net = ambigrad_network_new(0);
    cr_assert_eq(sum_of_ones(net), 1 << 20);
    cr_assert_gt(status_figure("Threads: %ld"), threads);
    pid_t child = fork();
    if (child == 0) {
        alarm(HANG_SECONDS);
        _exit(sum_of_ones(net) != 1 << 20);
    }
    expect_success(child);
    ambigrad_network_free(net);
}

static double heap_bytes(void)
{
    struct mallinfo2 heap = mallinfo2();
    return (double)(heap.uordblks + heap.hblkhd);
}

/* A negative number lifts the limit. */
static void leave_address_space(double megabytes)
{
    struct rlimit limit;
    getrlimit(RLIMIT_AS, &limit);
    limit.rlim_cur =
        megabytes < 0 ? limit.rlim_max : (rlim_t)(1024 * (status_figure("VmSize: %ld") + 1024 * megabytes));
    cr_assert_eq(setrlimit(RLIMIT_AS, &limit), 0);
}

static void skip_under_address_sanitizer(void)
{
#ifdef __SANITIZE_ADDRESS__
    cr_skip_test("the sanitizer does not work in a limited address space");
#endif
}

/* With more room each time, opening fails at one stage after another, until it succeeds. */
Test(guest, a_model_too_large_for_memory_is_an_error_that_leaks_nothing, .init = skip_under_address_sanitizer)
{
    const float *samples = ag_test_noise(MAX_CHANNELS * FRAMES, 1);
    for (int i = 0; i < AG_COUNT(MODELS); i++) {
        const char *path = shipped(MODELS[i]);
        ambigrad_model *model = NULL;
        int failures = 0;
        double before = heap_bytes();
        for (bool ready = false; !ready; failures += !ready) {
            cr_assert_lt(failures, 60, "%s never opened", MODELS[i]);
            malloc_trim(0);
            leave_address_space(pow(1.15, failures));
            model = model ? model : open_model(path);
            ready = make_ready(model);
            leave_address_space(-1);
            if (!ready)
                ag_assert_contains(ambigrad_error(), "out of memory");
        }
        cr_assert_gt(failures, 0);
        ambigrad_model *undisturbed = open_model(path);
        cr_assert(make_ready(undisturbed));
        cr_assert_eq(run(model, samples), run(undisturbed, samples));
        ambigrad_close(model);
        ambigrad_close(undisturbed);
        /* malloc()'s caches count as in use, and so do soxr's shared tables. */
        cr_assert_lt(heap_bytes() - before, 400000, "%s leaked %.0f bytes", MODELS[i], heap_bytes() - before);
    }
}

Test(guest, a_layer_too_large_for_memory_is_refused, .init = skip_under_address_sanitizer)
{
    ambigrad_network *net = ambigrad_network_new(0);
    leave_address_space(100);
    cr_assert_null(ambigrad_linear_new(net, "wide", 10000, 10000));
    leave_address_space(-1);
    ag_assert_contains(ambigrad_error(), "\"wide\" needs 763 MB");
    ambigrad_network_free(net);
}
