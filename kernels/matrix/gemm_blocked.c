/* A block of b is copied into strips as wide as the tile kernel's registers, so that each strip is one run of memory.
 * The block stays in the second-level cache, and a few rows of a at a time pass all its strips. */
#include "kernels/matrix/gemm_blocked.h"

#include "base/memory.h"
#include "kernels/matrix/tile.h"
#include "kernels/share.h"

enum { DEPTH = 256, COLUMNS = 128, ROWS = 48, MAX_BAND_ROWS = 384, PACKED_LINES = 16 };
/* Rows of a that must be copied are worth a wider block. */
enum { COPIED_COLUMNS = 256, THREAD_FLOATS = AG_APART(DEPTH * (COPIED_COLUMNS + ROWS)) };

typedef struct {
    const ag_gemm *product;
    int64_t band_rows, column_blocks;
    int block_columns;
} plan;

size_t ag_gemm_scratch_floats(void)
{
    return (size_t)ag_share_threads() * THREAD_FLOATS;
}

static void pack_strips(float *strips, ag_matrix b, int depth, int columns)
{
    const ag_tile_table *kernels = ag_tile_kernels();
    /* Where b lies in rows, a few of them are read from end to end before the next. */
    const int width = kernels->strip_columns, lines = b.column_stride == 1 ? PACKED_LINES : depth;
    for (int k = 0; k < depth; k += lines)
        for (int column = 0; column < columns; column += width)
            kernels->pack(strips + column * depth + k * width, width, ag_matrix_from(b, k, column),
                          AG_MIN(lines, depth - k), AG_MIN(width, columns - column));
}

/* `part` is a product of at most one block's depth and columns. */
static void multiply_block(const ag_gemm *part, float *scratch)
{
    const ag_tile_table *kernels = ag_tile_kernels();
    const int width = kernels->strip_columns, depth = (int)part->k, columns = (int)part->n;
    float *copy = scratch, *strips = scratch + DEPTH * ROWS;
    pack_strips(strips, part->b, depth, columns);
    ag_tile tile = {.out_stride = part->out_stride, .b_stride = width, .depth = depth, .accumulate = part->accumulate};
    for (int64_t row = 0; row < part->m; row += ROWS) {
        tile.rows = (int)AG_MIN(ROWS, part->m - row);
        tile.a = ag_matrix_from(part->a, row, 0);
        if (tile.a.row_stride == 1) {
            kernels->pack(copy, ROWS, (ag_matrix){tile.a.data, tile.a.column_stride, 1}, depth, tile.rows);
            tile.a = (ag_matrix){copy, 1, ROWS};
        }
        for (int column = 0; column < columns; column += width) {
            tile.out = part->out + row * part->out_stride + column;
            tile.b = strips + column * depth;
            tile.bias = part->bias ? part->bias + column : NULL;
            tile.columns = AG_MIN(width, columns - column);
            kernels->multiply(&tile);
        }
    }
}

/* An item is one band of rows and one block of columns. */
static void run_items(const void *job, int64_t begin, int64_t end, int thread)
{
    const plan *self = job;
    const ag_gemm *whole = self->product;
    const int64_t blocks = AG_CEIL_DIV(whole->k, DEPTH);
    for (int64_t item = begin; item < end; item++) {
        int64_t row = item / self->column_blocks * self->band_rows;
        int64_t column = item % self->column_blocks * self->block_columns;
        ag_gemm part = *whole;
        part.out += row * whole->out_stride + column;
        part.bias = whole->bias ? whole->bias + column : NULL;
        part.m = AG_MIN(self->band_rows, whole->m - row);
        part.n = AG_MIN(self->block_columns, whole->n - column);
        for (int64_t block = 0; block < blocks; block++, part.bias = NULL, part.accumulate = true) {
            int64_t k = whole->k * block / blocks;
            part.k = whole->k * (block + 1) / blocks - k;
            part.a = ag_matrix_from(whole->a, row, k);
            part.b = ag_matrix_from(whole->b, k, column);
            multiply_block(&part, whole->scratch + (int64_t)thread * THREAD_FLOATS);
        }
    }
}

bool ag_gemm_run_blocked(const ag_gemm *product)
{
    if (!product->scratch || product->packed_b || product->bf16 || product->m < 4 * ROWS || product->n < COLUMNS ||
        product->k < COLUMNS)
        return false;
    plan self = {product, .block_columns = product->a.row_stride == 1 ? COPIED_COLUMNS : COLUMNS};
    self.column_blocks = AG_CEIL_DIV(product->n, self.block_columns);
    int64_t bands = AG_ROUND_UP(AG_CEIL_DIV(product->m, MAX_BAND_ROWS), ag_share_threads());
    self.band_rows = AG_MAX(AG_ROUND_UP(AG_CEIL_DIV(product->m, bands), 6), ROWS);
    ag_share_independent(run_items, &self, AG_CEIL_DIV(product->m, self.band_rows) * self.column_blocks,
                         self.band_rows * product->k * (COLUMNS / 16));
    return true;
}
