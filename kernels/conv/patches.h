/* Convolution as a matrix product: each output pixel is a row, and the patch of input under it fills the columns. That
 * (im2col) matrix is never stored whole; a cache-sized block of it is gathered just before it is multiplied. */
#pragma once

#include "kernels/isa.h"

#include <stdint.h>

/* Column (tap_y * taps[1] + tap_x) * channels + c of grid point (y, x) is channel c of the pixel at
 * origin + (y, x) * stride + (tap_y, tap_x) * dilation, or zero outside the image. */
typedef struct {
    const float *images; /* [batch][size[0]][size[1]][channels] */
    int size[2], channels;
    int grid[2], taps[2], stride[2], dilation[2], origin[2];
} ag_patches;

typedef struct {
    int image, y, x;
} ag_grid_point;

/* Copies [height][width][channels] of an image, from a corner given in its own pixels, with zeros outside it. */
void ag_copy_padded_rows(float *to, const ag_patches *patches, ag_grid_point corner, int height, int width);

typedef struct {
    /* `rows` grid points in reading order from `first`, and `columns` columns from `first_column`. */
    void (*gather)(float *to, int to_stride, const ag_patches *patches, ag_grid_point first, int rows, int first_column,
                   int columns);
} ag_patches_table;

AG_DECLARE_KERNELS(patches)
