/* Runs the program as a user would, and reads what it printed. */
#include "tests/support/support.h"

#include "base/memory.h"

#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static const char PROGRAM[] = "exec \"$AMBIGRAD_PROGRAM\" ";

static const char *contents(FILE *file)
{
    off_t size = lseek(fileno(file), 0, SEEK_END);
    char *text = ag_test_keep(AG_NEW(char, size + 1));
    cr_assert_eq(pread(fileno(file), text, size, 0), size);
    fclose(file);
    return text;
}

static ag_test_result run(const char *prefix, const char *format, va_list arguments)
{
    char *words = NULL;
    cr_assert_geq(vasprintf(&words, format, arguments), 0);
    char *command = ag_test_keep(ag_string("%s%s", prefix, (char *)ag_test_keep(words)));
    FILE *out = tmpfile(), *err = tmpfile();
    cr_assert(out && err);

    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addchdir_np(&actions, ag_test_path("."));
    posix_spawn_file_actions_adddup2(&actions, fileno(out), STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, fileno(err), STDERR_FILENO);
    pid_t child;
    int failure = posix_spawn(&child, "/bin/sh", &actions, NULL, (char *[]){"sh", "-c", command, NULL}, environ);
    posix_spawn_file_actions_destroy(&actions);
    cr_assert_eq(failure, 0, "cannot start %s", command);

    int status;
    struct rusage usage;
    cr_assert_eq(wait4(child, &status, 0, &usage), child);
    ag_test_result result = {.status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
                             .out = contents(out),
                             .err = contents(err),
                             .peak_kilobytes = usage.ru_maxrss};
    result.json = ag_test_keep(cJSON_ParseWithOpts(result.out, NULL, true));
    cr_assert(!strstr(result.err, "Sanitizer:") && !strstr(result.err, "runtime error:"), "%s\n%s", words, result.err);
    return result;
}

ag_test_result ag_test_shell(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    ag_test_result result = run("", format, arguments);
    va_end(arguments);
    return result;
}

ag_test_result ag_test_run(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    ag_test_result result = run(PROGRAM, format, arguments);
    va_end(arguments);
    return result;
}

ag_test_result ag_test_run_ok(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    ag_test_result result = run(PROGRAM, format, arguments);
    va_end(arguments);
    cr_assert_eq(result.status, 0, "ambigrad %s: status %d\n%s", format, result.status, result.err);
    return result;
}

ag_test_result ag_test_run_refused(const char *message, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    ag_test_result result = run(PROGRAM, format, arguments);
    va_end(arguments);
    cr_assert(result.status == AG_BAD_INPUT && strstr(result.err, message),
              "ambigrad %s: expected status 2 and \"%s\", got status %d and:\n%s", format, message, result.status,
              result.err);
    return result;
}

const cJSON *ag_test_json(const cJSON *json, const char *path)
{
    cr_assert_not_null(json, "no JSON to find \"%s\" in", path);
    char *rest = ag_test_keep(ag_string("%s", path));
    for (const char *key; json && (key = strsep(&rest, "."));)
        json = cJSON_IsArray(json) ? cJSON_GetArrayItem(json, atoi(key)) : cJSON_GetObjectItemCaseSensitive(json, key);
    cr_assert_not_null(json, "the JSON has no \"%s\"", path);
    return json;
}

double ag_test_number(const cJSON *json, const char *path)
{
    const cJSON *value = ag_test_json(json, path);
    cr_assert(cJSON_IsNumber(value), "\"%s\" is not a number", path);
    return value->valuedouble;
}

const char *ag_test_string(const cJSON *json, const char *path)
{
    const cJSON *value = ag_test_json(json, path);
    cr_assert(cJSON_IsString(value), "\"%s\" is not a string", path);
    return value->valuestring;
}
