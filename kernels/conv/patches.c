#include "kernels/conv/patches.h"

#include "base/memory.h"

#include <string.h>

void ag_copy_padded_rows(float *to, const ag_patches *patches, ag_grid_point corner, int height, int width)
{
    const size_t pixel = patches->channels;
    const int first = AG_MIN(AG_MAX(-corner.x, 0), width), end = AG_MIN(width, patches->size[1] - corner.x);
    for (int y = corner.y; y < corner.y + height; y++, to += width * pixel) {
        bool inside = y >= 0 && y < patches->size[0] && first < end;
        if (!inside || end - first < width)
            memset(to, 0, width * pixel * sizeof(float));
        if (!inside)
            continue;
        int64_t start = ((int64_t)corner.image * patches->size[0] + y) * patches->size[1] + corner.x + first;
        memcpy(to + first * pixel, patches->images + start * pixel, (end - first) * pixel * sizeof(float));
    }
}
