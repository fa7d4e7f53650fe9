/* Uniformly partitioned overlap-save. The lanes of a tile are successive blocks of the sound, or successive partitions
 * of the response, so one tile of the response serves as many partitions as there are lanes. */
#include "spatial/signal/convolve.h"

#include "base/memory.h"
#include "kernels/fourier.h"

#include <assert.h>
#include <string.h>

enum { SMALLEST_BLOCK = 32, BLOCK_SIZES = 8, PARTITIONS_WANTED = 24 };

typedef struct {
    ag_fourier_plan plan;
    float *window; /* two blocks of ones, then one of zeros */
} block_size;

struct ag_convolver {
    block_size sizes[BLOCK_SIZES];
    float *memory;
    size_t capacity;
};

/* One call's sizes and its share of the memory. */
typedef struct {
    const ag_fourier_table *kernels;
    const block_size *size;
    int64_t block, tile_floats, partitions, depth; /* depth: tiles per channel of the response */
    float *response;                               /* [depth][AG_FOURIER_CHANNELS] tiles */
    float *history;                                /* [depth + 1] tiles of the sound, as a ring */
    float *sums, *scratch;
    const float *sound;
    int64_t sound_length;
    int64_t offset; /* the sample of the convolution that comes out first */
} convolution;

ag_convolver *ag_convolver_new(void)
{
    return AG_NEW(ag_convolver, 1);
}

void ag_convolver_free(ag_convolver *convolver)
{
    if (!convolver)
        return;
    for (int i = 0; i < BLOCK_SIZES; i++) {
        ag_fourier_plan_free(&convolver->sizes[i].plan);
        free(convolver->sizes[i].window);
    }
    free(convolver->memory);
    free(convolver);
}

static const block_size *size_for(ag_convolver *convolver, int64_t taps)
{
    for (int i = 0;; i++) {
        block_size *size = &convolver->sizes[i];
        int block = SMALLEST_BLOCK << i;
        if (!size->window) {
            *size = (block_size){.plan = ag_fourier_plan_new(2 * block), .window = AG_NEW(float, 3 * block)};
            for (int n = 0; n < 2 * block; n++)
                size->window[n] = 1;
        }
        if (taps <= (int64_t)block * PARTITIONS_WANTED || i == BLOCK_SIZES - 1)
            return size;
    }
}

static convolution prepare(ag_convolver *convolver, int64_t taps)
{
    convolution job = {.kernels = ag_fourier_kernels(), .size = size_for(convolver, taps)};
    job.block = job.size->plan.size / 2;
    job.tile_floats = 2 * (job.block + 1) * job.kernels->lanes;
    job.partitions = AG_CEIL_DIV(taps, job.block);
    job.depth = AG_CEIL_DIV(job.partitions, job.kernels->lanes);
    size_t floats = ((job.depth + 1) * (AG_FOURIER_CHANNELS + 1) + 1) * job.tile_floats;
    if (floats > convolver->capacity) {
        free(convolver->memory);
        convolver->memory = AG_NEW(float, floats);
        convolver->capacity = floats;
    }
    job.response = convolver->memory;
    job.history = job.response + job.depth * AG_FOURIER_CHANNELS * job.tile_floats;
    job.sums = job.history + (job.depth + 1) * job.tile_floats;
    job.scratch = job.sums + AG_FOURIER_CHANNELS * job.tile_floats;
    return job;
}

static ag_framing blocks_of(const convolution *job, int64_t length, int64_t tile, int64_t offset)
{
    return (ag_framing){.length = length,
                        .start = offset + tile * job->kernels->lanes * job->block,
                        .hop = job->block,
                        .window = job->size->window,
                        .gain = 1};
}

static void transform_response(const convolution *job, int channel, const float *taps, int64_t length, float gain)
{
    for (int64_t tile = 0; tile < job->depth; tile++) {
        ag_framing framing = blocks_of(job, length, tile, 0);
        framing.window += job->block;
        framing.gain = gain;
        float *out = job->response + (tile * AG_FOURIER_CHANNELS + channel) * job->tile_floats;
        job->kernels->forward(out, taps, &framing, &job->size->plan);
    }
}

static float *sound_tile(const convolution *job, int64_t tile)
{
    return job->history + (tile + job->depth) % (job->depth + 1) * job->tile_floats;
}

static bool is_silent(const convolution *job, int64_t tile)
{
    int64_t start = blocks_of(job, 0, tile, job->offset - job->block).start;
    return start >= job->sound_length || start + (job->kernels->lanes + 1) * job->block <= 0;
}

static void transform_sound(const convolution *job, int64_t tile)
{
    ag_framing framing = blocks_of(job, job->sound_length, tile, job->offset - job->block);
    if (is_silent(job, tile))
        memset(sound_tile(job, tile), 0, job->tile_floats * sizeof(float));
    else
        job->kernels->forward(sound_tile(job, tile), job->sound, &framing, &job->size->plan);
}

/* False if the tile comes out silent, and the sums were left alone. */
static bool sum_partitions(const convolution *job, int64_t tile, int channels)
{
    ag_tile_filter filter = {.out = job->sums, .channels = channels, .bins = (int)job->block + 1};
    for (int64_t lag = 0; lag < job->depth; lag++) {
        if (is_silent(job, tile - lag) && is_silent(job, tile - lag - 1))
            continue;
        filter.response = job->response + lag * AG_FOURIER_CHANNELS * job->tile_floats;
        filter.sound = sound_tile(job, tile - lag);
        filter.before = sound_tile(job, tile - lag - 1);
        filter.partitions = (int)AG_MIN(job->kernels->lanes, job->partitions - lag * job->kernels->lanes);
        job->kernels->filter(&filter);
        filter.accumulate = true;
    }
    return filter.accumulate;
}

void ag_convolve_add(ag_convolver *convolver, ag_audio *out, int64_t start, const float *sound, int64_t sound_length,
                     const ag_audio *response, float gain)
{
    assert(response->channels >= out->channels);
    int64_t first = AG_MAX(start, 0), end = AG_MIN(start + sound_length + response->length - 1, out->length);
    if (sound_length <= 0 || response->length <= 0 || first >= end)
        return;
    int64_t taps = AG_MIN(response->length, end - start);
    convolution job = prepare(convolver, taps);
    job.sound = sound;
    job.sound_length = sound_length;
    job.offset = first - start;
    int64_t tiles = AG_CEIL_DIV(end - first, job.kernels->lanes * job.block);

    for (int group = 0; group < out->channels; group += AG_FOURIER_CHANNELS) {
        int channels = AG_MIN(AG_FOURIER_CHANNELS, out->channels - group);
        for (int c = 0; c < channels; c++)
            transform_response(&job, c, ag_audio_channel(response, group + c), taps, gain);
        for (int64_t tile = -job.depth; tile < tiles; tile++) {
            transform_sound(&job, tile);
            if (tile < 0 || !sum_partitions(&job, tile, channels))
                continue;
            ag_framing framing = blocks_of(&job, end - first, tile, -job.block);
            framing.skip = (int)job.block; /* the first half has wrapped around */
            for (int c = 0; c < channels; c++)
                job.kernels->inverse(ag_audio_channel(out, group + c) + first, job.scratch,
                                     job.sums + c * job.tile_floats, &framing, &job.size->plan);
        }
    }
}
