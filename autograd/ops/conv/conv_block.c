/* Convolution, batch norm, ReLU and pooling as a block.
 *
 * A network's first block has few input channels and a result at full resolution, so memory would bound it. With
 * maximum pooling that result is never stored. Batch norm and ReLU keep the order of a channel's values (or reverse it,
 * for a negative scale), so the peaks are picked from the raw convolution, a cached block at a time, and normalised
 * afterwards. In the backward pass only the winners carry the loss's gradient. What batch norm adds for all other
 * pixels is linear in the convolution's result, so its share of the weight gradient follows from the patches' Gram
 * matrix. */
#include "autograd/ops.h"
#include "autograd/ops/conv/norm_pool.h"
#include "autograd/ops/conv/passes.h"
#include "autograd/ops/conv/patch_gram.h"
#include "autograd/views.h"
#include "kernels/conv/norm_pool.h"
#include "kernels/conv/row_winograd.h"
#include "kernels/conv/window_peaks.h"
#include "kernels/matrix/tile.h"
#include "kernels/share.h"

#include <math.h>
#include <string.h>

enum { BLOCK_PIXELS = 96, MAX_DEPTH = 2 * AG_PANEL - 1 };

typedef struct {
    ag_conv_geometry conv;
    ag_patches patches;
    ag_batch_norm_state norm;
    ag_norm_terms terms;
    int window[2], pooled[2];
    int depth, stride; /* of a gathered patch; a 1 is appended to it, whose weight is the bias */
    int block_width, blocks_per_band, bands;
    uint8_t *winners;
    bool bf16, winograd;
} block_state;

typedef struct {
    const block_state *state;
    float *out, *grad_out;
    const float *packed;
    double *sums;
    float *scratch;
    int64_t scratch_floats;
} block_job;

static int64_t block_count(const block_state *state)
{
    return (int64_t)state->conv.batch * state->bands * state->blocks_per_band;
}

static int64_t block_pixels(const block_state *state)
{
    return (int64_t)state->window[0] * state->block_width;
}

typedef struct {
    ag_grid_point corner;
    int height, pixels;
    ag_peak_block peaks;
    int64_t pooled; /* the offset of its windows in the output */
} block_place;

static block_place block_at(const block_state *state, int64_t index)
{
    int row = (int)index / state->blocks_per_band, image = row / state->bands, band = row % state->bands;
    int x = (int)index % state->blocks_per_band * state->block_width, y = band * state->window[0];
    int width = AG_MIN(state->block_width, state->conv.out[1] - x),
        height = AG_MIN(state->window[0], state->conv.out[0] - y);
    int64_t window = ((int64_t)image * state->pooled[0] + band) * state->pooled[1] + x / state->window[1];
    return (block_place){{image, y, x},
                         height,
                         height * width,
                         {.windows = height == state->window[0] ? width / state->window[1] : 0,
                          .window = {state->window[0], state->window[1]},
                          .width = width,
                          .channels = state->conv.out_channels},
                         window * state->conv.out_channels};
}

static void gather_block(float *patches, const block_state *state, const block_place *block)
{
    ag_grid_point start = block->corner;
    for (int i = 0; i < block->height; i++, start.y++)
        ag_patches_kernels()->gather(patches + i * block->peaks.width * state->stride, state->stride, &state->patches,
                                     start, block->peaks.width, 0, state->depth);
}

static void convolve_patches(float *values, float *patches, const block_job *job, const block_place *block)
{
    const block_state *state = job->state;
    const int channels = state->conv.out_channels;
    gather_block(patches, state, block);
    for (int column = 0; column < channels; column += AG_PANEL)
        ag_tile_kernels()->multiply(&(ag_tile){.out = values + column,
                                               .out_stride = channels,
                                               .a = {patches, state->stride, 1},
                                               .b = job->packed + column * state->depth,
                                               .b_stride = AG_PANEL,
                                               .rows = block->pixels,
                                               .columns = AG_MIN(AG_PANEL, channels - column),
                                               .depth = state->depth,
                                               .bf16 = state->bf16});
}

static ag_row_block row_block(const block_state *state, int height, int width)
{
    return (ag_row_block){height, width, state->conv.taps[0], state->conv.in_channels,
                          .out_channels = state->conv.out_channels};
}

static int64_t padded_floats(const ag_row_block *rows)
{
    return (int64_t)(rows->height + rows->taps - 1) * ag_row_pixels(rows->width) * rows->in_channels;
}

