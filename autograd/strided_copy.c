/* Copying and adding between two layouts of one shape: the work behind every view. */
#include "autograd/tensor.h"

#include "base/memory.h"

#include <string.h>

enum { THREADED_ELEMENTS = 1 << 15, RUN_ELEMENTS = 1 << 13 };

typedef struct {
    int64_t size, to, from;
} axis_steps;

/* Drops axes of one element and joins neighbours that both layouts walk as one. Returns how many are left. */
static int simplify(axis_steps *axes, const int64_t *to_stride, const int64_t *from_stride, ag_shape shape)
{
    int count = 0;
    for (int i = 0; i < shape.rank; i++) {
        axis_steps axis = {shape.size[i], to_stride[i], from_stride[i]};
        if (axis.size == 1)
            continue;
        if (count && axes[count - 1].to == axis.to * axis.size && axes[count - 1].from == axis.from * axis.size)
            axis.size *= axes[--count].size;
        axes[count++] = axis;
    }
    if (count == 0)
        axes[count++] = (axis_steps){1, 1, 1};
    return count;
}

static void copy_run(float *to, const float *from, axis_steps axis, bool accumulate)
{
    bool dense = axis.to == 1 && axis.from == 1;
    if (dense && accumulate) {
#pragma omp simd
        for (int64_t i = 0; i < axis.size; i++)
            to[i] += from[i];
    } else if (dense) {
        memcpy(to, from, axis.size * sizeof *to);
    } else if (accumulate) {
        for (int64_t i = 0; i < axis.size; i++)
            to[i * axis.to] += from[i * axis.from];
    } else {
        for (int64_t i = 0; i < axis.size; i++)
            to[i * axis.to] = from[i * axis.from];
    }
}

static void copy_axes(float *to, const float *from, const axis_steps *axes, int count, bool accumulate)
{
    if (count == 1) {
        copy_run(to, from, axes[0], accumulate);
        return;
    }
    for (int64_t i = 0; i < axes[0].size; i++)
        copy_axes(to + i * axes[0].to, from + i * axes[0].from, axes + 1, count - 1, accumulate);
}

void ag_strided_copy(float *to, const int64_t *to_stride, const float *from, const int64_t *from_stride, ag_shape shape,
                     bool accumulate)
{
    axis_steps axes[AG_MAX_RANK];
    int count = simplify(axes, to_stride, from_stride, shape);
    int64_t elements = ag_shape_elements(shape);
    if (elements < THREADED_ELEMENTS || axes[0].to == 0) {
        copy_axes(to, from, axes, count, accumulate);
        return;
    }
    int64_t piece = AG_CEIL_DIV(RUN_ELEMENTS, elements / axes[0].size);
#pragma omp parallel for schedule(static)
    for (int64_t start = 0; start < axes[0].size; start += piece) {
        axis_steps part[AG_MAX_RANK];
        memcpy(part, axes, count * sizeof *axes);
        part[0].size = AG_MIN(piece, axes[0].size - start);
        copy_axes(to + start * axes[0].to, from + start * axes[0].from, part, count, accumulate);
    }
}
