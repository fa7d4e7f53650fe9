/* 3x3 convolution by Winograd's algorithm: a batch of tiles is transformed, multiplied position by position, and
 * transformed back while it is still in cache. A dilated convolution is a plain one on each of its interleaved
 * lattices. It stays in float32 in a bf16 step: the transforms magnify rounding, and save more than bf16 would. */
#include "kernels/conv/winograd.h"
#include "autograd/ops/conv/passes.h"
#include "kernels/matrix/tile.h"
#include "kernels/share.h"

enum { GRADIENT_BLOCK = 64 };

/* Along one axis: where a tile starts, and which of its pixels lie in the image. */
typedef struct {
    int corner, first, end;
} span;

/* How the output is cut into tiles of 4x4. */
typedef struct {
    int from[2], to[2], pad[2], dilation[2], tiles[2];
    int from_gap, to_gap; /* floats between pixels */
    int64_t count;
    bool narrow;
    int positions;
    span *spans[2][2]; /* [read, written][axis][tiles[axis]] */
} tiling;

static tiling tiling_of(const ag_conv_geometry *conv, bool adjoint)
{
    tiling t = {.from_gap = adjoint ? conv->out_gap : 0, .to_gap = adjoint ? 0 : conv->out_gap};
    for (int axis = 0; axis < 2; axis++) {
        int dilation = t.dilation[axis] = conv->options.dilation[axis];
        t.from[axis] = adjoint ? conv->out[axis] : conv->in[axis];
        t.to[axis] = adjoint ? conv->in[axis] : conv->out[axis];
        t.pad[axis] = adjoint ? 2 * dilation - conv->options.pad_before[axis] : conv->options.pad_before[axis];
        t.tiles[axis] = t.to[axis] / (4 * dilation) * dilation + AG_MIN(t.to[axis] % (4 * dilation), dilation);
    }
    t.count = (int64_t)conv->batch * t.tiles[0] * t.tiles[1];
    t.narrow = t.from[1] == 2 && t.to[1] == 2 && t.pad[1] == 1 && t.dilation[1] == 1;
    t.positions = AG_WINOGRAD_POSITIONS(t.narrow);
    return t;
}

bool ag_winograd_pays(const ag_conv_geometry *conv)
{
    if (conv->taps[0] != 3 || conv->taps[1] != 3 || conv->options.stride[0] != 1 || conv->options.stride[1] != 1 ||
        conv->in_channels < 12 || conv->out_channels < 12)
        return false;
    tiling t = tiling_of(conv, false);
    /* There must be enough tiles to amortise the weights' transform, and on average at least half full. */
    return t.count >= 12 && (t.narrow ? 4 : 8) * t.tiles[0] * t.tiles[1] <= conv->out[0] * conv->out[1];
}

static tiling tiling_with_spans(ag_tape *tape, const ag_conv_geometry *conv, bool adjoint)
{
    tiling t = tiling_of(conv, adjoint);
    for (int written = 0; written < 2; written++)
        for (int axis = 0; axis < 2; axis++) {
            span *spans = t.spans[written][axis] = AG_SCRATCH(tape, span, t.tiles[axis]);
            const int d = t.dilation[axis], size = written ? t.to[axis] : t.from[axis];
            for (int index = 0; index < t.tiles[axis]; index++) {
                int corner = index / d * 4 * d + index % d - (written ? 0 : t.pad[axis]);
                spans[index] = (span){corner, AG_CEIL_DIV(-corner, d), AG_CEIL_DIV(size - corner, d)};
            }
        }
    return t;
}

/* The pixels that a tile reads, or with `written` those that it writes, in an image of `channels`. */
static inline ag_square square_of(const tiling *t, int64_t tile, bool written, int channels)
{
    const int *size = written ? t->to : t->from, pixel = channels + (written ? t->to_gap : t->from_gap);
    const int row = (int)tile / t->tiles[1];
    const span y = t->spans[written][0][row % t->tiles[0]], x = t->spans[written][1][(int)tile % t->tiles[1]];
    return (ag_square){.corner = (((int64_t)(row / t->tiles[0]) * size[0] + y.corner) * size[1] + x.corner) * pixel,
                       .pitch = {(int64_t)t->dilation[0] * size[1] * pixel, (int64_t)t->dilation[1] * pixel},
                       .first = {y.first, x.first},
                       .end = {y.end, x.end},
                       .channels = channels,
                       .narrow = t->narrow};
}

