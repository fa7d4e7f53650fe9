#include "kernels/conv/winograd.h"

#include "kernels/isa/winograd_lines.h"

typedef enum { INPUT, OUTPUT, OUTPUT_BACKWARD, WEIGHT, WEIGHT_BACKWARD } transform_kind;

/* How many values a line has before and after each transform, in a square tile and across a narrow one. */
static const struct {
    int from, to;
} SIZES[2][5] = {{{6, 6}, {6, 4}, {4, 6}, {3, 6}, {6, 3}}, {{3, 3}, {3, 2}, {2, 3}, {3, 3}, {3, 3}}};

AG_INLINE void full_line(const transform_kind kind, vec *out, const vec *in)
{
    if (kind == INPUT)
        input_line(out, in);
    else if (kind == OUTPUT)
        output_line(out, in);
    else if (kind == OUTPUT_BACKWARD)
        output_line_backward(out, in);
    else if (kind == WEIGHT)
        weight_line(out, in);
    else
        weight_line_backward(out, in);
}

/* For the pixels 0, a, b, 0 and the taps u, v, w, both outputs share one product: they are v (a + b) + (w - v) b and
 * v (a + b) + (u - v) a. */
AG_INLINE void narrow_line(const transform_kind kind, vec *out, const vec *in)
{
    if (kind == INPUT) {
        out[0] = in[1] + in[2];
        out[1] = in[2];
        out[2] = in[1];
    } else if (kind == OUTPUT) {
        out[0] = in[0] + in[1];
        out[1] = in[0] + in[2];
    } else if (kind == OUTPUT_BACKWARD) {
        out[0] = in[0] + in[1];
        out[1] = in[0];
        out[2] = in[1];
    } else if (kind == WEIGHT) {
        out[0] = in[1];
        out[1] = in[2] - in[1];
        out[2] = in[0] - in[1];
    } else {
        out[0] = in[2];
        out[1] = in[0] - in[1] - in[2];
        out[2] = in[1];
    }
}

/* One side of a transform: a square in memory. With `partial` false, all of it is inside and the vector is whole. */
typedef struct {
    float *data;
    ag_square square;
    bool partial, rectify; /* the second passes what is read through a ReLU */
} side;

AG_INLINE bool is_inside(const side *s, int y, int x)
{
    return !s->partial ||
           (y >= s->square.first[0] && y < s->square.end[0] && x >= s->square.first[1] && x < s->square.end[1]);
}

AG_INLINE float *pixel(const side *s, int y, int x, int channel)
{
    return s->data + (s->square.corner + y * s->square.pitch[0] + x * s->square.pitch[1] + channel);
}

/* Transforms along the rows and down the columns, for one vector of channels. `kind` and `narrow` are constants. */
AG_INLINE void transform(const transform_kind kind, const bool narrow, const side *to, const side *from, int channel,
                         vec bias, const float *addend)
{
    vec half[6][6], in[6], out[6];
    const int from_lanes = from->partial ? from->square.channels - channel : AG_LANES;
    const int to_lanes = to->partial ? to->square.channels - channel : AG_LANES;
    for (int y = 0; y < SIZES[0][kind].from; y++) {
        AG_UNROLL
        for (int x = 0; x < SIZES[narrow][kind].from; x++) {
            in[x] = is_inside(from, y, x) ? vec_load_n(pixel(from, y, x, channel), from_lanes) : (vec){0};
            in[x] = from->rectify ? vec_max((vec){0}, in[x]) : in[x];
        }
        if (narrow)
            narrow_line(kind, half[y], in);
        else
            full_line(kind, half[y], in);
    }
    for (int x = 0; x < SIZES[narrow][kind].to; x++) {
        AG_UNROLL
        for (int y = 0; y < SIZES[0][kind].from; y++)
            in[y] = half[y][x];
        full_line(kind, out, in);
        AG_UNROLL
        for (int y = 0; y < SIZES[0][kind].to; y++)
            if (is_inside(to, y, x)) {
                float *place = pixel(to, y, x, channel);
                vec value = kind == OUTPUT ? out[y] + bias : out[y];
                vec_store_n(place, addend ? value + vec_load_n(addend + (place - to->data), to_lanes) : value,
                            to_lanes);
            }
    }
}

