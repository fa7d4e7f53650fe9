/* Turns a dry reference into its direct sound, block by block: `score signal --direct`. */
#pragma once

#include "base/error.h"
#include "spatial/audio.h"

/* Initialise with {0}. */
typedef struct {
    ag_audio taps;    /* the response's first channel, up to the end of its direct sound */
    ag_audio history; /* that many earlier samples, and then a block */
    int64_t first_tap;
} ag_direct_filter;

/* Free the filter after a failure too. */
bool ag_direct_filter_open(ag_direct_filter *filter, const char *response_path, int rate_hz, int64_t block_samples,
                           ag_error *error);
/* Filters the signal's next block in place. The response's own delay is kept. */
void ag_direct_filter_apply(ag_direct_filter *filter, float *block);
void ag_direct_filter_free(ag_direct_filter *filter);
