/* What tests share: a folder of their own, the program, real data, and comparisons of numbers.
 * Every string and result returned here lasts until the test ends, and is not the test's to free. */
#pragma once

#include "base/error.h"

#include <cJSON.h>
#include <criterion/criterion.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

/* A path in this test's temporary folder, which starts empty. The name is a printf format. */
const char *ag_test_path(const char *format, ...) AG_PRINTF(1);
/* Writes a file there, and the folders that lead to it. Returns its path. */
const char *ag_test_write(const char *name, const char *text);
const char *ag_test_write_bytes(const char *name, const void *bytes, size_t size);
/* A name is relative to the test's folder, unless it is absolute. */
const char *ag_test_read(const char *name, size_t *size); /* with a zero after the end; `size` may be NULL */
bool ag_test_exists(const char *name);
bool ag_test_same_bytes(const char *name_a, const char *name_b);
int ag_test_count_files(const char *folder); /* hidden ones too, so as to show that nothing was left behind */

/* The absolute path of a file of the project: ag_test_project("tests/fixtures/x.h5"). */
const char *ag_test_project(const char *name);
/* The absolute path of real data under AMBIGRAD_DATA. Skips the test if it is not there, so call it first. */
const char *ag_test_data(const char *name);

typedef struct {
    int status; /* 128 + the signal, if one ended it */
    const char *out, *err;
    const cJSON *json; /* standard output, if that is one JSON value */
    long peak_kilobytes;
} ag_test_result;

/* Runs the program in the test's folder, with arguments that a shell splits: ag_test_run("info '%s' --json", path).
 * A sanitizer's finding in the program fails the test. */
ag_test_result ag_test_run(const char *format, ...) AG_PRINTF(1);
/* The same, and asserts status 0. */
ag_test_result ag_test_run_ok(const char *format, ...) AG_PRINTF(1);
/* The same, and asserts status 2 with `message` somewhere in standard error. */
ag_test_result ag_test_run_refused(const char *message, const char *format, ...) AG_PRINTF(2);
/* Any shell command, in which "$AMBIGRAD_PROGRAM" is the program. Use this and never fork(): OpenMP does not survive
 * one. */
ag_test_result ag_test_shell(const char *format, ...) AG_PRINTF(1);

/* The value at a path such as "sources.0.azimuth"; asserts that it is there, and of that type. */
const cJSON *ag_test_json(const cJSON *json, const char *path);
double ag_test_number(const cJSON *json, const char *path);
const char *ag_test_string(const cJSON *json, const char *path);

/* Tolerances are absolute, and NaN is close to nothing. */
#define ag_assert_close(actual, expected, tolerance)                                                                   \
    ag_test_close(actual, expected, tolerance, #actual, __FILE__, __LINE__)
#define ag_assert_all_close(actual, expected, count, tolerance)                                                        \
    ag_test_all_close(actual, expected, count, tolerance, #actual, __FILE__, __LINE__)
#define ag_assert_contains(text, part) ag_test_contains(text, part, __FILE__, __LINE__)

void ag_test_close(double actual, double expected, double tolerance, const char *what, const char *file, int line);
void ag_test_all_close(const float *actual, const float *expected, int64_t count, double tolerance, const char *what,
                       const char *file, int line);
void ag_test_contains(const char *text, const char *part, const char *file, int line);

/* `count` normal random numbers, the same for the same seed. */
float *ag_test_noise(int64_t count, uint64_t seed);
/* Takes over heap memory until the test ends, and returns it. */
void *ag_test_keep(void *memory);
