/* The two ways to cut a signal up for decomposition. Each fills the added channels. */
#pragma once

#include "spatial/upscale/upscale.h"

/* One call's work. */
typedef struct {
    const ag_upscale_options *options;
    ag_decomposition *decomposition;
    const double *to_n3d; /* per channel of the higher order */
    const ag_audio *in;
    ag_audio added; /* its sample 0 is the input's sample `first` */
    int64_t first;
    int64_t first_window, end_window; /* those that overlap it */
    int hop;
} ag_upscale_job;

/* What input channel `from` adds to added channel `to`, both AmbiX, after a decomposition. */
static inline float ag_upscale_gain(const ag_upscale_job *job, int from, int to)
{
    const ag_decomposition *result = job->decomposition;
    return (float)(result->mixing[from * result->width + to] * job->to_n3d[from] / job->to_n3d[result->channels + to]);
}

/* One decomposition per window of samples, as in the paper. */
typedef struct ag_broadband ag_broadband;
ag_broadband *ag_broadband_new(const ag_upscale_options *options);
void ag_broadband_free(ag_broadband *broadband);
void ag_broadband_run(ag_broadband *broadband, const ag_upscale_job *job);

/* One per window and band of frequencies. It looks at this many more windows to either side. */
#define AG_BANDED_NEIGHBOURS 3
typedef struct ag_banded ag_banded;
ag_banded *ag_banded_new(const ag_upscale_options *options);
void ag_banded_free(ag_banded *banded);
void ag_banded_run(ag_banded *banded, const ag_upscale_job *job);
