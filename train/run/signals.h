/* Turns SIGINT, SIGTERM and SIGUSR1 into a request to stop, which a run meets between two steps. */
#pragma once

#include <stdatomic.h>

/* Returns the request, which is 0 until a signal comes. A SIGINT that comes a second or more after it ends the process
 * at once. */
const atomic_int *ag_catch_stop_signals(void);
void ag_release_stop_signals(void);
