/* A real frame is transformed as a complex one of half the size, with the even samples as real parts and the odd ones
 * as imaginary parts. The complex transform decimates in time, in place and depth first, so most of it runs in the
 * first-level cache. Its bit reversal is free, as the samples have to be moved into lanes anyway. */
#include "kernels/fourier.h"

#include "kernels/isa/butterfly.h"
#include "kernels/isa/transpose.h"

static void transform(cvec *z, int64_t points, const float *twiddles)
{
    if (points == 8) {
        join(z, 1, 3, true, twiddles);
        return;
    }
    int levels = pass_levels(points / 8);
    int64_t length = points >> levels;
    for (int part = 0; part < 1 << levels; part++)
        transform(z + part * length, length, twiddles);
    join_any(z, length, levels, twiddles);
}

static void forward(float *tile, const float *samples, const ag_framing *framing, const ag_fourier_plan *plan)
{
    cvec *z = (cvec *)tile;
    const int64_t half = plan->size / 2, length = framing->length, hop = framing->hop;
    for (int n = 0; n < plan->size; n += AG_LANES) {
        vec rows[AG_LANES], window = vec_load(framing->window + n) * (0.5F * framing->gain);
        int64_t at = framing->start + n;
        if (at >= 0 && at + (AG_LANES - 1) * hop + AG_LANES <= length) {
            AG_UNROLL
            for (int lane = 0; lane < AG_LANES; lane++, at += hop) {
                rows[lane] = window * vec_load(samples + at);
                __builtin_prefetch(samples + at + 4 * AG_LANES);
            }
        } else {
            vec edge[AG_LANES];
            for (int lane = 0; lane < AG_LANES; lane++, at += hop)
                edge[lane] = load_within(samples, at, length);
            AG_UNROLL
            for (int lane = 0; lane < AG_LANES; lane++)
                rows[lane] = window * edge[lane];
        }
        vec_transpose(rows);
        AG_UNROLL
        for (int i = 0; i < AG_LANES / 2; i++)
            z[plan->reversed[n / 2 + i]] = (cvec){rows[2 * i], rows[2 * i + 1]};
    }
    transform(z, half, plan->twiddles);

    z[half] = z[0];
    for (int64_t k = 0; k <= half / 2; k++) {
        const cvec *a = &z[k], *b = &z[half - k];
        cvec even = {a->re + b->re, a->im - b->im}, odd = {a->im + b->im, b->re - a->re};
        butterfly(&even, &odd, plan->twiddles + 2 * (half + k));
        z[k] = (cvec){even.re, even.im};
        z[half - k] = (cvec){odd.re, -odd.im};
    }
}

/* Swapping real and imaginary parts on the way in and out makes the forward transform an inverse one. */
static void inverse(float *samples, float *scratch, const float *tile, const ag_framing *framing,
                    const ag_fourier_plan *plan)
{
    const cvec *x = (const cvec *)tile;
    cvec *z = (cvec *)scratch;
    const int64_t half = plan->size / 2, length = framing->length, hop = framing->hop;
    z[0] = (cvec){x[0].re - x[half].re, x[0].re + x[half].re};
    for (int64_t k = 1; k <= half / 2; k++) {
        const cvec *a = &x[k], *b = &x[half - k];
        cvec even = {a->im - b->im, a->re + b->re}, odd = {a->re - b->re, -(a->im + b->im)};
        butterfly(&even, &odd, plan->twiddles + 2 * (half + k));
        z[plan->reversed[k]] = (cvec){even.re, even.im};
        z[plan->reversed[half - k]] = (cvec){-odd.re, odd.im};
    }
    transform(z, half, plan->twiddles);

    for (int n = 0; n < plan->size; n += AG_LANES) {
        vec rows[AG_LANES], window = vec_load(framing->window + n) * (framing->gain / (float)plan->size);
        AG_UNROLL
        for (int i = 0; i < AG_LANES / 2; i++) {
            rows[2 * i] = z[n / 2 + i].im;
            rows[2 * i + 1] = z[n / 2 + i].re;
        }
        vec_transpose(rows);
        for (int lane = 0; lane < AG_LANES; lane++)
            add_within(samples, framing->start + n + lane * hop, length, rows[lane] * window);
    }
}

static void to_frames(float *frames, const float *rows, int64_t stride, int64_t width, int64_t count)
{
    for (; count > 0; count -= AG_LANES, rows += AG_LANES, frames += AG_LANES * width)
        for (int64_t column = 0; column < width; column += AG_LANES) {
            vec block[AG_LANES];
            AG_UNROLL
            for (int i = 0; i < AG_LANES; i++)
                block[i] = column + i < width ? vec_load_n(rows + (column + i) * stride, count) : (vec){0};
            vec_transpose(block);
            for (int frame = 0; frame < AG_LANES && frame < count; frame++)
                vec_store_n(frames + frame * width + column, block[frame], width - column);
        }
}

static void from_frames(float *rows, const float *frames, int64_t width, int count)
{
    for (int64_t column = 0; column < width; column += AG_LANES) {
        vec block[AG_LANES];
        for (int frame = 0; frame < AG_LANES; frame++)
            block[frame] = frame < count ? vec_load_n(frames + frame * width + column, width - column) : (vec){0};
        vec_transpose(block);
        for (int i = 0; i < AG_LANES && column + i < width; i++)
            vec_store(rows + (column + i) * AG_LANES, block[i]);
    }
}

AG_DEFINE_KERNELS(fourier) = {
    .lanes = AG_LANES,
    .forward = forward,
    .inverse = inverse,
    .to_frames = to_frames,
    .from_frames = from_frames,
};