static ag_square some_channels(ag_square square, int first, int count)
{
    square.corner += first;
    square.channels = AG_MIN(count, square.channels - first);
    return square;
}

/* Transformed tiles lie one after another, an odd number of cache lines apart to avoid cache-set conflicts. */
static int64_t tile_floats(const tiling *t, int channels)
{
    return t->positions * AG_ROUND_UP(channels, 16) + 16;
}

typedef struct {
    tiling tiles;
    ag_conv_weight weight;
    bool adjoint;
    const float *from;
    ag_conv_target to;
    float *packed;  /* [panel][position][depth][AG_PANEL] */
    float *scratch; /* for each thread */
    int64_t batches, scratch_floats;
    int batch_tiles, groups;
} pass_job;

static void transform_weights(const void *context, int64_t begin, int64_t end, int thread)
{
    (void)thread;
    const pass_job *job = context;
    const ag_conv_weight *weight = &job->weight;
    _Alignas(64) float taps[9][AG_PANEL];
    for (int64_t item = begin; item < end; item++) {
        int64_t panel = item / weight->depth, depth = item % weight->depth;
        int columns = (int)AG_MIN(AG_PANEL, weight->columns - panel * AG_PANEL);
        const float *from = weight->data + panel * AG_PANEL * weight->column_stride + depth * weight->depth_stride;
        ag_tile_kernels()->pack(taps[0], AG_PANEL, (ag_matrix){from, 1, weight->column_stride}, 9, columns);
        int64_t stride = (int64_t)weight->depth * AG_PANEL + 16;
        /* The adjoint convolves with the kernel rotated by 180 degrees. */
        ag_winograd_kernels()->weight(job->packed + panel * job->tiles.positions * stride + depth * AG_PANEL, stride,
                                      taps[job->adjoint ? 8 : 0], job->adjoint ? -AG_PANEL : AG_PANEL, columns,
                                      job->tiles.narrow);
    }
}

/* An item is one batch of tiles and one group of the panels. */
static void convolve_batches(const void *context, int64_t begin, int64_t end, int thread)
{
    const pass_job *job = context;
    const int depth = job->weight.depth, columns = job->weight.columns, panels = AG_CEIL_DIV(columns, AG_PANEL);
    const int64_t in_stride = AG_ROUND_UP(depth, 16), out_stride = AG_ROUND_UP(AG_MIN(columns, AG_PANEL), 16);
    const int64_t in_floats = tile_floats(&job->tiles, depth), out_floats = tile_floats(&job->tiles, (int)out_stride);
    const int64_t weight_stride = (int64_t)depth * AG_PANEL + 16;
    const float *addend = job->to.residual ? job->from : job->to.accumulate ? job->to.image : NULL;
    float *inputs = job->scratch + thread * job->scratch_floats, *products = inputs + job->batch_tiles * in_floats;
    for (int64_t item = begin; item < end; item++) {
        int64_t batch = item / job->groups, group = item % job->groups, first = batch * job->batch_tiles;
        int count = (int)AG_MIN(job->batch_tiles, job->tiles.count - first);
        for (int i = 0; i < count; i++) {
            ag_square square = square_of(&job->tiles, first + i, false, depth);
            ag_winograd_kernels()->input(inputs + i * in_floats, in_stride, job->from, &square, job->to.residual);
        }
        for (int64_t panel = panels * group / job->groups; panel < panels * (group + 1) / job->groups; panel++) {
            int column = (int)panel * AG_PANEL;
            for (int position = 0; position < job->tiles.positions; position++) {
                const float *weights = job->packed + (panel * job->tiles.positions + position) * weight_stride;
                ag_tile_kernels()->multiply(&(ag_tile){.out = products + position * out_stride,
                                                       .out_stride = out_floats,
                                                       .a = {inputs + position * in_stride, in_floats, 1},
                                                       .b = weights,
                                                       .b_stride = AG_PANEL,
                                                       .rows = count,
                                                       .columns = AG_ROUND_UP(AG_MIN(AG_PANEL, columns - column), 16),
                                                       .depth = depth,
                                                       .upcoming = weights + weight_stride});
            }
            for (int i = 0; i < count; i++) {
                ag_square square = some_channels(square_of(&job->tiles, first + i, true, columns), column, AG_PANEL);
                ag_winograd_kernels()->output(job->to.image, &square, products + i * out_floats, out_stride,
                                              job->to.bias ? job->to.bias + column : NULL, addend);
            }
        }
    }
}

