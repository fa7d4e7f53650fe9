/* The weights lie as [strip of output channels][position][tap][input channel][STRIP], and the transformed input as
 * [tile][position][row][input channel], so that the rows under one output row are one run. */
#include "kernels/conv/row_winograd.h"

#include "base/memory.h"
#include "kernels/isa/winograd_lines.h"
#include "kernels/matrix/tile.h"

enum { POSITIONS = AG_ROW_POSITIONS, VECTORS = 2, STRIP = VECTORS * AG_LANES, TILES = 6 };

static void transform_weights(float *to, const float *from, int taps, int in_channels, int out_channels)
{
    const int64_t depth = (int64_t)taps * in_channels;
    for (int column = 0; column < AG_ROUND_UP(out_channels, STRIP); column += AG_LANES) {
        const float *panel = from + column / AG_PANEL * 3 * depth * AG_PANEL + column % AG_PANEL;
        float *strip = to + column / STRIP * POSITIONS * depth * STRIP + column % STRIP;
        for (int64_t k = 0; k < depth; k++) {
            vec in[3] = {0}, out[POSITIONS];
            for (int x = 0; x < 3 && column < out_channels; x++)
                in[x] = vec_load_n(panel + ((k / in_channels * 3 + x) * in_channels + k % in_channels) * AG_PANEL,
                                   out_channels - column);
            weight_line(out, in);
            for (int position = 0; position < POSITIONS; position++)
                vec_store(strip + (position * depth + k) * STRIP, out[position]);
        }
    }
}

/* Whole vectors are stored, and the next row's overwrite what reaches past the channels. */
static void transform_tile(float *to, int64_t column_floats, const ag_row_block *block, int tile)
{
    const int64_t channels = block->in_channels, row_floats = ag_row_pixels(block->width) * channels;
    const float *from = block->rows + 4 * channels * tile;
    for (int row = block->height + block->taps - 1; row > 0; row--, from += row_floats, to += channels)
        for (int channel = 0; channel < channels; channel += AG_LANES) {
            vec in[POSITIONS], out[POSITIONS];
            AG_UNROLL
            for (int x = 0; x < POSITIONS; x++)
                in[x] = vec_load(from + x * channels + channel);
            input_line(out, in);
            AG_UNROLL
            for (int position = 0; position < POSITIONS; position++)
                vec_store(to + position * column_floats + channel, out[position]);
        }
}

/* Four pixels of the result, or fewer at the end of a row. */
typedef struct {
    const float *in;
    float *out;
    int pixels;
} output_tile;

AG_INLINE void multiply_tiles(vec products[][VECTORS][POSITIONS], const output_tile *tiles, const int count,
                              const float *weights, int64_t depth, int64_t column_floats)
{
    for (int position = 0; position < POSITIONS; position++) {
        vec sums[TILES][VECTORS] = {0};
        for (int64_t k = position * column_floats, end = k + depth; k < end; k++, weights += STRIP) {
            vec left = vec_load(weights), right = vec_load(weights + AG_LANES);
            AG_UNROLL
            for (int i = 0; i < count; i++) {
                vec factor = vec_splat(tiles[i].in[k]);
                sums[i][0] = vec_fma(factor, left, sums[i][0]);
                sums[i][1] = vec_fma(factor, right, sums[i][1]);
            }
        }
        AG_UNROLL
        for (int i = 0; i < count * VECTORS; i++)
            products[i / VECTORS][i % VECTORS][position] = sums[i / VECTORS][i % VECTORS];
    }
}

AG_INLINE void store_tile(const output_tile *tile, const vec *products, int column, int64_t channels)
{
    vec out[4];
    output_line(out, products);
    if (tile->pixels == 4 && column + AG_LANES <= channels) {
        AG_UNROLL
        for (int x = 0; x < 4; x++)
            vec_store(tile->out + x * channels + column, out[x]);
    } else if (column < channels) {
        AG_UNROLL
        for (int x = 0; x < 4; x++)
            if (x < tile->pixels)
                vec_store_n(tile->out + x * channels + column, out[x], channels - column);
    }
}

static void convolve(const ag_row_block *block)
{
    const int across = AG_CEIL_DIV(block->width, 4), channels = block->out_channels, total = across * block->height;
    const int64_t tile_floats = ag_row_work_floats(block) / across, column_floats = tile_floats / POSITIONS;
    const int64_t depth = (int64_t)block->taps * block->in_channels;
    for (int tile = 0; tile < across; tile++)
        transform_tile(block->work + tile * tile_floats, column_floats, block, tile);
    for (int first = 0, x = 0, y = 0, count; first < total; first += count) {
        count = total - first > TILES && total - first <= 8 ? 4 : AG_MIN(TILES, total - first);
        output_tile tiles[TILES];
        for (int i = 0; i < count; i++) {
            tiles[i] = (output_tile){block->work + x * tile_floats + y * block->in_channels,
                                     block->out + (int64_t)(y * block->width + 4 * x) * channels,
                                     AG_MIN(4, block->width - 4 * x)};
            y += ++x == across;
            x = x == across ? 0 : x;
        }
        for (int i = count; i < TILES; i++)
            tiles[i] = tiles[0];
        for (int column = 0; column < channels; column += STRIP) {
            vec products[TILES][VECTORS][POSITIONS];
            const float *weights = block->weights + column * depth * POSITIONS;
            if (count > 4)
                multiply_tiles(products, tiles, TILES, weights, depth, column_floats);
            else
                multiply_tiles(products, tiles, 4, weights, depth, column_floats);
            for (int i = 0; i < count; i++) {
                store_tile(&tiles[i], products[i][0], column, channels);
                store_tile(&tiles[i], products[i][1], column + AG_LANES, channels);
            }
        }
    }
}

AG_DEFINE_KERNELS(row_winograd) = {.transform_weights = transform_weights, .convolve = convolve};
