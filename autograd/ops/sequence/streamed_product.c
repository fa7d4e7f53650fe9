#include "autograd/ops/sequence/streamed_product.h"

#include "kernels/network/elementwise.h"
#include "kernels/share.h"

#include <string.h>

enum { MAX_EXAMPLES = 4, MIN_FLOATS = 1 << 20, BLOCK_ROWS = 64 };

typedef struct {
    const ag_streamed_weight *weight;
    ag_matrix in;
    float *out;
    const float *bias;
    int step;
} product_job;

bool ag_streaming_pays(const ag_tensor *weight, int examples)
{
    return !weight->frozen && examples <= MAX_EXAMPLES && ag_elements(weight) >= MIN_FLOATS;
}

ag_streamed_weight ag_streamed_weight_of(ag_tape *tape, const ag_tensor *weight, int examples)
{
    return (ag_streamed_weight){ag_data(weight), ag_rows(weight), ag_columns(weight), examples,
                                AG_SCRATCH(tape, float, ag_share_threads() * AG_APART(examples * ag_columns(weight)))};
}

static int64_t first_row(const product_job *job, int64_t begin, int64_t end, int64_t place)
{
    return (job->step % 2 ? begin + end - 1 - place : place) * BLOCK_ROWS;
}

static void forward_blocks(const void *context, int64_t begin, int64_t end, int thread)
{
    (void)thread;
    const product_job *job = context;
    const ag_streamed_weight *weight = job->weight;
    for (int64_t place = begin; place < end; place++) {
        int64_t row = first_row(job, begin, end, place), count = AG_MIN(BLOCK_ROWS, weight->rows - row);
        for (int example = 0; example < weight->examples && job->bias; example++)
            memcpy(job->out + example * weight->rows + row, job->bias + row, count * sizeof(float));
        ag_gemm_run(&(ag_gemm){.out = job->out + row,
                               .out_stride = weight->rows,
                               .a = job->in,
                               .b = {weight->weight + row * weight->columns, 1, weight->columns},
                               .m = weight->examples,
                               .n = count,
                               .k = weight->columns,
                               .accumulate = job->bias != NULL});
    }
}

static void backward_blocks(const void *context, int64_t begin, int64_t end, int thread)
{
    const product_job *job = context;
    const ag_streamed_weight *weight = job->weight;
    for (int64_t place = begin; place < end; place++) {
        int64_t row = first_row(job, begin, end, place);
        ag_gemm_run(&(ag_gemm){.out = weight->partial + thread * AG_APART(weight->examples * weight->columns),
                               .out_stride = weight->columns,
                               .a = ag_matrix_from(job->in, 0, row),
                               .b = {weight->weight + row * weight->columns, weight->columns, 1},
                               .m = weight->examples,
                               .n = weight->columns,
                               .k = AG_MIN(BLOCK_ROWS, weight->rows - row),
                               .accumulate = true});
    }
}

static void share_blocks(ag_share_work *work, product_job job)
{
    ag_share(work, &job, AG_CEIL_DIV(job.weight->rows, BLOCK_ROWS), BLOCK_ROWS * job.weight->columns);
}

void ag_streamed_forward(float *out, ag_matrix in, const ag_streamed_weight *weight, const float *bias, int step)
{
    share_blocks(forward_blocks, (product_job){weight, in, out, bias, step});
}

void ag_streamed_backward(float *out, ag_matrix in, const ag_streamed_weight *weight, int step)
{
    const int64_t count = weight->examples * weight->columns, threads = ag_share_threads();
    for (int thread = 0; thread < threads; thread++)
        memset(weight->partial + thread * AG_APART(count), 0, count * sizeof(float));
    share_blocks(backward_blocks, (product_job){weight, in, .step = step});
    ag_elementwise_kernels()->sum_rows(out, weight->partial, threads, count, AG_APART(count), 1, false);
}
