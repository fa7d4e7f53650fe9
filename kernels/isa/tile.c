#include "kernels/tile.h"

#include "kernels/isa/transpose.h"

/* The accumulators, one row of b and a broadcast must fit the registers: 32 with AVX-512, otherwise 16. */
enum { MOST_VECTORS = AG_LANES == 16 ? 4 : 2, MOST_ROWS = 8 };

AG_INLINE void store_block(const ag_tile *tile, vec sums[MOST_ROWS][MOST_VECTORS], int row, int column, const int rows,
                           const int vectors)
{
    const int64_t stride = tile->out_stride;
    const int last_lanes = tile->columns - column - (vectors - 1) * AG_LANES;
    float *out = tile->out + row * stride + column;
    if (last_lanes >= AG_LANES && !tile->accumulate) {
        AG_UNROLL
        for (int i = 0; i < rows; i++) {
            AG_UNROLL
            for (int v = 0; v < vectors; v++)
                vec_store(out + i * stride + v * AG_LANES, sums[i][v]);
        }
        return;
    }
    const bool accumulate = tile->accumulate;
    AG_UNROLL
    for (int i = 0; i < rows; i++) {
        AG_UNROLL
        for (int v = 0; v < vectors; v++) {
            float *to = out + i * stride + v * AG_LANES;
            int lanes = v + 1 < vectors ? AG_LANES : last_lanes;
            vec_store_n(to, accumulate ? sums[i][v] + vec_load_n(to, lanes) : sums[i][v], lanes);
        }
    }
}

AG_INLINE void add_outer_product(vec sums[MOST_ROWS][MOST_VECTORS], const float *a, int64_t row_stride, const float *b,
                                 const int rows, const int vectors)
{
    vec b_row[MOST_VECTORS];
    AG_UNROLL
    for (int v = 0; v < vectors; v++)
        b_row[v] = vec_load(b + v * AG_LANES);
    AG_UNROLL
    for (int i = 0; i < rows; i++) {
        vec factor = vec_splat(a[i * row_stride]);
        AG_UNROLL
        for (int v = 0; v < vectors; v++)
            sums[i][v] = vec_fma(factor, b_row[v], sums[i][v]);
    }
}

/* One block of the result, held in registers over the whole depth. `rows` and `vectors` are constants. */
AG_INLINE void multiply_block(const ag_tile *tile, int row, int column, const int rows, const int vectors)
{
    vec sums[MOST_ROWS][MOST_VECTORS];
    AG_UNROLL
    for (int v = 0; v < vectors; v++) {
        int first = column + v * AG_LANES;
        vec bias = tile->bias ? vec_load_n(tile->bias + first, tile->columns - first) : (vec){0};
        AG_UNROLL
        for (int i = 0; i < rows; i++)
            sums[i][v] = bias;
    }
    const int64_t row_stride = tile->a.row_stride, a_step = tile->a.column_stride, b_step = tile->b_stride;
    const float *a = tile->a.data + row * row_stride, *b = tile->b + column;
    /* The first blocks of rows each fetch a part of what is upcoming, a cache line for each step in depth. */
    if (rows == 6 && vectors == MOST_VECTORS && tile->upcoming && row < 24) {
        const float *fetch = tile->upcoming + (int64_t)(row / 6) * tile->depth * 16;
        for (const float *end = fetch + (int64_t)tile->depth * 16; fetch < end; fetch += 16, a += a_step, b += b_step) {
            __builtin_prefetch(fetch, 0, 2);
            add_outer_product(sums, a, row_stride, b, rows, vectors);
        }
    } else {
        for (const float *end = b + tile->depth * b_step; b != end; a += a_step, b += b_step)
            add_outer_product(sums, a, row_stride, b, rows, vectors);
    }
    store_block(tile, sums, row, column, rows, vectors);
}

AG_INLINE void multiply_columns(const ag_tile *tile, int column, const int vectors)
{
    int row = 0;
    /* One vector across needs more rows to hide the latency of the multiply-add. */
    for (; vectors == 1 && tile->rows - row >= 8; row += 8)
        multiply_block(tile, row, column, 8, vectors);
    /* Eight rows are faster as four and four than as six and two. */
    for (; tile->rows - row >= 6 && tile->rows - row != 8; row += 6)
        multiply_block(tile, row, column, 6, vectors);
    for (; tile->rows - row >= 4; row += 4)
        multiply_block(tile, row, column, 4, vectors);
    for (; tile->rows - row >= 2; row += 2)
        multiply_block(tile, row, column, 2, vectors);
    if (row < tile->rows)
        multiply_block(tile, row, column, 1, vectors);
}

static void multiply(const ag_tile *tile)
{
    for (int column = 0; column < tile->columns; column += MOST_VECTORS * AG_LANES) {
        int left = tile->columns - column;
        if (left <= AG_LANES)
            multiply_columns(tile, column, 1);
        else if (left > (MOST_VECTORS - 1) * AG_LANES)
            multiply_columns(tile, column, MOST_VECTORS);
#if AG_LANES == 16
        else if (left <= 2 * AG_LANES)
            multiply_columns(tile, column, 2);
        else
            multiply_columns(tile, column, 3);
#endif
    }
}

static void pack_transposed(float *to, int64_t to_stride, ag_matrix from, int rows, int columns, int padded)
{
    for (int column = 0; column < padded; column += AG_LANES)
        for (int row = 0; row < rows; row += AG_LANES) {
            vec square[AG_LANES];
            AG_UNROLL
            for (int j = 0; j < AG_LANES; j++)
                square[j] = column + j < columns
                                ? vec_load_n(from.data + (column + j) * from.column_stride + row, rows - row)
                                : (vec){0};
            vec_transpose(square);
            AG_UNROLL
            for (int i = 0; i < AG_LANES; i++)
                if (row + i < rows)
                    vec_store(to + (row + i) * to_stride + column, square[i]);
        }
}

static void pack(float *to, int64_t to_stride, ag_matrix from, int rows, int columns)
{
    int padded = (columns + 15) / 16 * 16;
    if (from.row_stride == 1 && from.column_stride != 1) {
        pack_transposed(to, to_stride, from, rows, columns, padded);
        return;
    }
    for (int row = 0; row < rows; row++, to += to_stride) {
        const float *source = from.data + row * from.row_stride;
        if (from.column_stride == 1)
            for (int j = 0; j < padded; j += AG_LANES)
                vec_store(to + j, j < columns ? vec_load_n(source + j, columns - j) : (vec){0});
        else
            for (int j = 0; j < padded; j++)
                to[j] = j < columns ? source[j * from.column_stride] : 0;
    }
}

static double peak_loop(int64_t rounds)
{
    enum { CHAINS = 12 };
    volatile float unknown = 0.5F;
    vec factor = vec_splat(unknown), chains[CHAINS];
    AG_UNROLL
    for (int i = 0; i < CHAINS; i++)
        chains[i] = vec_splat(unknown);
    for (int64_t round = 0; round < rounds; round++) {
        AG_UNROLL
        for (int i = 0; i < CHAINS; i++)
            chains[i] = vec_fma(chains[i], factor, factor);
    }
    AG_UNROLL
    for (int i = 0; i < CHAINS; i++)
        unknown = vec_sum(chains[i]);
    return 2.0 * CHAINS * AG_LANES * (double)rounds;
}

AG_DEFINE_KERNELS(tile) = {.multiply = multiply, .pack = pack, .peak_loop = peak_loop};
