/* The geometry of a convolution, the choice of algorithm for each pass, and the rearranging of weights. */
#include "autograd/ops/conv/passes.h"

#include "kernels/matrix/tile.h"
#include "kernels/network/elementwise.h"
#include "kernels/share.h"

#include <string.h>

ag_conv_geometry ag_conv_geometry_of(const ag_tensor *in, const ag_tensor *weight, ag_conv_options options,
                                     bool transposed)
{
    assert(in->shape.rank == 4 && (weight->shape.rank == 3 || weight->shape.rank == 4));
    assert(ag_columns(in) == ag_size(weight, transposed ? 0 : 1));
    ag_conv_geometry conv = {.batch = ag_size(in, 0),
                             .in_channels = ag_size(weight, 1),
                             .out_channels = ag_size(weight, 0),
                             .taps = {weight->shape.rank == 4 ? ag_size(weight, 2) : 1, ag_size(weight, -1)}};
    for (int axis = 0; axis < 2; axis++) {
        int stride = options.stride[axis] = AG_MAX(options.stride[axis], 1);
        options.dilation[axis] = AG_MAX(options.dilation[axis], 1);
        int reach = (conv.taps[axis] - 1) * options.dilation[axis] + 1;
        int padding = options.pad_before[axis] + options.pad_after[axis], size = ag_size(in, 1 + axis);
        conv.in[axis] = transposed ? (size - 1) * stride + reach - padding : size;
        assert(conv.in[axis] > 0 && conv.in[axis] + padding >= reach);
        conv.out[axis] = (conv.in[axis] + padding - reach) / stride + 1;
    }
    conv.options = options;
    return conv;
}

double ag_conv_flops(const ag_conv_geometry *conv)
{
    return 2.0 * conv->batch * conv->out[0] * conv->out[1] * conv->taps[0] * conv->taps[1] * conv->in_channels *
           conv->out_channels;
}

ag_patches ag_conv_patches(const ag_conv_geometry *conv, const float *in)
{
    ag_patches patches = {.images = in, .channels = conv->in_channels};
    for (int axis = 0; axis < 2; axis++) {
        patches.size[axis] = conv->in[axis];
        patches.grid[axis] = conv->out[axis];
        patches.taps[axis] = conv->taps[axis];
        patches.stride[axis] = conv->options.stride[axis];
        patches.dilation[axis] = conv->options.dilation[axis];
        patches.origin[axis] = -conv->options.pad_before[axis];
    }
    return patches;
}

int ag_conv_parts(int64_t jobs, int64_t units)
{
    int threads = ag_share_threads(), parts = 1;
    while (parts < units && jobs * parts % threads != 0 && jobs * parts < 6 * threads)
        parts++;
    return parts;
}

ag_conv_weight ag_conv_weight_of(const ag_conv_geometry *conv, const ag_tensor *weight, bool adjoint)
{
    int taps = conv->taps[0] * conv->taps[1];
    int64_t filter = (int64_t)conv->in_channels * taps;
    return adjoint ? (ag_conv_weight){ag_data(weight), conv->in_channels, conv->out_channels, taps, taps, filter}
                   : (ag_conv_weight){ag_data(weight), conv->out_channels, conv->in_channels, taps, filter, taps};
}

typedef struct {
    float *packed;
    ag_conv_weight weight;
    const int *slots;
} pack_job;

/* An item is one panel at one depth. Where the depths follow each other in memory, a run of them is read at once. */
static void pack_rows(const void *context, int64_t begin, int64_t end, int thread)
{
    (void)thread;
    enum { ROWS = 128 };
    const pack_job *job = context;
    const ag_conv_weight *weight = &job->weight;
    _Alignas(64) float rows[ROWS][AG_PANEL] = {0};
    for (int64_t item = begin, run; item < end; item += run) {
        int64_t panel = item / weight->depth, depth = item % weight->depth;
        const float *from = weight->data + panel * AG_PANEL * weight->column_stride + depth * weight->depth_stride;
        run = weight->depth_stride == weight->taps ? AG_MIN(end - item, weight->depth - depth) : 1;
        for (int i = 0; run == 1 && i < AG_PANEL * weight->taps; i += 16)
            __builtin_prefetch(from + 2 * weight->depth_stride + i, 0, 2);
        for (int64_t first = 0, tap = 0; first < run * weight->taps; first += ROWS) {
            int count = (int)AG_MIN(ROWS, run * weight->taps - first);
            ag_tile_kernels()->pack(rows[0], AG_PANEL, (ag_matrix){from + first, 1, weight->column_stride}, count,
                                    (int)AG_MIN(AG_PANEL, weight->columns - panel * AG_PANEL));
            for (int row = 0; row < count; row++) {
                int64_t slot = panel * weight->taps + (job->slots ? job->slots[tap] : tap);
                memcpy(job->packed + (slot * weight->depth + depth) * AG_PANEL, rows[row], sizeof rows[0]);
                if (++tap == weight->taps) {
                    tap = 0;
                    depth++;
                }
            }
        }
    }
}

