/* If the grid took in every patch that touches the image, the product of two columns would depend only on the lag
 * between their taps. So, without a stride or a dilation, the image's products are summed once for each lag, which is a
 * third of the work for 3 x 3 taps, and the few patches that lie outside the real grid are then taken away. */
#include "autograd/ops/conv/patch_gram.h"

#include "kernels/matrix/tile.h"
#include "kernels/network/elementwise.h"
#include "kernels/share.h"

#include <string.h>

/* Float sums move to doubles now and then, before they grow large. */
enum { PIXELS = 80, FLUSH_PIXELS = 4096, GRAM_ROWS = 16 };

/* A thread's sums are [stride][stride] of patches, whose upper triangle counts; then [taps[0]][2 taps[1] - 1][channels]
 * [lanes] of lags; then [lanes] of the pixels themselves. */
typedef struct {
    ag_patches patches; /* on the grid of all that touch the image, if lags are used */
    bool by_lags;
    int inner_first[2], inner_end[2]; /* the part of that grid that is left out */
    int size, stride, lanes, lag_columns;
    int64_t count, scratch_floats;
    float *scratch;
    double *sums;
} gram_job;

typedef struct {
    float *sums, *patches, *rows;
    int gathered;
} thread_work;

static void add_gathered(const gram_job *job, thread_work *work)
{
    for (int row = 0; row < job->size && work->gathered > 0; row += GRAM_ROWS)
        ag_tile_kernels()->multiply(&(ag_tile){.out = work->sums + row * job->stride + row,
                                               .out_stride = job->stride,
                                               .a = {work->patches + row, 1, job->stride},
                                               .b = work->patches + row,
                                               .b_stride = job->stride,
                                               .rows = AG_MIN(GRAM_ROWS, AG_ROUND_UP(job->size, 2) - row),
                                               .columns = job->stride - row,
                                               .depth = work->gathered,
                                               .accumulate = true});
    work->gathered = 0;
}

static void add_patches(const gram_job *job, thread_work *work, ag_grid_point from, int end_x)
{
    for (int count; from.x < end_x; from.x += count) {
        count = AG_MIN(end_x - from.x, PIXELS - work->gathered);
        ag_patches_kernels()->gather(work->patches + work->gathered * job->stride, job->stride, &job->patches, from,
                                     count, 0, job->size - 1);
        if ((work->gathered += count) == PIXELS)
            add_gathered(job, work);
    }
}

/* One row of the image, times itself and the rows below it. */
static void add_lags(const gram_job *job, thread_work *work, int image, int y)
{
    const ag_patches *patches = &job->patches;
    const int channels = patches->channels, width = patches->size[1], reach = patches->taps[1] - 1;
    const int height = AG_MIN(patches->taps[0], patches->size[0] - y), row_floats = (width + 2 * reach) * channels;
    float *lags = work->sums + job->stride * job->stride;
    const float *own = work->rows + reach * channels;
    ag_copy_padded_rows(work->rows, patches, (ag_grid_point){image, y, -reach}, height, width + 2 * reach);
    for (int below = 0; below < height; below++) {
        int first = below ? 0 : reach * channels; /* within the row itself, the lags to the left mirror the others */
        ag_tile_kernels()->multiply(&(ag_tile){.out = lags + (below * job->lag_columns + first) * job->lanes,
                                               .out_stride = job->lanes,
                                               .a = {work->rows + below * row_floats + first, 1, channels},
                                               .b = own,
                                               .b_stride = channels,
                                               .rows = job->lag_columns - first,
                                               .columns = AG_ROUND_UP(channels, 8),
                                               .depth = width,
                                               .accumulate = true});
    }
    ag_elementwise_kernels()->sum_rows(work->sums + job->count - job->lanes, own, width, channels, channels, 1, true);
}

