#include "spatial/signal/stft.h"

#include "base/memory.h"
#include "kernels/signal/fourier.h"

#include <assert.h>
#include <math.h>
#include <string.h>

struct ag_stft {
    int size, hop, bins;
    const ag_fourier_table *kernels;
    ag_fourier_plan plan;
    ag_fft *general;  /* in place of the plan, for sizes that the kernels do not take */
    float *window;    /* [size] */
    float *synthesis; /* the window over the sum of the squares of all that overlap it */
    float *tile, *scratch;
    float *span; /* the samples under one tile */
};

static double window_at(ag_window kind, int n, int length)
{
    if (kind == AG_WINDOW_TUKEY)
        return 0.5 - 0.5 * cos(M_PI * fmin(1, 4 * (AG_MIN(n, length - 1 - n) + 0.5) / length));
    return kind == AG_WINDOW_HANN ? 0.5 - 0.5 * cos(2 * M_PI * n / length) : sin(M_PI * (n + 0.5) / length);
}

static void fill_windows(ag_stft *stft, ag_window kind, int length)
{
    float *window = stft->window + (stft->size - length) / 2;
    for (int n = 0; n < length; n++)
        window[n] = (float)window_at(kind, n, length);
    for (int phase = 0; phase < AG_MIN(stft->hop, stft->size); phase++) {
        double overlap = 0;
        for (int n = phase; n < stft->size; n += stft->hop)
            overlap += (double)stft->window[n] * stft->window[n];
        for (int n = phase; n < stft->size && overlap > 0; n += stft->hop)
            stft->synthesis[n] = (float)(stft->window[n] / overlap);
    }
}

ag_stft *ag_stft_new(ag_stft_options options)
{
    int size = options.fft_size;
    assert(size % 2 == 0 && options.window_samples <= size && options.hop_samples > 0);
    ag_stft *stft = AG_NEW(ag_stft, 1);
    *stft = (ag_stft){.size = size, .hop = options.hop_samples, .bins = size / 2 + 1, .kernels = ag_fourier_kernels()};
    if (ag_fourier_takes(size))
        stft->plan = ag_fourier_plan_new(size);
    else
        stft->general = ag_fft_new(size);
    stft->window = AG_NEW(float, size);
    stft->synthesis = AG_NEW(float, size);
    stft->tile = AG_NEW(float, ag_stft_tile_floats(stft));
    stft->scratch = AG_NEW(float, ag_stft_tile_floats(stft) + size);
    stft->span = AG_NEW(float, (int64_t)ag_stft_lanes(stft) * stft->hop + size);
    fill_windows(stft, options.window, options.window_samples ? options.window_samples : size);
    return stft;
}

void ag_stft_free(ag_stft *stft)
{
    if (!stft)
        return;
    ag_fourier_plan_free(&stft->plan);
    ag_fft_free(stft->general);
    free(stft->window);
    free(stft->synthesis);
    free(stft->tile);
    free(stft->scratch);
    free(stft->span);
    free(stft);
}

int ag_stft_bins(const ag_stft *stft)
{
    return stft->bins;
}

int64_t ag_stft_frames(const ag_stft *stft, int64_t length)
{
    return 1 + length / stft->hop;
}

const float *ag_stft_window(const ag_stft *stft)
{
    return stft->window;
}

int ag_stft_lanes(const ag_stft *stft)
{
    return stft->kernels->lanes;
}

int64_t ag_stft_tile_floats(const ag_stft *stft)
{
    return (int64_t)2 * stft->bins * ag_stft_lanes(stft);
}

static void forward_tile(ag_stft *stft, float *tile, const float *samples, const ag_framing *framing)
{
    if (!stft->general) {
        stft->kernels->forward(tile, samples, framing, &stft->plan);
        return;
    }
    float *frame = stft->scratch + ag_stft_tile_floats(stft);
    int lane = 0;
    for (; lane < ag_stft_lanes(stft) && framing->start + lane * framing->hop < framing->length; lane++) {
        int64_t at = framing->start + lane * framing->hop;
        for (int n = 0; n < stft->size; n++, at++)
            frame[n] = at >= 0 && at < framing->length ? samples[at] * framing->gain * framing->window[n] : 0;
        ag_fft_forward(stft->general, (ag_complex *)stft->scratch + lane * stft->bins, frame);
    }
    stft->kernels->from_frames(tile, stft->scratch, 2 * stft->bins, lane);
}

static ag_framing framing_at(const ag_stft *stft, const float *window, int64_t length, int64_t centre, float gain)
{
    return (ag_framing){
        .length = length, .start = centre - stft->size / 2, .hop = stft->hop, .window = window, .gain = gain};
}

void ag_stft_analyse(ag_stft *stft, float *tile, const float *samples, int64_t length, int64_t centre, float gain)
{
    ag_framing framing = framing_at(stft, stft->window, length, centre, gain);
    forward_tile(stft, tile, samples, &framing);
}

