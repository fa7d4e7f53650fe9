/* Scores are held as [key][query], with the queries across the vector lanes. The softmax then needs no sums across
 * lanes, and keys and values are read where they lie. */
#include "kernels/attention.h"

#include "base/memory.h"
#include "kernels/gemm.h"
#include "kernels/isa/mask.h"

#include <math.h>

#define TILE AG_ATTENTION_TILE
#define WIDE (AG_LANES == 16 ? 4 : 2) /* vectors in a row of the wide block */
#define WIDE_ROWS 6
#define NARROW_ROWS 10

/* out[m][n] (+)= a[m][k] b[k][n], on operands too small and short-lived to be worth packing. */
typedef struct {
    float *out;
    int64_t out_stride;
    ag_matrix a;
    ag_attention_rows b;
    int m, n, k;
    bool accumulate;
} small_product;

AG_INLINE void product_block(const small_product *p, int row, int column, int rows, int vectors, int last_count)
{
    vec sums[NARROW_ROWS][WIDE];
    int64_t a_row[NARROW_ROWS]; /* rows past the end repeat the last one, and are not stored */
    AG_UNROLL
    for (int i = 0; i < rows; i++) {
        a_row[i] = AG_MIN(row + i, p->m - 1) * p->a.row_stride;
        AG_UNROLL
        for (int j = 0; j < vectors; j++)
            sums[i][j] = (vec){0};
    }
    const float *a = p->a.data, *b = p->b.data + column;
    for (int step = 0; step < p->k; step++, a += p->a.column_stride, b += p->b.stride) {
        vec right[WIDE];
        AG_UNROLL
        for (int j = 0; j < vectors; j++)
            right[j] = vec_load_n(b + j * AG_LANES, last_count);
        AG_UNROLL
        for (int i = 0; i < rows; i++) {
            AG_UNROLL
            for (int j = 0; j < vectors; j++)
                sums[i][j] = vec_fma(vec_splat(a[a_row[i]]), right[j], sums[i][j]);
        }
    }
    AG_UNROLL
    for (int i = 0; i < rows; i++) {
        AG_UNROLL
        for (int j = 0; j < vectors; j++) {
            if (row + i >= p->m)
                continue;
            float *to = p->out + (row + i) * p->out_stride + column + j * AG_LANES;
            vec_store_n(to, p->accumulate ? sums[i][j] + vec_load_n(to, last_count) : sums[i][j], last_count);
        }
    }
}

static void multiply(small_product p)
{
    int column = 0;
    for (; column + WIDE * AG_LANES <= p.n; column += WIDE * AG_LANES)
        for (int row = 0; row < p.m; row += WIDE_ROWS)
            product_block(&p, row, column, WIDE_ROWS, WIDE, AG_LANES);
    for (; WIDE > 2 && column + 2 * AG_LANES <= p.n; column += 2 * AG_LANES)
        for (int row = 0; row < p.m; row += 8)
            product_block(&p, row, column, 8, 2, AG_LANES);
    for (; column < p.n; column += AG_LANES)
        for (int row = 0; row < p.m; row += NARROW_ROWS)
            product_block(&p, row, column, NARROW_ROWS, 1, p.n - column);
}

/* to: [width][TILE], with zeros in the lanes past the last query */
static void transpose_in(float *to, ag_attention_rows from, const ag_attention_tile *tile, float scale)
{
    for (int d = 0; d < tile->width; d++) {
        vec_store(to + d * TILE + (tile->queries - 1) / AG_LANES * AG_LANES, (vec){0});
        for (int q = 0; q < tile->queries; q++)
            to[d * TILE + q] = from.data[q * from.stride + d] * scale;
    }
}

/* scores[key][query] = rows[first + key] . columns[query] */
static void score(float *scores, ag_attention_rows rows, int first, int keys, const float *columns,
                  const ag_attention_tile *tile)
{
    multiply((small_product){scores,
                             TILE,
                             {rows.data + first * rows.stride, rows.stride, 1},
                             {columns, TILE},
                             keys,
                             AG_ROUND_UP(tile->queries, AG_LANES),
                             tile->width,
                             false});
}

/* Weights too small to matter are held above the subnormal range, where products are very slow. */
AG_INLINE vec weight_of(vec score_below_peak)
{
    return vec_exp(vec_max(vec_splat(-40), score_below_peak));
}

AG_INLINE vec mask_of(const ag_attention_tile *tile, int key, int query)
{
    if (tile->dropout == 0)
        return vec_splat(1);
    uvec keys;
    memcpy(&keys, tile->dropout_keys + query, sizeof keys);
    return vec_dropout_mask((uvec){0} + (uint32_t)key, keys, tile->dropout);
}

