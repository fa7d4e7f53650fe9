/* The test runner: sets up what tests/support needs, and ends with a count of the results. */
#include "base/memory.h"

#include <criterion/criterion.h>
#include <criterion/hooks.h>
#include <ftw.h>
#include <stdio.h>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

static size_t passed, failed, skipped;

/* Criterion takes no notice of a leak report once a test has ended. So the link (mk/test.mk) routes the call of each
 * test's body through here, where a leak is still a failure of that test. */
void __real_criterion_internal_test_main(void (*body)(void));
static void (*test_body)(void);

static void body_then_leak_check(void)
{
    test_body();
#ifdef __SANITIZE_ADDRESS__
    cr_assert_eq(__lsan_do_recoverable_leak_check(), 0, "the test leaks memory");
#endif
}

void __wrap_criterion_internal_test_main(void (*body)(void))
{
    test_body = body;
    __real_criterion_internal_test_main(body_then_leak_check);
}

ReportHook(POST_ALL)(struct criterion_global_stats *stats)
{
    passed = stats->tests_passed;
    failed = stats->tests_failed;
    /* Criterion also counts as skipped what a filter leaves out. */
    for (const struct criterion_suite_stats *suite = stats->suites; suite; suite = suite->next)
        for (const struct criterion_test_stats *test = suite->tests; test; test = test->next)
            skipped += test->test_status == CR_STATUS_SKIPPED && !test->test->data->disabled;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    remove(path);
    return 0;
}

/* Tests run the program in other folders, so the paths that they inherit must be absolute. */
static void export_absolute(const char *variable, const char *fallback)
{
    const char *path = getenv(variable) ? getenv(variable) : fallback;
    char *absolute = path ? realpath(path, NULL) : NULL;
    if (absolute)
        setenv(variable, absolute, 1);
    free(absolute);
}

/* Visible, because Criterion looks main() up in order to divert it in the process of each test. */
__attribute__((visibility("default"))) int main(int argc, char **argv)
{
    char *folder = ag_string("%s/ambigrad-tests-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
    if (!mkdtemp(folder)) {
        perror(folder);
        return 1;
    }
    setenv("AMBIGRAD_TEST_FOLDER", folder, 1);
    export_absolute("AMBIGRAD_TEST_FOLDER", NULL);
    setenv("AMBIGRAD_CACHE", getenv("AMBIGRAD_TEST_FOLDER"), 1);
    export_absolute("AMBIGRAD_TEST_PROJECT", ".");
    export_absolute("AMBIGRAD_PROGRAM", "build/ambigrad");
    export_absolute("AMBIGRAD_DATA", NULL);

    struct criterion_test_set *tests = criterion_initialize();
    bool ran = criterion_handle_args(argc, argv, true);
    bool ok = !ran || criterion_run_all_tests(tests);
    criterion_finalize(tests);
    nftw(folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    free(folder);
    if (!ran)
        return 0;
    printf("%zu passed, %zu failed, %zu skipped\n", passed, failed, skipped);
    return ok && passed + skipped > 0 ? 0 : 1;
}