void ag_winograd_pass(ag_tape *tape, ag_conv_target to, const ag_conv_geometry *conv, const float *from,
                      ag_tensor *weight, bool adjoint)
{
    pass_job job = {.tiles = tiling_with_spans(tape, conv, adjoint),
                    .weight = ag_conv_weight_of(conv, weight, adjoint),
                    .adjoint = adjoint,
                    .from = from,
                    .to = to};
    const int depth = job.weight.depth, panels = AG_CEIL_DIV(job.weight.columns, AG_PANEL),
              threads = ag_share_threads();
    bool fill;
    job.packed = ag_packed(tape, weight, (job.tiles.narrow ? AG_PACKED_NARROW : AG_PACKED_WINOGRAD) + adjoint,
                           (size_t)panels * job.tiles.positions * (depth * AG_PANEL + 16), &fill);
    if (fill)
        ag_share(transform_weights, &job, (int64_t)panels * depth, (int64_t)job.tiles.positions * AG_PANEL);

    /* Tiles per batch: few if the weights fit the L2 cache beside them, else more, to reuse each weight loaded. */
    int wanted = depth * job.weight.columns <= 64 * 64 ? 24 : 48;
    job.batches = AG_CEIL_DIV(job.tiles.count, wanted);
    if (job.batches > threads)
        job.batches = AG_ROUND_UP(job.batches, threads);
    job.batch_tiles = (int)AG_ROUND_UP(AG_CEIL_DIV(job.tiles.count, job.batches), 2);
    job.batches = AG_CEIL_DIV(job.tiles.count, job.batch_tiles);
    job.groups = (int)AG_MIN(panels, AG_CEIL_DIV(threads, job.batches));
    job.scratch_floats =
        AG_APART(job.batch_tiles * (tile_floats(&job.tiles, depth) + tile_floats(&job.tiles, AG_PANEL)));
    job.scratch = AG_SCRATCH(tape, float, threads *job.scratch_floats);
    ag_share_independent(convolve_batches, &job, job.batches * job.groups, job.scratch_floats);
    ag_discard(tape, job.scratch);
    if (!weight->frozen)
        ag_discard(tape, job.packed);
}

typedef struct {
    tiling tiles;
    const ag_conv_geometry *conv;
    const float *in, *grad_out;
    float *partial, *scratch;
    int64_t scratch_floats;
    int parts, batch_tiles, block[2], blocks[2]; /* of filters, and of input channels */
} gradient_job;