AG_INLINE side dense_side(const float *data, int64_t stride, int width)
{
    return (side){(float *)data, {.pitch = {width * stride, stride}}, .partial = false};
}

AG_INLINE bool is_whole(const ag_square *square, int size)
{
    return square->first[0] <= 0 && square->first[1] <= 0 && square->end[0] >= size && square->end[1] >= size &&
           square->channels % AG_LANES == 0;
}

AG_INLINE void from_image(const transform_kind kind, float *tile, int64_t stride, const float *image,
                          const ag_square *square, const bool rectify)
{
    const side to = dense_side(tile, stride, 6), narrow = dense_side(tile, stride, 3);
    const side whole = {(float *)image, *square, false, rectify}, partial = {(float *)image, *square, true, rectify};
    int channel = 0;
    if (square->narrow)
        for (; channel < square->channels; channel += AG_LANES)
            transform(kind, true, &narrow, &partial, channel, (vec){0}, NULL);
    else if (is_whole(square, SIZES[0][kind].from))
        for (; channel < square->channels; channel += AG_LANES)
            transform(kind, false, &to, &whole, channel, (vec){0}, NULL);
    else
        for (; channel < square->channels; channel += AG_LANES)
            transform(kind, false, &to, &partial, channel, (vec){0}, NULL);
    for (; channel % 16 != 0; channel += AG_LANES)
        for (int position = 0; position < AG_WINOGRAD_POSITIONS(square->narrow); position++)
            vec_store(tile + position * stride + channel, (vec){0});
}

static void input(float *tile, int64_t stride, const float *image, const ag_square *six_by_six, bool rectify)
{
    if (rectify)
        from_image(INPUT, tile, stride, image, six_by_six, true);
    else
        from_image(INPUT, tile, stride, image, six_by_six, false);
}

static void output_backward(float *tile, int64_t stride, const float *image, const ag_square *four_by_four)
{
    from_image(OUTPUT_BACKWARD, tile, stride, image, four_by_four, false);
}

static void output(float *image, const ag_square *four_by_four, const float *tile, int64_t stride, const float *bias,
                   const float *addend)
{
    const side from = dense_side(tile, stride, 6), narrow = dense_side(tile, stride, 3);
    const side whole = {image, *four_by_four, .partial = false}, partial = {image, *four_by_four, .partial = true};
    const bool plain = is_whole(four_by_four, 4);
    for (int channel = 0; channel < four_by_four->channels; channel += AG_LANES) {
        vec offset = bias ? vec_load_n(bias + channel, four_by_four->channels - channel) : (vec){0};
        if (plain && addend)
            transform(OUTPUT, false, &whole, &from, channel, offset, addend);
        else if (plain)
            transform(OUTPUT, false, &whole, &from, channel, offset, NULL);
        else if (four_by_four->narrow)
            transform(OUTPUT, true, &partial, &narrow, channel, offset, addend);
        else
            transform(OUTPUT, false, &partial, &from, channel, offset, addend);
    }
}

static void weight(float *tile, int64_t stride, const float *taps, int64_t tap_stride, int channels, bool narrow)
{
    const side to = dense_side(tile, stride, narrow ? 3 : 6), from = dense_side(taps, tap_stride, 3);
    for (int channel = 0; channel < (channels + 15) / 16 * 16; channel += AG_LANES)
        if (narrow)
            transform(WEIGHT, true, &to, &from, channel, (vec){0}, NULL);
        else
            transform(WEIGHT, false, &to, &from, channel, (vec){0}, NULL);
}

static void weight_backward(float *taps, int64_t tap_stride, const float *tile, int64_t stride, int channels,
                            bool narrow)
{
    const side to = {
        taps, {.pitch = {3 * tap_stride, tap_stride}, .end = {3, 3}, .channels = channels}, .partial = true};
    const side from = dense_side(tile, stride, narrow ? 3 : 6);
    for (int channel = 0; channel < channels; channel += AG_LANES)
        if (narrow)
            transform(WEIGHT_BACKWARD, true, &to, &from, channel, (vec){0}, NULL);
        else
            transform(WEIGHT_BACKWARD, false, &to, &from, channel, (vec){0}, NULL);
}

AG_DEFINE_KERNELS(winograd) = {.input = input,
                               .output = output,
                               .weight = weight,
                               .output_backward = output_backward,
                               .weight_backward = weight_backward};
