/* Multi-head attention, tile by tile. The forward pass keeps one number per query and head, from which the backward
 * pass rebuilds each tile of weights (Dao et al. 2022, FlashAttention). */
#include "kernels/network/attention.h"
#include "autograd/onnx.h"
#include "autograd/ops/sequence/relative_positions.h"
#include "autograd/sequence.h"
#include "autograd/views.h"
#include "kernels/network/elementwise.h"
#include "kernels/share.h"

#include <math.h>
#include <string.h>

/* The examples that share an entry of keys and values count as one long run of queries. */
typedef struct {
    ag_attention_options options;
    const ag_tensor *query, *key, *value;
    int entries, channels, width, value_channels, value_width;
    int64_t run, tiles; /* queries per entry, and tiles of them */
    uint64_t seed;
    int64_t first_example;
    float *out, *log_totals; /* the latter is [entries][heads][run] */
    float *work;
    ag_position_table positions;

    /* Backward only. An entry's tiles are split into groups, and each group has gradients of its own. */
    int groups;
    float *grad_out, *grad_query, *grad_key, *grad_value, *grad_positions;
} attention_job;

static void draw_keys(uint32_t *keys, const attention_job *job, int head, int64_t first_row, int count)
{
    int queries = ag_size(job->query, 1);
    ag_random random = {0};
    for (int i = 0, query = (int)(first_row % queries); i < count; i++, query = query + 1 < queries ? query + 1 : 0) {
        if (i == 0 || query == 0) {
            ag_random example = ag_random_at(job->seed, job->first_example + (first_row + i) / queries);
            random = ag_random_at(ag_random_bits(&example), head);
        }
        keys[i] = (uint32_t)random.state + (uint32_t)query * 0x632be5abU; /* the kernel hashes it */
    }
}

static ag_attention_rows rows_of(const ag_tensor *tensor, int64_t row, int column)
{
    return (ag_attention_rows){tensor->data + row * tensor->stride[1] + column, tensor->stride[1]};
}

static float *offset(float *data, int64_t at)
{
    return data ? data + at : NULL;
}

static int64_t work_floats(const attention_job *job)
{
    return AG_APART(AG_ATTENTION_WORK_FLOATS(AG_MAX(job->width, job->value_width)));
}

static void run_tile(const attention_job *job, int64_t entry_head, int64_t index, int64_t group, int thread)
{
    int head = (int)(entry_head % job->options.heads), column = head * job->width, keys = ag_size(job->key, 1);
    int64_t entry = entry_head / job->options.heads, first = index * AG_ATTENTION_TILE, row = entry * job->run + first;
    int64_t key_row = (group * job->entries + entry) * keys;
    int value_column = head * job->value_width;
    int64_t at = row * job->value_channels + value_column;
    ag_attention_tile tile = {.queries = (int)AG_MIN(AG_ATTENTION_TILE, job->run - first),
                              .keys = keys,
                              .width = job->width,
                              .value_width = job->value_width,
                              .query = rows_of(job->query, row, column),
                              .key = rows_of(job->key, entry * keys, column),
                              .value = rows_of(job->value, entry * keys, value_column),
                              .stride = job->channels,
                              .value_stride = job->value_channels,
                              .out = job->out + at,
                              .log_totals = job->log_totals + entry_head * job->run + first,
                              .dropout = job->options.dropout,
                              .work = job->work + thread * work_floats(job),
                              .positions = job->positions,
                              .first_query = (int)first,
                              .grad_positions =
                                  ag_positions_thread_gradient(job->grad_positions, &job->positions, thread),
                              .grad_out = offset(job->grad_out, at),
                              .grad_query = offset(job->grad_query, row * job->channels + column),
                              .grad_key = offset(job->grad_key, key_row * job->channels + column),
                              .grad_value = offset(job->grad_value, key_row * job->value_channels + value_column)};
    if (tile.dropout > 0)
        draw_keys(tile.dropout_keys, job, head, row, tile.queries);
    (job->grad_out ? ag_attention_kernels()->backward : ag_attention_kernels()->forward)(&tile);
}

static void forward_part(const void *context, int64_t begin, int64_t end, int thread)
{
    const attention_job *job = context;
    for (int64_t item = begin; item < end; item++)
        run_tile(job, item / job->tiles, item % job->tiles, 0, thread);
}

static void backward_part(const void *context, int64_t begin, int64_t end, int thread)
{
    const attention_job *job = context;
    for (int64_t item = begin; item < end; item++)
        for (int64_t group = item % job->groups, index = group; index < job->tiles; index += job->groups)
            run_tile(job, item / job->groups, index, group, thread);
}

static float *group_gradients(ag_tape *tape, ag_tensor *input, int groups)
{
    if (groups == 1 || !ag_wants_grad(tape, input))
        return ag_grad(tape, input);
    int64_t count = groups * ag_elements(input);
    return memset(AG_SCRATCH(tape, float, count), 0, sizeof(float) * count);
}

static void merge_groups(ag_tape *tape, ag_tensor *input, const float *gradients, int groups)
{
    int64_t count = ag_elements(input);
    if (groups > 1 && gradients)
        ag_elementwise_kernels()->sum_rows(ag_grad(tape, input), gradients, groups, count, count, 1, true);
}