/* The gradient of the transformed weights, for a block of filters and channels, over tiles first .. last - 1. */
static void sum_tiles(const gradient_job *job, float *sums, int64_t first, int64_t last, int filter, int channel)
{
    const ag_conv_geometry *conv = job->conv;
    const int64_t grad_floats = tile_floats(&job->tiles, job->block[0]),
                  in_floats = tile_floats(&job->tiles, job->block[1]);
    const int64_t sum_floats = (int64_t)job->block[0] * job->block[1] + 16;
    float *grads = sums + job->tiles.positions * sum_floats, *inputs = grads + job->batch_tiles * grad_floats;
    ag_tile product = {.out_stride = job->block[1],
                       .b_stride = in_floats,
                       .rows = AG_MIN(job->block[0], conv->out_channels - filter),
                       .columns = AG_ROUND_UP(AG_MIN(job->block[1], conv->in_channels - channel), 16)};
    for (; first < last; first += job->batch_tiles, product.accumulate = true) {
        product.depth = (int)AG_MIN(job->batch_tiles, last - first);
        for (int i = 0; i < product.depth; i++) {
            ag_square read = square_of(&job->tiles, first + i, false, conv->in_channels);
            ag_square written = square_of(&job->tiles, first + i, true, conv->out_channels);
            read = some_channels(read, channel, job->block[1]);
            written = some_channels(written, filter, job->block[0]);
            ag_winograd_kernels()->input(inputs + i * in_floats, job->block[1], job->in, &read, false);
            ag_winograd_kernels()->output_backward(grads + i * grad_floats, job->block[0], job->grad_out, &written);
        }
        for (int position = 0; position < job->tiles.positions; position++) {
            product.out = sums + position * sum_floats;
            product.a = (ag_matrix){grads + position * job->block[0], 1, grad_floats};
            product.b = inputs + position * job->block[1];
            ag_tile_kernels()->multiply(&product);
        }
    }
}

/* An item is one part of the tiles and one block of the weight. */
static void sum_blocks(const void *context, int64_t begin, int64_t end, int thread)
{
    const gradient_job *job = context;
    const int filters = job->conv->out_channels, channels = job->conv->in_channels;
    float *sums = job->scratch + thread * job->scratch_floats;
    for (int64_t item = begin; item < end; item++) {
        int64_t part = item / job->blocks[1] / job->blocks[0];
        int filter = (int)(item / job->blocks[1] % job->blocks[0]) * job->block[0];
        int channel = (int)(item % job->blocks[1]) * job->block[1];
        sum_tiles(job, sums, job->tiles.count * part / job->parts, job->tiles.count * (part + 1) / job->parts, filter,
                  channel);
        for (int i = 0; i < job->block[0] && filter + i < filters; i++)
            ag_winograd_kernels()->weight_backward(
                job->partial + (part * filters + filter + i) * 9 * channels + channel, channels,
                sums + (int64_t)i * job->block[1], (int64_t)job->block[0] * job->block[1] + 16,
                AG_MIN(job->block[1], channels - channel), job->tiles.narrow);
    }
}

float *ag_winograd_weight_gradient(ag_tape *tape, int *parts, const ag_conv_geometry *conv, const float *in,
                                   const float *grad_out)
{
    gradient_job job = {.tiles = tiling_with_spans(tape, conv, false), .conv = conv, .in = in, .grad_out = grad_out};
    const int channels[2] = {conv->out_channels, conv->in_channels};
    for (int side = 0; side < 2; side++) {
        job.block[side] = AG_ROUND_UP(AG_CEIL_DIV(channels[side], AG_CEIL_DIV(channels[side], GRADIENT_BLOCK)), 16);
        job.blocks[side] = AG_CEIL_DIV(channels[side], job.block[side]);
    }
    job.batch_tiles = 48;
    int blocks = job.blocks[0] * job.blocks[1];
    *parts = job.parts = ag_conv_parts(blocks, AG_CEIL_DIV(job.tiles.count, job.batch_tiles / 4));
    job.partial = AG_SCRATCH(tape, float, (size_t)job.parts * 9 * channels[0] * channels[1]);
    job.scratch_floats =
        AG_APART(job.tiles.positions * ((int64_t)job.block[0] * job.block[1] + 16) +
                 job.batch_tiles * (tile_floats(&job.tiles, job.block[0]) + tile_floats(&job.tiles, job.block[1])));
    job.scratch = AG_SCRATCH(tape, float, ag_share_threads() * job.scratch_floats);
    ag_share(sum_blocks, &job, (int64_t)blocks * job.parts, job.scratch_floats);
    ag_discard(tape, job.scratch);
    return job.partial;
}