static void convolve_rows(float *values, float *work, const block_job *job, const block_place *block)
{
    const ag_patches *patches = &job->state->patches;
    ag_row_block rows = row_block(job->state, block->height, block->peaks.width);
    ag_grid_point corner = {block->corner.image, block->corner.y + patches->origin[0],
                            block->corner.x + patches->origin[1]};
    ag_copy_padded_rows(work, patches, corner, rows.height + rows.taps - 1, ag_row_pixels(rows.width));
    rows.rows = work;
    rows.work = work + padded_floats(&rows);
    rows.weights = job->packed;
    rows.out = values;
    ag_row_winograd_kernels()->convolve(&rows);
}

static int64_t value_floats(const block_state *state)
{
    return block_pixels(state) * AG_ROUND_UP(state->conv.out_channels, 16);
}

static int64_t work_floats(const block_state *state)
{
    ag_row_block rows = row_block(state, state->window[0], state->block_width);
    return state->winograd ? padded_floats(&rows) + ag_row_work_floats(&rows) : block_pixels(state) * state->stride;
}

static void find_peaks(const void *context, int64_t begin, int64_t end, int thread)
{
    const block_job *job = context;
    const block_state *state = job->state;
    const int channels = state->conv.out_channels;
    float *values = job->scratch + thread * job->scratch_floats;
    double *sums = ag_thread_sums(job->sums, channels, thread);
    for (int64_t index = begin; index < end; index++) {
        const block_place block = block_at(state, index);
        const ag_peak_block *peaks = &block.peaks;
        (state->winograd ? convolve_rows : convolve_patches)(values, values + value_floats(state), job, &block);
        if (peaks->windows > 0)
            ag_window_peaks_kernels()->find(job->out + block.pooled, state->winners + block.pooled, sums, values,
                                            peaks);
        int covered = peaks->windows * peaks->window[1];
        for (int first = covered; first < block.pixels && covered < peaks->width; first += peaks->width)
            ag_norm_pool_kernels()->moments(sums, values + first * channels, peaks->width - covered, channels);
    }
}

static float sign_of(const block_state *state, int channel)
{
    return ag_data(state->norm.weight)[channel] < 0 ? -1.0F : 1.0F;
}

/* The weights, negated for the channels whose least value will be the greatest after batch norm. */
static float *signed_weights(ag_tape *tape, const block_state *state, const ag_tensor *weight)
{
    float *packed = AG_SCRATCH(tape, float, ag_gemm_packed_floats(state->depth, state->conv.out_channels));
    ag_conv_pack(packed, ag_conv_weight_of(&state->conv, weight, false), NULL);
    for (int c = 0; c < state->conv.out_channels; c++)
        for (int k = 0; k < state->depth && sign_of(state, c) < 0; k++)
            packed[(c / AG_PANEL * state->depth + k) * AG_PANEL + c % AG_PANEL] *= -1;
    if (!state->winograd)
        return packed;
    float *transformed = AG_SCRATCH(tape, float, 2 * ag_gemm_packed_floats(state->depth, state->conv.out_channels));
    ag_row_winograd_kernels()->transform_weights(transformed, packed, state->conv.taps[0], state->conv.in_channels,
                                                 state->conv.out_channels);
    return transformed;
}

/* The sums were taken of sign * (x - bias); these are the terms for x. */
static ag_norm_terms terms_from_signed_sums(ag_tape *tape, const block_state *state, double *sums, const float *bias)
{
    const int channels = state->conv.out_channels;
    const double count = (double)state->conv.batch * state->conv.out[0] * state->conv.out[1];
    for (int thread = 0; thread < ag_share_threads(); thread++)
        for (int c = 0; c < channels; c++) {
            double *own = ag_thread_sums(sums, channels, thread), offset = bias ? bias[c] : 0;
            double sum = own[c] * sign_of(state, c), added = thread == 0 ? count * offset : 0;
            own[c] = sum + added;
            own[channels + c] += offset * (2 * sum + added);
        }
    return ag_norm_terms_of(tape, &state->norm, ag_norm_uses_batch(tape, &state->norm) ? sums : NULL, count);
}

