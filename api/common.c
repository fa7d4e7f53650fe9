#include "api/common.h"

#include <ambigrad/common.h>

static _Thread_local ag_error last_error;

ag_error *ag_api_error(void)
{
    return &last_error;
}

const char *ambigrad_error(void)
{
    return last_error.message;
}

const char *ambigrad_version(void)
{
    return AG_VERSION;
}
