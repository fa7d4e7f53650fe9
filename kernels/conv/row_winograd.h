/* Winograd's F(4, 3) along the rows only, for a kernel three pixels wide. It halves the multiplications. With few input
 * channels it beats the two-dimensional form, whose products are then too shallow to pay for its transforms. */
#pragma once

#include "kernels/isa.h"

#include <stdint.h>

#define AG_ROW_POSITIONS 6
#define AG_ROW_SLACK 16 /* floats past the end of `rows` that may be read, and of `work` that may be written */

/* The result is `height` rows of `width` pixels. */
typedef struct {
    int height, width, taps, in_channels, out_channels; /* `taps` is the kernel's height */
    const float *rows;    /* [height + taps - 1][ag_row_pixels(width)][in_channels], with the padding in place */
    const float *weights; /* from transform_weights() */
    float *work;          /* ag_row_work_floats() */
    float *out;           /* [height][width][out_channels] */
} ag_row_block;

static inline int ag_row_pixels(int width)
{
    return (width + 3) / 4 * 4 + 2;
}

static inline int64_t ag_row_work_floats(const ag_row_block *block)
{
    int64_t column = (int64_t)(block->height + block->taps - 1) * block->in_channels + AG_ROW_SLACK;
    return (block->width + 3) / 4 * column * AG_ROW_POSITIONS;
}

typedef struct {
    /* `from` is packed as by ag_conv_pack(), and `to` takes twice as many floats. */
    void (*transform_weights)(float *to, const float *from, int taps, int in_channels, int out_channels);
    void (*convolve)(const ag_row_block *block);
} ag_row_winograd_table;

AG_DECLARE_KERNELS(row_winograd)
