#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void (*warning_handler)(const char *message);

static void record(ag_error *error, ag_status status, const char *format, va_list arguments)
{
    error->status = status;
    vsnprintf(error->message, sizeof error->message, format, arguments);
}

bool ag_fail(ag_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    record(error, AG_BAD_INPUT, format, arguments);
    va_end(arguments);
    return false;
}

bool ag_fail_system(ag_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    record(error, AG_SYSTEM_ERROR, format, arguments);
    va_end(arguments);
    return false;
}

bool ag_fail_within(ag_error *error, const char *format, ...)
{
    ag_error inner = *error;
    va_list arguments;
    va_start(arguments, format);
    record(error, inner.status, format, arguments);
    va_end(arguments);
    strncat(error->message, ": ", sizeof error->message - strlen(error->message) - 1);
    size_t used = strlen(error->message);
    size_t length = strnlen(inner.message, sizeof error->message - used - 1);
    memcpy(error->message + used, inner.message, length);
    error->message[used + length] = '\0';
    return false;
}

void ag_warn(const char *format, ...)
{
    if (!warning_handler)
        return;
    ag_error warning;
    va_list arguments;
    va_start(arguments, format);
    record(&warning, AG_OK, format, arguments);
    va_end(arguments);
    warning_handler(warning.message);
}

void ag_set_warning_handler(void (*handler)(const char *message))
{
    warning_handler = handler;
}