void ag_conv_pack(float *packed, ag_conv_weight weight, const int *slots)
{
    if (weight.taps == 1)
        ag_gemm_pack(packed, (ag_matrix){weight.data, weight.depth_stride, weight.column_stride}, weight.depth,
                     weight.columns);
    else
        ag_share(pack_rows, &(pack_job){packed, weight, slots},
                 (int64_t)AG_CEIL_DIV(weight.columns, AG_PANEL) * weight.depth, (int64_t)weight.taps * AG_PANEL);
}

void ag_conv_forward(ag_tape *tape, ag_conv_target out, const ag_conv_geometry *conv, const float *in,
                     ag_tensor *weight)
{
    if (ag_winograd_pays(conv))
        ag_winograd_pass(tape, out, conv, in, weight, false);
    else
        ag_direct_forward(tape, out, conv, in, weight);
}

void ag_conv_input_gradient(ag_tape *tape, ag_conv_target grad_in, const ag_conv_geometry *conv, const float *grad_out,
                            ag_tensor *weight)
{
    if (ag_winograd_pays(conv))
        ag_winograd_pass(tape, grad_in, conv, grad_out, weight, true);
    else
        ag_direct_input_gradient(tape, grad_in, conv, grad_out, weight);
}

typedef struct {
    float *grad, *partial;
    int parts, filters, taps, channels;
} unpack_job;

static void unpack_filters(const void *context, int64_t begin, int64_t end, int thread)
{
    (void)thread;
    const unpack_job *job = context;
    const int64_t taps = job->taps, channels = job->channels, floats = taps * channels;
    for (int64_t filter = begin; filter < end; filter++) {
        float *sum = job->partial + filter * floats, *grad = job->grad + filter * floats;
        for (int part = 1; part < job->parts; part++)
            ag_elementwise_kernels()->binary(AG_ADD, sum, sum, 1, sum + floats * job->filters * part, 1, floats, false);
        for (int64_t channel = 0; channel < channels; channel++)
            for (int64_t tap = 0; tap < taps; tap++)
                grad[channel * taps + tap] += sum[tap * channels + channel];
    }
}

void ag_conv_weight_gradient(ag_tape *tape, ag_tensor *weight, const ag_conv_geometry *conv, const float *in,
                             const float *grad_out)
{
    unpack_job job = {.grad = ag_grad(tape, weight),
                      .filters = conv->out_channels,
                      .taps = conv->taps[0] * conv->taps[1],
                      .channels = conv->in_channels};
    if (!job.grad)
        return;
    job.partial = ag_winograd_pays(conv) ? ag_winograd_weight_gradient(tape, &job.parts, conv, in, grad_out)
                                         : ag_direct_weight_gradient(tape, &job.parts, conv, in, grad_out);
    ag_share(unpack_filters, &job, job.filters, (int64_t)job.taps * job.channels);
    ag_discard(tape, job.partial);
}

typedef struct {
    float *sums; /* [threads][channels] */
    const float *grad_out;
    int channels;
} bias_job;

static void sum_pixels(const void *context, int64_t begin, int64_t end, int thread)
{
    enum { PIXELS = 64 };
    const bias_job *job = context;
    for (int64_t first = begin; first < end; first += PIXELS)
        ag_elementwise_kernels()->sum_rows(job->sums + thread * AG_APART(job->channels),
                                           job->grad_out + first * job->channels, AG_MIN(PIXELS, end - first),
                                           job->channels, job->channels, 1, true);
}

void ag_conv_bias_gradient(ag_tape *tape, ag_tensor *bias, const float *grad_out, int64_t pixels)
{
    float *grad = ag_grad(tape, bias);
    if (!grad)
        return;
    int channels = ag_columns(bias), stride = (int)AG_APART(channels), threads = ag_share_threads();
    float *sums = memset(AG_SCRATCH(tape, float, threads *stride), 0, sizeof(float) * threads * stride);
    ag_share(sum_pixels, &(bias_job){sums, grad_out, channels}, pixels, channels);
    ag_elementwise_kernels()->sum_rows(grad, sums, threads, channels, stride, 1, true);
}

void ag_conv_backward(ag_tape *tape, const ag_node *node, const float *grad_out, bool transposed)
{
    const ag_conv_geometry *conv = node->state;
    ag_tensor *const *last = node->inputs + node->input_count - 3, *in = last[0], *weight = last[1];
    ag_conv_bias_gradient(tape, last[2], grad_out, ag_rows(node->output));
    ag_conv_weight_gradient(tape, weight, conv, transposed ? grad_out : ag_data(in),
                            transposed ? ag_data(in) : grad_out);
    ag_conv_target grad_in = {0};
    grad_in.image = ag_grad_slot(tape, in, &grad_in.accumulate);
    if (grad_in.image)
        (transposed ? ag_conv_forward : ag_conv_input_gradient)(tape, grad_in, conv, grad_out, weight);
}