static void backward(ag_tape *tape, const ag_node *node, float *grad_out)
{
    attention_job job = *(const attention_job *)node->state;
    int64_t pairs = (int64_t)job.entries * job.options.heads;
    job.groups = (int)AG_MIN(job.tiles, AG_CEIL_DIV(ag_share_threads(), pairs));
    job.work = AG_SCRATCH(tape, float, ag_share_threads() * work_floats(&job));
    job.grad_out = grad_out;
    job.grad_query = ag_grad(tape, node->inputs[0]);
    job.grad_key = group_gradients(tape, node->inputs[1], job.groups);
    job.grad_value = group_gradients(tape, node->inputs[2], job.groups);
    job.grad_positions = ag_positions_gradients(tape, node->inputs[3], &job.positions);
    ag_share(backward_part, &job, pairs * job.groups, job.run * ag_size(job.key, 1) * 8 / job.groups);
    merge_groups(tape, node->inputs[1], job.grad_key, job.groups);
    merge_groups(tape, node->inputs[2], job.grad_value, job.groups);
    ag_positions_fold(tape, node->inputs[3], &job.positions, job.grad_positions);
}

static void to_onnx(ag_onnx *graph, const ag_node *node)
{
    const attention_job *job = node->state;
    ag_onnx_value query = ag_onnx_input(graph, node, 0), key = ag_onnx_input(graph, node, 1), parts[3];
    float scale = 1 / sqrtf((float)job->width);
    for (int i = 0; i < 3; i++) {
        ag_onnx_value sizes[] = {ag_onnx_size(graph, key, 0),
                                 ag_onnx_list(graph, -1, job->options.heads, i < 2 ? job->width : job->value_width)};
        ag_onnx_value by_head = ag_onnx_concatenate(graph, sizes, 2, 0);
        parts[i] = ag_onnx_transpose(graph, ag_onnx_emit(graph, "Reshape", ag_onnx_input(graph, node, i), by_head),
                                     i == 1 ? AG_SHAPE(0, 2, 3, 1) : AG_SHAPE(0, 2, 1, 3));
    }
    ag_onnx_value scores = ag_onnx_emit(graph, "MatMul", parts[0], parts[1]);
    if (node->inputs[3])
        scores = ag_onnx_emit(graph, "Add", scores, ag_positions_to_onnx(graph, node->inputs[3], parts[0], scores));
    scores = ag_onnx_emit(graph, "Mul", scores, ag_onnx_floats(graph, &scale, AG_SCALAR));
    ag_onnx_value mixed = ag_onnx_emit(graph, "MatMul", ag_onnx_emit(graph, "Softmax", scores), parts[2]);
    mixed = ag_onnx_transpose(graph, mixed, AG_SHAPE(0, 2, 1, 3));
    ag_onnx_value shape[] = {ag_onnx_size(graph, query, 0), ag_onnx_list(graph, -1, job->value_channels)};
    ag_onnx_define(graph, node, ag_onnx_emit(graph, "Reshape", mixed, ag_onnx_concatenate(graph, shape, 2, 0)));
}

static const ag_op ATTENTION = {.name = "attention", .backward = backward, .to_onnx = to_onnx};

/* Copies the input only if its rows are unevenly spaced, so a slice of the channels is read in place. */
static ag_tensor *with_even_rows(ag_tape *tape, ag_tensor *in)
{
    assert(in->shape.rank == 3);
    if (in->stride[2] == 1 && in->stride[0] == in->stride[1] * ag_size(in, 1))
        return in;
    return ag_reshape(tape, in, in->shape);
}

ag_tensor *ag_relative_attention(ag_tape *tape, ag_tensor *query, ag_tensor *key, ag_tensor *value,
                                 ag_tensor *positions, ag_attention_options options)
{
    assert(!positions || (ag_same_shape(query->shape, key->shape) && ag_size(positions, 0) % 2 == 1 &&
                          ag_columns(positions) * options.heads == ag_columns(query)));
    positions = ag_contiguous(tape, positions);
    assert(ag_size(key, 1) == ag_size(value, 1) && ag_rows(key) == ag_rows(value) &&
           ag_columns(value) % options.heads == 0 && ag_columns(key) == ag_columns(query));
    assert(ag_columns(query) % options.heads == 0 && ag_size(query, 0) % ag_size(key, 0) == 0);
    query = with_even_rows(tape, query);
    key = with_even_rows(tape, key);
    value = with_even_rows(tape, value);
    const ag_step *step = ag_tape_step(tape);
    options.dropout = step->training ? options.dropout : 0;
    ag_tensor *out = ag_empty(tape, AG_SHAPE(ag_size(query, 0), ag_size(query, 1), ag_columns(value)));
    attention_job job = {.options = options,
                         .query = query,
                         .key = key,
                         .value = value,
                         .entries = ag_size(key, 0),
                         .channels = ag_columns(query),
                         .width = ag_columns(query) / options.heads,
                         .value_channels = ag_columns(value),
                         .value_width = ag_columns(value) / options.heads,
                         .run = ag_rows(query) / ag_size(key, 0),
                         .seed = options.dropout > 0 ? ag_next_seed(tape) : 0,
                         .first_example = step->first_example,
                         .out = out->data,
                         .log_totals = AG_SAVED(tape, float, ag_rows(query) * options.heads)};
    if (positions)
        job.positions = ag_positions_unroll(tape, positions, ag_size(key, 1));
    job.tiles = AG_CEIL_DIV(job.run, AG_ATTENTION_TILE);
    job.work = AG_SCRATCH(tape, float, ag_share_threads() * work_floats(&job));
    ag_share_independent(forward_part, &job, job.tiles * job.entries * options.heads,
                         (int64_t)ag_size(key, 1) * AG_ATTENTION_TILE * 4);
    double flops = 2.0 * (double)(ag_elements(query) * (positions ? 2 : 1) + ag_elements(out)) * ag_size(key, 1);
    ag_count_flops(tape, flops, 2 * flops);
    return ag_record_with(tape, &ATTENTION, out, job, query, key, value, positions);
}

ag_tensor *ag_attention(ag_tape *tape, ag_tensor *query, ag_tensor *key, ag_tensor *value, ag_attention_options options)
{
    return ag_relative_attention(tape, query, key, value, NULL, options);
}
