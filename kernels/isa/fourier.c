/* A real frame is transformed as a complex one of half the size, with the even samples as real parts and the odd ones
 * as imaginary parts. The complex transform decimates in time, in place and depth first, so most of it runs in the
 * first-level cache. Its bit reversal is free, as the samples have to be moved into lanes anyway. */
#include "kernels/fourier.h"

#include "kernels/isa/complex_vector.h"
#include "kernels/isa/shuffle.h"

/* (a, b) = (a + w b, a - w b), in six fused operations. */
AG_INLINE void butterfly(cvec *a, cvec *b, const float *w)
{
    vec w_re = vec_splat(w[0]), w_im = vec_splat(w[1]), two = vec_splat(2);
    cvec sum = {vec_fma(w_re, b->re, vec_fma(w_im, -b->im, a->re)), vec_fma(w_re, b->im, vec_fma(w_im, b->re, a->im))};
    *b = (cvec){vec_fma(two, a->re, -sum.re), vec_fma(two, a->im, -sum.im)};
    *a = sum;
}

AG_INLINE void sum_and_difference(cvec *a, cvec *b, cvec turned)
{
    *b = (cvec){a->re - turned.re, a->im - turned.im};
    *a = (cvec){a->re + turned.re, a->im + turned.im};
}

/* Joins 2^levels transforms of `length` points each into one. At length 1 most twiddles are 1 or -i. */
AG_INLINE void join(cvec *z, int64_t length, const int levels, const bool is_first, const float *twiddles)
{
    for (int64_t j = 0; j < length; j++) {
        cvec x[8];
        AG_UNROLL
        for (int r = 0; r < 1 << levels; r++)
            x[r] = (cvec){z[j + r * length].re, z[j + r * length].im};
        AG_UNROLL
        for (int level = 0; level < levels; level++) {
            AG_UNROLL
            for (int pair = 0; pair < 1 << (levels - 1); pair++) {
                int span = 1 << level, turn = pair % span;
                cvec *a = &x[2 * pair - turn], *b = a + span;
                if (is_first && turn == 0)
                    sum_and_difference(a, b, *b);
                else if (is_first && 2 * turn == span)
                    sum_and_difference(a, b, (cvec){b->im, -b->re});
                else
                    butterfly(a, b, twiddles + 2 * ((span + turn) * length + j));
            }
        }
        AG_UNROLL
        for (int r = 0; r < 1 << levels; r++) {
            z[j + r * length].re = x[r].re;
            z[j + r * length].im = x[r].im;
        }
    }
}

static void transform(cvec *z, int64_t points, const float *twiddles)
{
    if (points == 8) {
        join(z, 1, 3, true, twiddles);
        return;
    }
    int radix = __builtin_ctzll(points) % 3 == 0 ? 8 : points == 16 ? 2 : 4;
    int64_t length = points / radix;
    for (int part = 0; part < radix; part++)
        transform(z + part * length, length, twiddles);
    if (radix == 8)
        join(z, length, 3, false, twiddles);
    else if (radix == 4)
        join(z, length, 2, false, twiddles);
    else
        join(z, length, 1, false, twiddles);
}

static vec load_at_edge(const float *samples, int64_t at, int64_t length)
{
    if (at >= length || at <= -AG_LANES)
        return (vec){0};
    if (at >= 0)
        return vec_load_n(samples + at, length - at);
    vec value = {0};
    for (int64_t i = 0; i < at + AG_LANES && i < length; i++)
        value[i - at] = samples[i];
    return value;
}

static void add_at_edge(float *samples, int64_t at, int64_t length, vec value)
{
    for (int64_t i = at < 0 ? 0 : at; i < at + AG_LANES && i < length; i++)
        samples[i] += value[i - at];
}