static void normalise_peaks(ag_tape *tape, ag_tensor *out, const block_state *state, const float *bias)
{
    ag_norm_terms terms = state->terms;
    terms.mean = AG_SCRATCH(tape, float, terms.channels);
    terms.scale = AG_SCRATCH(tape, float, terms.channels);
    for (int c = 0; c < terms.channels; c++) {
        terms.mean[c] = sign_of(state, c) * (state->terms.mean[c] - (bias ? bias[c] : 0));
        terms.scale[c] = fabsf(state->terms.scale[c]);
    }
    ag_norm_pool_apply(out->data, out, &(ag_norm_pool_state){.relu = true, .pool.size = {1, 1}, .terms = terms});
}

/* Each thread sums [channels][stride]: the winners' patches times their gradients. Float sums move to doubles now and
 * then, before they grow large. */
static void credit_winners(const void *context, int64_t begin, int64_t end, int thread)
{
    enum { FLUSH_BLOCKS = 64 };
    const block_job *job = context;
    const block_state *state = job->state;
    const int stride = state->stride, count = state->conv.out_channels * stride;
    float *recent = memset(job->scratch + thread * job->scratch_floats, 0, job->scratch_floats * sizeof(float));
    float *patches = recent + count;
    for (int64_t pixel = 0; pixel < block_pixels(state); pixel++)
        patches[pixel * stride + state->depth] = 1;
    for (int64_t index = begin; index < end; index++) {
        const block_place block = block_at(state, index);
        if (block.peaks.windows > 0) {
            gather_block(patches, state, &block);
            ag_window_peaks_kernels()->credit(recent, job->grad_out + block.pooled, job->out + block.pooled,
                                              state->winners + block.pooled, patches, stride, &block.peaks);
        }
        if ((index - begin + 1) % FLUSH_BLOCKS == 0 || index + 1 == end) {
            for (int i = 0; i < count; i++)
                job->sums[(int64_t)thread * count + i] += recent[i];
            memset(recent, 0, count * sizeof *recent);
        }
    }
}

/* Where column k of a patch has its weight within a filter. */
static int weight_index(const block_state *state, int k)
{
    return k % state->conv.in_channels * (state->conv.taps[0] * state->conv.taps[1]) + k / state->conv.in_channels;
}

/* The filter that gives x - mean from a gathered patch. */
static void centred_filter(double *filter, const ag_node *node, int channel)
{
    const block_state *state = node->state;
    const float *bias = ag_data(node->inputs[2]), *weights = ag_data(node->inputs[1]) + channel * state->depth;
    for (int k = 0; k < state->depth; k++)
        filter[k] = weights[weight_index(state, k)];
    filter[state->depth] = (double)(bias ? bias[channel] : 0) - state->terms.mean[channel];
}

/* `gram` is NULL if the statistics were not the batch's own. */
static void add_gradients(ag_tape *tape, const ag_node *node, const double *credited, const double *gram)
{
    const block_state *state = node->state;
    const int channels = state->conv.out_channels, depth = state->depth, stride = state->stride;
    double *sums = ag_norm_sums(tape, channels), filter[MAX_DEPTH + 1];
    for (int c = 0; c < channels; c++) {
        centred_filter(filter, node, c);
        sums[c] = credited[c * stride + depth];
        for (int k = 0; k <= depth; k++)
            sums[channels + c] += filter[k] * credited[c * stride + k];
    }
    const float *slope = ag_norm_gradient_terms(tape, &state->norm, &state->terms, sums), *offset = slope + channels;
    float *grad_weight = ag_grad(tape, node->inputs[1]), *grad_bias = ag_grad(tape, node->inputs[2]);
    for (int c = 0; c < channels; c++) {
        centred_filter(filter, node, c);
        for (int k = 0; k <= depth; k++) {
            double centred = 0, sum = gram ? gram[k * (depth + 1) + depth] : 0;
            for (int j = 0; gram && j <= depth; j++)
                centred += filter[j] * gram[k * (depth + 1) + j];
            float grad =
                (float)(state->terms.scale[c] * credited[c * stride + k] + slope[c] * centred + offset[c] * sum);
            if (k < depth && grad_weight)
                grad_weight[c * depth + weight_index(state, k)] += grad;
            else if (k == depth && grad_bias)
                grad_bias[c] += grad;
        }
    }
}