static void sum_grid_rows(const void *context, int64_t begin, int64_t end, int thread)
{
    const gram_job *job = context;
    const int *grid = job->patches.grid;
    thread_work work = {.sums = job->scratch + thread * job->scratch_floats};
    memset(work.sums, 0, job->scratch_floats * sizeof(float));
    work.patches = work.sums + job->count;
    work.rows = work.patches + PIXELS * job->stride;
    for (int pixel = 0; pixel < PIXELS; pixel++)
        work.patches[pixel * job->stride + job->size - 1] = 1;
    for (int64_t row = begin, pixels = 0; row < end; row++) {
        ag_grid_point start = {(int)(row / grid[0]), (int)(row % grid[0]), 0};
        if (start.y >= job->inner_first[0] && start.y < job->inner_end[0]) {
            add_patches(job, &work, start, job->inner_first[1]);
            start.x = job->inner_end[1];
        }
        add_patches(job, &work, start, grid[1]);
        if (job->by_lags && start.y < job->patches.size[0])
            add_lags(job, &work, start.image, start.y);
        if ((pixels += grid[1]) < FLUSH_PIXELS && row + 1 < end)
            continue;
        add_gathered(job, &work);
        for (int64_t i = 0; i < job->count; i++)
            job->sums[thread * AG_APART(job->count) + i] += work.sums[i];
        memset(work.sums, 0, job->count * sizeof(float));
        pixels = 0;
    }
}

static void widen_grid(gram_job *job)
{
    ag_patches *patches = &job->patches;
    for (int axis = 0; axis < 2; axis++)
        if (patches->stride[axis] != 1 || patches->dilation[axis] != 1 ||
            -patches->origin[axis] >= patches->taps[axis] ||
            patches->origin[axis] + patches->grid[axis] > patches->size[axis])
            return;
    job->by_lags = true;
    for (int axis = 0; axis < 2; axis++) {
        job->inner_first[axis] = patches->origin[axis] + patches->taps[axis] - 1;
        job->inner_end[axis] = job->inner_first[axis] + patches->grid[axis];
        patches->origin[axis] = 1 - patches->taps[axis];
        patches->grid[axis] = patches->size[axis] + patches->taps[axis] - 1;
    }
}

/* Of columns i <= j, over the widened grid. */
static double product_by_lag(const gram_job *job, int i, int j, int batch)
{
    const int channels = job->patches.channels, across = job->patches.taps[1], last = job->size - 1;
    if (j == last)
        return i == last ? (double)batch * job->patches.grid[0] * job->patches.grid[1]
                         : job->sums[job->count - job->lanes + i % channels];
    int below = j / channels / across - i / channels / across, right = j / channels % across - i / channels % across;
    int lag = below * job->lag_columns + (right + across - 1) * channels + j % channels;
    return job->sums[job->stride * job->stride + lag * job->lanes + i % channels];
}

double *ag_patch_gram(ag_tape *tape, const ag_patches *patches, int batch)
{
    const int *taps = patches->taps, channels = patches->channels, threads = ag_share_threads();
    gram_job job = {.patches = *patches,
                    .size = taps[0] * taps[1] * channels + 1,
                    .lanes = AG_ROUND_UP(channels, 16),
                    .lag_columns = (2 * taps[1] - 1) * channels};
    widen_grid(&job);
    job.stride = AG_ROUND_UP(job.size, 16);
    job.count = job.stride * job.stride + (taps[0] * job.lag_columns + 1) * job.lanes;
    job.scratch_floats =
        AG_APART(job.count + PIXELS * job.stride + (int64_t)taps[0] * (patches->size[1] + 2 * taps[1]) * channels);
    job.scratch = AG_SCRATCH(tape, float, threads *job.scratch_floats);
    const int64_t doubles = threads * AG_APART(job.count);
    job.sums = memset(AG_SCRATCH(tape, double, doubles), 0, doubles * sizeof(double));
    ag_share(sum_grid_rows, &job, (int64_t)batch * job.patches.grid[0], (int64_t)job.patches.grid[1] * job.size);
    for (int thread = 1; thread < threads; thread++)
        for (int64_t i = 0; i < job.count; i++)
            job.sums[i] += job.sums[thread * AG_APART(job.count) + i];

    double *gram = AG_SCRATCH(tape, double, job.size *job.size);
    for (int i = 0; i < job.size; i++)
        for (int j = i; j < job.size; j++) {
            double summed = job.sums[i * job.stride + j];
            gram[i * job.size + j] = gram[j * job.size + i] =
                job.by_lags ? product_by_lag(&job, i, j, batch) - summed : summed;
        }
    return gram;
}
