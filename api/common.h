/* api/ implements include/ambigrad/ over the internal interfaces, which may change from release to release. */
#pragma once

#include "base/error.h"

/* This thread's, which ambigrad_error() reads. */
ag_error *ag_api_error(void);