static void forward(float *tile, const float *samples, const ag_framing *framing, const ag_fourier_plan *plan)
{
    cvec *z = (cvec *)tile;
    const int64_t half = plan->size / 2, length = framing->length, hop = framing->hop;
    for (int n = 0; n < plan->size; n += AG_LANES) {
        vec rows[AG_LANES], window = vec_load(framing->window + n) * (0.5F * framing->gain);
        int64_t at = framing->start + n;
        AG_UNROLL
        for (int lane = 0; lane < AG_LANES; lane++, at += hop) {
            bool inside = __builtin_expect(at >= 0 && at + AG_LANES <= length, 1);
            rows[lane] = window * (inside ? vec_load(samples + at) : load_at_edge(samples, at, length));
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

    for (int n = framing->skip; n < plan->size; n += AG_LANES) {
        vec rows[AG_LANES], window = vec_load(framing->window + n) * (framing->gain / (float)plan->size);
        AG_UNROLL
        for (int i = 0; i < AG_LANES / 2; i++) {
            rows[2 * i] = z[n / 2 + i].im;
            rows[2 * i + 1] = z[n / 2 + i].re;
        }
        vec_transpose(rows);
        int64_t at = framing->start + n;
        AG_UNROLL
        for (int lane = 0; lane < AG_LANES; lane++, at += hop) {
            if (__builtin_expect(at >= 0 && at + AG_LANES <= length, 1))
                vec_store(samples + at, vec_fma(rows[lane], window, vec_load(samples + at)));
            else if (at < length && at > -AG_LANES)
                add_at_edge(samples, at, length, rows[lane] * window);
        }
    }
}

AG_INLINE void filter_channels(const ag_tile_filter *filter, int first, const int channels)
{
    const int64_t bins = filter->bins;
    cvec *out = (cvec *)filter->out + first * bins;
    for (int64_t bin = 0; bin < bins; bin++) {
        cvec sound = ((const cvec *)filter->sound)[bin], before = ((const cvec *)filter->before)[bin];
        vec re[AG_FOURIER_CHANNELS], im[AG_FOURIER_CHANNELS];
        AG_UNROLL
        for (int c = 0; c < channels; c++) {
            re[c] = filter->accumulate ? out[c * bins + bin].re : (vec){0};
            im[c] = filter->accumulate ? out[c * bins + bin].im : (vec){0};
        }
        for (int partition = 0; partition < filter->partitions; partition++) {
            AG_UNROLL
            for (int c = 0; c < channels; c++) {
                const float *tap = filter->response + ((first + c) * bins + bin) * 2 * AG_LANES + partition;
                vec tap_re = vec_splat(tap[0]), tap_im = vec_splat(tap[AG_LANES]);
                re[c] = vec_fma(tap_im, -sound.im, vec_fma(tap_re, sound.re, re[c]));
                im[c] = vec_fma(tap_im, sound.re, vec_fma(tap_re, sound.im, im[c]));
            }
            sound = (cvec){vec_shift_in(before.re, sound.re), vec_shift_in(before.im, sound.im)};
            before = (cvec){vec_shift_in(before.re, before.re), vec_shift_in(before.im, before.im)};
        }
        AG_UNROLL
        for (int c = 0; c < channels; c++)
            out[c * bins + bin] = (cvec){re[c], im[c]};
    }
}

static void filter(const ag_tile_filter *filter)
{
    if (filter->channels == AG_FOURIER_CHANNELS)
        filter_channels(filter, 0, AG_FOURIER_CHANNELS);
    else
        for (int channel = 0; channel < filter->channels; channel++)
            filter_channels(filter, channel, 1);
}

static void to_frames(float *frames, const float *rows, int64_t width, int count)
{
    for (int64_t column = 0; column < width; column += AG_LANES) {
        vec block[AG_LANES];
        AG_UNROLL
        for (int i = 0; i < AG_LANES; i++)
            block[i] = column + i < width ? vec_load(rows + (column + i) * AG_LANES) : (vec){0};
        vec_transpose(block);
        for (int frame = 0; frame < count; frame++)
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
    .filter = filter,
    .to_frames = to_frames,
    .from_frames = from_frames,
};
