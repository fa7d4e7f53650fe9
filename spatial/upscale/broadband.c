/* The paper's framing: rectangular windows that overlap by half, joined again under Hann windows, which sum to one. */
#include "base/memory.h"
#include "spatial/channel_matrix.h"
#include "spatial/harmonics.h"
#include "spatial/upscale/windows.h"

#include <string.h>

static ag_sparse_method *const METHODS[] = {
    [AG_UPSCALE_FOCUSS] = ag_focuss,
    [AG_UPSCALE_CS] = ag_focuss, /* at p = 1 it minimises the mixed l1/l2 norm, a convex problem */
    [AG_UPSCALE_MP] = ag_matching_pursuit,
    [AG_UPSCALE_ORMP] = ag_order_recursive_pursuit,
};

struct ag_broadband {
    float *fade;
    ag_audio faded, estimate; /* one window */
    double *covariance;
    float *matrix;
};

ag_broadband *ag_broadband_new(const ag_upscale_options *options)
{
    int channels = ag_order_channels(options->order), added = ag_order_channels(options->higher_order) - channels;
    int window = options->window_samples;
    ag_broadband *self = AG_NEW(ag_broadband, 1);
    *self = (ag_broadband){.fade = AG_NEW(float, window),
                           .faded = ag_audio_new(channels, window, options->rate_hz),
                           .estimate = ag_audio_new(added, window, options->rate_hz),
                           .covariance = AG_NEW(double, channels *channels),
                           .matrix = AG_NEW(float, added *channels)};
    for (int n = 0; n < window; n++)
        self->fade[n] = (float)pow(sin(M_PI * (n + 0.5) / window), 2);
    return self;
}

void ag_broadband_free(ag_broadband *self)
{
    if (!self)
        return;
    free(self->fade);
    ag_audio_free(&self->faded);
    ag_audio_free(&self->estimate);
    free(self->covariance);
    free(self->matrix);
    free(self);
}

static double dot(const float *a, const float *b, int64_t count)
{
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < count; i++)
        sum += (double)a[i] * b[i];
    return sum;
}

/* Leaves the window's samples, faded, and their covariance before fading. */
static void cut_window(ag_broadband *self, const ag_upscale_job *job, int64_t start)
{
    const int channels = self->faded.channels;
    const int64_t window = self->faded.length, from = AG_MAX(start, 0), to = AG_MIN(start + window, job->in->length);
    memset(self->faded.samples, 0, channels * window * sizeof(float));
    for (int i = 0; i < channels; i++) {
        float *row = ag_audio_channel(&self->faded, i);
        memcpy(row + (from - start), ag_audio_channel(job->in, i) + from, (to - from) * sizeof(float));
        for (int j = 0; j <= i; j++)
            self->covariance[i * channels + j] =
                dot(row, ag_audio_channel(&self->faded, j), window) * job->to_n3d[i] * job->to_n3d[j];
    }
    for (int i = 0; i < channels; i++) {
#pragma omp simd
        for (int64_t n = 0; n < window; n++)
            self->faded.samples[i * window + n] *= self->fade[n];
    }
}

void ag_broadband_add(ag_broadband *self, const ag_upscale_job *job)
{
    for (int64_t window = job->first_window; window < job->end_window; window++) {
        int64_t start = (window - 1) * job->hop;
        cut_window(self, job, start);
        if (!ag_decomposition_start(job->decomposition, self->covariance))
            continue;
        METHODS[job->options->method](job->decomposition, &job->options->sparse);
        for (int to = 0; to < job->added.channels; to++)
            for (int from = 0; from < self->faded.channels; from++)
                self->matrix[to * self->faded.channels + from] = ag_upscale_gain(job, from, to);
        ag_apply_matrix(&self->estimate, self->matrix, &self->faded);

        int64_t at = start - job->first, skipped = AG_MAX(-at, 0);
        int64_t count = AG_MIN(self->estimate.length, job->added.length - at) - skipped;
        for (int channel = 0; channel < job->added.channels; channel++)
            ag_add_scaled(ag_audio_channel(&job->added, channel) + (at + skipped),
                          ag_audio_channel(&self->estimate, channel) + skipped, 1, count);
    }
}
