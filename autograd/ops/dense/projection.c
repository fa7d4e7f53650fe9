#include "autograd/ops/dense/projection.h"

#include "kernels/network/elementwise.h"
#include "kernels/share.h"

#define PACKED_TRANSPOSE 0x6c696e /* this file's key among a weight's packed forms */
#define BIAS_BAND 16              /* columns that stay with one thread: a cache line */

static ag_matrix transpose_of(const ag_tensor *weight)
{
    return (ag_matrix){ag_data(weight), 1, ag_columns(weight)};
}

/* Training's products are large enough to gain from scratch memory, and inference has its weights packed. */
static void multiply(ag_tape *tape, ag_gemm product)
{
    product.bf16 = ag_uses_bf16(tape);
    product.scratch = ag_tape_step(tape)->gradients ? AG_SCRATCH(tape, float, ag_gemm_scratch_floats()) : NULL;
    ag_gemm_run(&product);
    if (product.scratch)
        ag_discard(tape, product.scratch);
}

const float *ag_projection_packed(ag_tape *tape, ag_tensor *weight)
{
    bool fill;
    int64_t inputs = ag_columns(weight), outputs = ag_rows(weight);
    float *packed = ag_packed(tape, weight, PACKED_TRANSPOSE, ag_gemm_packed_floats(inputs, outputs), &fill);
    if (fill)
        ag_gemm_pack(packed, transpose_of(weight), inputs, outputs);
    return packed;
}

void ag_project(ag_tape *tape, float *out, const float *in, int64_t rows, ag_tensor *weight, const ag_tensor *bias)
{
    int64_t inputs = ag_columns(weight), outputs = ag_rows(weight);
    multiply(tape, (ag_gemm){.out = out,
                             .out_stride = outputs,
                             .a = {in, inputs, 1},
                             .b = transpose_of(weight),
                             .packed_b = weight->frozen ? ag_projection_packed(tape, weight) : NULL,
                             .bias = ag_data(bias),
                             .m = rows,
                             .n = outputs,
                             .k = inputs});
}

void ag_project_grad_input(ag_tape *tape, ag_tensor *in, const float *grad_out, const ag_tensor *weight)
{
    int64_t inputs = ag_columns(weight), outputs = ag_rows(weight);
    ag_gemm product = {.out_stride = inputs,
                       .a = {grad_out, outputs, 1},
                       .b = {ag_data(weight), inputs, 1},
                       .m = ag_rows(in),
                       .n = inputs,
                       .k = outputs};
    product.out = ag_grad_slot(tape, in, &product.accumulate);
    if (product.out)
        multiply(tape, product);
}

typedef struct {
    float *grad;
    const float *grad_out;
    int64_t rows, columns;
} bias_job;

static void bias_part(const void *context, int64_t begin, int64_t end, int thread)
{
    const bias_job *job = context;
    int64_t first = begin * BIAS_BAND, count = AG_MIN(end * BIAS_BAND, job->columns) - first;
    (void)thread;
    ag_elementwise_kernels()->sum_rows(job->grad + first, job->grad_out + first, job->rows, count, job->columns, 1,
                                       true);
}

typedef struct {
    ag_gemm whole;
    float *partial; /* for each part, its sum for the weight and then for the bias */
    int64_t parts, part_floats, scratch_floats;
} split_job;

static void sum_parts(const void *context, int64_t begin, int64_t end, int thread)
{
    const split_job *job = context;
    for (int64_t index = begin; index < end; index++) {
        ag_gemm part = job->whole;
        int64_t first = part.k * index / job->parts;
        part.k = part.k * (index + 1) / job->parts - first;
        part.a = ag_matrix_from(part.a, 0, first);
        part.b = ag_matrix_from(part.b, first, 0);
        part.out = job->partial + index * job->part_floats;
        part.accumulate = false;
        part.scratch += thread * job->scratch_floats;
        ag_gemm_run(&part);
        ag_elementwise_kernels()->sum_rows(part.out + part.m * part.n, part.a.data, part.k, part.m, part.m, 1, false);
    }
}

static void join_parts(const void *context, int64_t begin, int64_t end, int thread)
{
    const split_job *job = context;
    const int64_t width = job->whole.n;
    (void)thread;
    ag_elementwise_kernels()->sum_rows(job->whole.out + begin * width, job->partial + begin * width, job->parts,
                                       (end - begin) * width, job->part_floats, 1, job->whole.accumulate);
}

/* With many more rows than a weight has, each thread sums over its own rows, and so reads only those. */
static bool sum_in_parts(ag_tape *tape, ag_gemm product, ag_tensor *bias)
{
    enum { MIN_PART_ROWS = 24, MAX_GROWTH = 8 };
    const int64_t threads = ag_share_threads(), parts = AG_MIN(threads, product.k / MIN_PART_ROWS);
    const int64_t elements = product.m * product.n;
    if (parts < 2 || 4 * parts < threads || product.k < AG_MIN(product.m, product.n) ||
        parts * elements > MAX_GROWTH * product.k * (product.m + product.n))
        return false;
    split_job job = {product, .parts = parts, .part_floats = AG_APART(elements + product.m),
                     .scratch_floats = (int64_t)ag_gemm_scratch_floats() / threads};
    job.whole.bf16 = ag_uses_bf16(tape);
    job.whole.scratch = AG_SCRATCH(tape, float, ag_gemm_scratch_floats());
    job.partial = AG_SCRATCH(tape, float, parts *job.part_floats);
    ag_share(sum_parts, &job, parts, elements * product.k / parts / 16);
    ag_share(join_parts, &job, product.m, parts * product.n);
    if (ag_wants_grad(tape, bias))
        ag_elementwise_kernels()->sum_rows(ag_grad(tape, bias), job.partial + elements, parts, product.m,
                                           job.part_floats, 1, true);
    ag_discard(tape, job.partial);
    ag_discard(tape, job.whole.scratch);
    return true;
}

void ag_project_grad_parameters(ag_tape *tape, ag_tensor *weight, ag_tensor *bias, const float *grad_out,
                                const float *in, int64_t rows)
{
    int64_t inputs = ag_columns(weight), outputs = ag_rows(weight);
    ag_gemm product = {
        .out_stride = inputs, .a = {grad_out, 1, outputs}, .b = {in, inputs, 1}, .m = outputs, .n = inputs, .k = rows};
    product.out = ag_grad_slot(tape, weight, &product.accumulate);
    if (product.out && sum_in_parts(tape, product, bias))
        return;
    if (product.out)
        multiply(tape, product);
    if (ag_wants_grad(tape, bias))
        ag_share(bias_part, &(bias_job){ag_grad(tape, bias), grad_out, rows, outputs}, AG_CEIL_DIV(outputs, BIAS_BAND),
                 rows * BIAS_BAND);
}