void ag_stft_synthesise(ag_stft *stft, float *samples, int64_t length, const float *tile, int64_t centre)
{
    ag_framing framing = framing_at(stft, stft->synthesis, length, centre, 1);
    if (!stft->general) {
        stft->kernels->inverse(samples, stft->scratch, tile, &framing, &stft->plan);
        return;
    }
    float *frame = stft->scratch + ag_stft_tile_floats(stft);
    stft->kernels->to_frames(stft->scratch, tile, ag_stft_lanes(stft), 2 * stft->bins, ag_stft_lanes(stft));
    for (int lane = 0; lane < ag_stft_lanes(stft); lane++) {
        ag_fft_inverse(stft->general, frame, (ag_complex *)stft->scratch + lane * stft->bins);
        int64_t at = framing.start + lane * framing.hop;
        for (int n = 0; n < stft->size; n++, at++)
            if (at >= 0 && at < length)
                samples[at] += frame[n] * framing.window[n];
    }
}

void ag_stft_forward_frames(ag_stft *stft, ag_complex *spectrum, int64_t frames, const float *samples, int64_t length,
                            int64_t centre)
{
    int64_t lanes = ag_stft_lanes(stft);
    for (int64_t frame = 0; frame < frames; frame += lanes) {
        ag_stft_analyse(stft, stft->tile, samples, length, centre + frame * stft->hop, 1);
        stft->kernels->to_frames(&spectrum[frame * stft->bins].re, stft->tile, ag_stft_lanes(stft), 2 * stft->bins,
                                 AG_MIN(lanes, frames - frame));
    }
}

void ag_stft_forward(ag_stft *stft, ag_complex *spectrum, const float *samples, int64_t length)
{
    ag_stft_forward_frames(stft, spectrum, ag_stft_frames(stft, length), samples, length, 0);
}

/* The synthesis window counts on frames before the first and after the last. This makes up for their absence. */
static float edge_gain(const ag_stft *stft, int64_t sample, int64_t frames)
{
    double present = 0;
    int64_t shifted = sample + stft->size / 2;
    for (int64_t n = shifted % stft->hop, frame = shifted / stft->hop; n < stft->size; n += stft->hop, frame--)
        if (frame >= 0 && frame < frames)
            present += (double)stft->window[n] * stft->synthesis[n];
    return present > 1e-12 ? (float)(1 / present) : 0;
}

/* `samples` holds `count` samples of a signal of `length`, from `first` on. */
static void correct_edges(const ag_stft *stft, float *samples, int64_t first, int64_t count, int64_t length)
{
    int64_t frames = ag_stft_frames(stft, length), reach = stft->size / 2;
    for (int64_t at = first; at < AG_MIN(first + count, reach); at++)
        samples[at - first] *= edge_gain(stft, at, frames);
    for (int64_t at = AG_MAX(AG_MAX(first, reach), length - reach); at < first + count; at++)
        samples[at - first] *= edge_gain(stft, at, frames);
}

void ag_stft_add_frames(ag_stft *stft, float *samples, int64_t length, const ag_complex *spectrum, int64_t frames,
                        int64_t centre)
{
    int64_t lanes = ag_stft_lanes(stft);
    for (int64_t frame = 0; frame < frames; frame += lanes) {
        stft->kernels->from_frames(stft->tile, &spectrum[frame * stft->bins].re, 2 * stft->bins,
                                   (int)AG_MIN(lanes, frames - frame));
        ag_stft_synthesise(stft, samples, length, stft->tile, centre + frame * stft->hop);
    }
}

void ag_stft_inverse(ag_stft *stft, float *samples, const ag_complex *spectrum, int64_t length)
{
    memset(samples, 0, length * sizeof(float));
    ag_stft_add_frames(stft, samples, length, spectrum, ag_stft_frames(stft, length), 0);
    correct_edges(stft, samples, 0, length, length);
}

void ag_stft_inverse_adjoint(ag_stft *stft, ag_complex *spectrum, const float *samples, int64_t length)
{
    int64_t frames = ag_stft_frames(stft, length), lanes = ag_stft_lanes(stft);
    for (int64_t frame = 0; frame < frames; frame += lanes) {
        int64_t centre = frame * stft->hop, first = AG_MAX(centre - stft->size / 2, 0);
        int64_t count = AG_MIN(lanes * stft->hop + stft->size, length - first);
        memcpy(stft->span, samples + first, count * sizeof(float));
        correct_edges(stft, stft->span, first, count, length);
        ag_framing framing = framing_at(stft, stft->synthesis, count, centre - first, 2.0F / (float)stft->size);
        forward_tile(stft, stft->tile, stft->span, &framing);
        stft->kernels->to_frames(&spectrum[frame * stft->bins].re, stft->tile, ag_stft_lanes(stft), 2 * stft->bins,
                                 AG_MIN(lanes, frames - frame));
    }
    /* Every bin stands for itself and its mirror image, but for the first and the last. */
    for (int64_t frame = 0; frame < frames; frame++) {
        spectrum[frame * stft->bins].re /= 2;
        spectrum[(frame + 1) * stft->bins - 1].re /= 2;
    }
}