static void backward(ag_tape *tape, const ag_node *node, float *grad_out)
{
    const block_state *state = node->state;
    const int64_t count = (int64_t)state->conv.out_channels * state->stride, threads = ag_share_threads();
    block_job job = {.state = state,
                     .out = node->output->data,
                     .grad_out = grad_out,
                     .sums = memset(AG_SCRATCH(tape, double, count *threads), 0, sizeof(double) * count * threads),
                     .scratch_floats = AG_APART(count + block_pixels(state) * state->stride)};
    job.scratch = AG_SCRATCH(tape, float, job.scratch_floats *threads);
    ag_share(credit_winners, &job, block_count(state), job.scratch_floats);
    for (int64_t thread = 1; thread < threads; thread++)
        for (int64_t i = 0; i < count; i++)
            job.sums[i] += job.sums[thread * count + i];
    add_gradients(tape, node, job.sums,
                  state->terms.count > 0 ? ag_patch_gram(tape, &state->patches, state->conv.batch) : NULL);
}

static const ag_op CONV_BLOCK = {.name = "conv_block", .backward = backward};

static ag_tensor *fused_block(ag_tape *tape, ag_tensor *in, ag_tensor *weight, ag_tensor *bias, block_state state)
{
    const ag_conv_geometry *conv = &state.conv;
    state.patches = ag_conv_patches(conv, ag_data(in));
    state.stride = AG_ROUND_UP(state.depth + 1, AG_PANEL);
    state.block_width = AG_MAX(BLOCK_PIXELS / (state.window[0] * state.window[1]), 1) * state.window[1];
    state.winograd = !state.bf16 && conv->taps[1] == 3 && conv->options.stride[0] * conv->options.stride[1] == 1 &&
                     conv->options.dilation[0] * conv->options.dilation[1] == 1;
    state.blocks_per_band = AG_CEIL_DIV(conv->out[1], state.block_width);
    state.bands = AG_CEIL_DIV(conv->out[0], state.window[0]);
    for (int axis = 0; axis < 2; axis++)
        state.pooled[axis] = conv->out[axis] / state.window[axis];
    ag_tensor *out = ag_empty(tape, AG_SHAPE(conv->batch, state.pooled[0], state.pooled[1], conv->out_channels));
    state.winners = AG_SAVED(tape, uint8_t, ag_elements(out));
    block_job job = {.state = &state,
                     .out = out->data,
                     .packed = signed_weights(tape, &state, weight),
                     .sums = ag_norm_sums(tape, conv->out_channels),
                     .scratch_floats = AG_APART(value_floats(&state) + work_floats(&state))};
    job.scratch = AG_SCRATCH(tape, float, job.scratch_floats *ag_share_threads());
    ag_share(find_peaks, &job, block_count(&state), job.scratch_floats);
    state.terms = terms_from_signed_sums(tape, &state, job.sums, ag_data(bias));
    normalise_peaks(tape, out, &state, ag_data(bias));
    ag_count_flops(tape, ag_conv_flops(conv), ag_conv_flops(conv));
    return ag_record_with(tape, &CONV_BLOCK, out, state, in, weight, bias, state.norm.weight, state.norm.bias);
}

ag_tensor *ag_conv_block(ag_tape *tape, ag_tensor *in, ag_tensor *weight, ag_tensor *bias, ag_conv_options options,
                         const ag_batch_norm_state *norm, ag_pool_options pool)
{
    ag_mark mark = ag_tape_mark(tape);
    block_state state = {.conv = ag_conv_geometry_of(in, weight, options, false),
                         .norm = *norm,
                         .bf16 = ag_uses_bf16(tape),
                         .window = {AG_MAX(pool.size[0], 1), AG_MAX(pool.size[1], 1)},
                         .depth = (int)(ag_elements(weight) / ag_size(weight, 0))};
    int window_pixels = state.window[0] * state.window[1];
    bool fuse = pool.kind == AG_POOL_MAX && window_pixels > 1 && window_pixels <= UINT8_MAX + 1 &&
                state.depth <= MAX_DEPTH && !ag_wants_grad(tape, in) && !ag_tape_step(tape)->trace;
    /* The fused path normalises only the pooled values, so folding the norm would save nothing there. */
    const ag_batch_norm_state none = {0};
    bool folded = !fuse && ag_fold_norm(tape, &weight, &bias, norm);
    ag_tensor *out = fuse ? fused_block(tape, ag_contiguous(tape, in), weight, bias, state)
                          : ag_conv2d(tape, in, weight, bias, options);
    if (!fuse)
        out = folded && window_pixels == 1 ? ag_relu(tape, out)
                                           : ag_norm_relu_pool(tape, out, folded ? &none : norm, pool);
    ag_release_since(tape, mark, out);
    return out;
}
