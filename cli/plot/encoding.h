/* The measures of the `encoding` task over frequency. */
#pragma once

#include "base/error.h"

#include <cJSON.h>

/* From the scores of a thorough evaluation: a row of panels for each kind of array, and a line for each method. */
bool ag_plot_encoding_scores(const cJSON *scores, const char *path, ag_error *error);
