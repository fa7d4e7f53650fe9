/* Comparisons that say where and by how much they fail. */
#include "tests/support/support.h"

#include "base/memory.h"
#include "base/random.h"

static bool is_close(double actual, double expected, double tolerance)
{
    return actual == expected || fabs(actual - expected) <= tolerance;
}

void ag_test_close(double actual, double expected, double tolerance, const char *what, const char *file, int line)
{
    if (!is_close(actual, expected, tolerance))
        cr_assert_fail("%s:%d: %s is %.9g, not %.9g within %g", file, line, what, actual, expected, tolerance);
}

void ag_test_all_close(const float *actual, const float *expected, int64_t count, double tolerance, const char *what,
                       const char *file, int line)
{
    for (int64_t i = 0; i < count; i++)
        if (!is_close(actual[i], expected[i], tolerance))
            cr_assert_fail("%s:%d: %s[%lld] is %.9g, not %.9g within %g", file, line, what, (long long)i, actual[i],
                           expected[i], tolerance);
}

void ag_test_contains(const char *text, const char *part, const char *file, int line)
{
    if (!text || !strstr(text, part))
        cr_assert_fail("%s:%d: \"%s\" is not in:\n%s", file, line, part, text ? text : "(null)");
}

float *ag_test_noise(int64_t count, uint64_t seed)
{
    float *values = ag_test_keep(AG_NEW(float, count));
    ag_random random = ag_random_at(seed, 0);
    for (int64_t i = 0; i < count; i++)
        values[i] = (float)ag_random_normal(&random);
    return values;
}