static void forward(const ag_attention_tile *tile)
{
    int width = tile->width, lanes = AG_ROUND_UP(tile->queries, AG_LANES);
    float *scores = tile->work, *queries = scores + TILE * TILE, *mixed = queries + width * TILE;
    float peaks[TILE], totals[TILE];
    transpose_in(queries, tile->query, tile, 1 / sqrtf((float)width));

    for (int first = 0; first < tile->keys; first += TILE) {
        int keys = AG_MIN(TILE, tile->keys - first);
        score(scores, tile->key, first, keys, queries, tile);
        for (int q = 0; q < lanes; q += AG_LANES) {
            vec peak = vec_load(first ? peaks + q : scores + q), earlier = peak, total = {0};
            for (int key = 0; key < keys; key++)
                peak = vec_max(peak, vec_load(scores + key * TILE + q));
            if (first) { /* what was summed so far was relative to a lower peak */
                vec shrink = weight_of(earlier - peak);
                total = vec_load(totals + q) * shrink;
                for (int d = 0; d < width; d++)
                    vec_store(mixed + d * TILE + q, vec_load(mixed + d * TILE + q) * shrink);
            }
            for (int key = 0; key < keys; key++) {
                vec weight = weight_of(vec_load(scores + key * TILE + q) - peak);
                total += weight;
                vec_store(scores + key * TILE + q, weight * mask_of(tile, first + key, q));
            }
            vec_store(peaks + q, peak);
            vec_store(totals + q, total);
        }
        ag_matrix values = {tile->value.data + first * tile->value.stride, 1, tile->value.stride};
        multiply((small_product){mixed, TILE, values, {scores, TILE}, width, lanes, keys, first > 0});
    }

    for (int q = 0; q < lanes; q += AG_LANES) {
        vec total = vec_load(totals + q);
        vec_store_n(tile->log_totals + q, vec_load(peaks + q) + vec_log(total), tile->queries - q);
        vec_store(totals + q, 1.0F / total);
    }
    for (int q = 0; q < tile->queries; q++)
        for (int d = 0; d < width; d++)
            tile->out[q * tile->stride + d] = mixed[d * TILE + q] * totals[q];
}

static void backward(const ag_attention_tile *tile)
{
    int width = tile->width, count = tile->queries;
    int64_t stride = tile->stride;
    float *weights = tile->work, *slopes = weights + TILE * TILE, *queries = slopes + TILE * TILE;
    float *grads = queries + width * TILE, scale = 1 / sqrtf((float)width), expected[TILE] = {0};
    ag_attention_rows grad_out = {tile->grad_out, stride};
    transpose_in(queries, tile->query, tile, scale);
    transpose_in(grads, grad_out, tile, 1);
    /* The weighted mean of the weights' gradients, which the softmax subtracts, is grad_out . out. */
    for (int q = 0; q < count; q++) {
        vec products = {0};
        for (int d = 0; d < width; d += AG_LANES)
            products += vec_load_n(tile->grad_out + q * stride + d, width - d) *
                        vec_load_n(tile->out + q * stride + d, width - d);
        expected[q] = vec_sum(products);
    }

    for (int first = 0; first < tile->keys; first += TILE) {
        int keys = AG_MIN(TILE, tile->keys - first);
        score(weights, tile->key, first, keys, queries, tile);
        score(slopes, tile->value, first, keys, grads, tile);
        for (int q = 0; q < count; q += AG_LANES) {
            vec log_total = vec_load_n(tile->log_totals + q, count - q), mean = vec_load(expected + q);
            for (int key = 0, at = q; key < keys; key++, at += TILE) {
                vec weight = weight_of(vec_load(weights + at) - log_total), mask = mask_of(tile, first + key, q);
                vec_store(slopes + at, weight * (vec_load(slopes + at) * mask - mean) * scale);
                vec_store(weights + at, weight * mask);
            }
        }
        ag_attention_rows these_keys = {tile->key.data + first * tile->key.stride, tile->key.stride};
        if (tile->grad_value)
            multiply((small_product){
                tile->grad_value + first * stride, stride, {weights, TILE, 1}, grad_out, keys, width, count, true});
        if (tile->grad_key)
            multiply((small_product){
                tile->grad_key + first * stride, stride, {slopes, TILE, 1}, tile->query, keys, width, count, true});
        if (tile->grad_query)
            multiply(
                (small_product){tile->grad_query, stride, {slopes, 1, TILE}, these_keys, count, width, keys, true});
    }
}

AG_DEFINE_KERNELS(attention) = {.forward = forward, .backward = backward};
