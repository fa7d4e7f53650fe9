#include "kernels/gemm.h"

#include "base/memory.h"
#include "kernels/tile.h"

#include <omp.h>

/* A block of b, DEPTH by one panel, stays in the nearest caches while up to MOST_ROWS rows of a pass it. */
enum { DEPTH = 192, MOST_ROWS = 384, PACKED_ROWS = 48, THREADED_WORK = 1 << 18 };

static ag_matrix from_element(ag_matrix matrix, int64_t row, int64_t column)
{
    matrix.data += row * matrix.row_stride + column * matrix.column_stride;
    return matrix;
}

/* Walking down the columns of a wide matrix would put every step in the same few cache sets. */
static void multiply_through_copy(ag_tile tile)
{
    _Alignas(64) float copy[DEPTH * PACKED_ROWS];
    ag_tile part = tile;
    part.a = (ag_matrix){copy, 1, PACKED_ROWS};
    for (int row = 0; row < tile.rows; row += PACKED_ROWS) {
        part.rows = AG_MIN(PACKED_ROWS, tile.rows - row);
        part.out = tile.out + row * tile.out_stride;
        ag_tile_kernels()->pack(copy, PACKED_ROWS, (ag_matrix){tile.a.data + row, tile.a.column_stride, 1}, tile.depth,
                                part.rows);
        ag_tile_kernels()->multiply(&part);
    }
}

static void run_block(const ag_gemm *product, int64_t row, int rows, int64_t column)
{
    _Alignas(64) float panel[DEPTH * AG_PANEL];
    ag_tile tile = {.out = product->out + row * product->out_stride + column,
                    .out_stride = product->out_stride,
                    .b = panel,
                    .b_stride = AG_PANEL,
                    .bias = product->bias ? product->bias + column : NULL,
                    .rows = rows,
                    .columns = (int)AG_MIN(AG_PANEL, product->n - column),
                    .accumulate = product->accumulate};
    int64_t blocks = AG_MAX(AG_CEIL_DIV(product->k, DEPTH), 1);
    for (int64_t block = 0; block < blocks; block++) {
        int64_t k = product->k * block / blocks;
        tile.depth = (int)(product->k * (block + 1) / blocks - k);
        tile.a = from_element(product->a, row, k);
        if (product->packed_b)
            tile.b = product->packed_b + column * product->k + k * AG_PANEL;
        else
            ag_tile_kernels()->pack(panel, AG_PANEL, from_element(product->b, k, column), tile.depth, tile.columns);
        if (tile.a.row_stride == 1 && tile.a.column_stride > 2 * AG_PANEL && rows >= 16)
            multiply_through_copy(tile);
        else
            ag_tile_kernels()->multiply(&tile);
        tile.bias = NULL;
        tile.accumulate = true;
    }
}

void ag_gemm_run(const ag_gemm *product)
{
    if (product->m == 0 || product->n == 0)
        return;
    int threads = omp_in_parallel() || product->m * product->n * product->k < THREADED_WORK ? 1 : omp_get_max_threads();
    int64_t panels = AG_CEIL_DIV(product->n, AG_PANEL);
    int64_t bands = AG_CEIL_DIV(product->m, MOST_ROWS);
    while (bands * panels % threads != 0 && bands * panels < 8 * threads && product->m / (bands + 1) >= 12)
        bands++;
    int64_t band_rows = AG_ROUND_UP(AG_CEIL_DIV(product->m, bands), 6);
    int64_t blocks = AG_CEIL_DIV(product->m, band_rows) * panels;
    if (threads == 1) {
        for (int64_t row = 0; row < product->m; row += band_rows)
            for (int64_t column = 0; column < product->n; column += AG_PANEL)
                run_block(product, row, (int)AG_MIN(band_rows, product->m - row), column);
        return;
    }
#pragma omp parallel for schedule(static)
    for (int64_t block = 0; block < blocks; block++) {
        int64_t row = block / panels * band_rows;
        run_block(product, row, (int)AG_MIN(band_rows, product->m - row), block % panels * AG_PANEL);
    }
}

size_t ag_gemm_packed_floats(int64_t k, int64_t n)
{
    return k * AG_ROUND_UP(n, AG_PANEL);
}

void ag_gemm_pack(float *packed, ag_matrix b, int64_t k, int64_t n)
{
    if (n <= AG_PANEL || omp_in_parallel() || k * n < THREADED_WORK) {
        for (int64_t column = 0; column < n; column += AG_PANEL)
            ag_tile_kernels()->pack(packed + column * k, AG_PANEL, from_element(b, 0, column), (int)k,
                                    (int)AG_MIN(AG_PANEL, n - column));
        return;
    }
#pragma omp parallel for schedule(static)
    for (int64_t column = 0; column < n; column += AG_PANEL)
        ag_gemm_pack(packed + column * k, from_element(b, 0, column), k, AG_MIN(AG_PANEL, n - column));
}
