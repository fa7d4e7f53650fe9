/* Transposition of a square of vectors, in registers. */
#pragma once

#include "kernels/isa/vector.h"

#if AG_LANES == 16
#define AG_ZIP_LOW 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define AG_ZIP_HIGH 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#elif AG_LANES == 8
#define AG_ZIP_LOW 0, 8, 1, 9, 2, 10, 3, 11
#define AG_ZIP_HIGH 4, 12, 5, 13, 6, 14, 7, 15
#else
#define AG_ZIP_LOW 0, 4, 1, 5
#define AG_ZIP_HIGH 2, 6, 3, 7
#endif

#ifdef __clang__
#define AG_SHUFFLE(a, b, lanes) __builtin_shufflevector(a, b, lanes)
#else
#define AG_SHUFFLE(a, b, lanes) __builtin_shuffle(a, b, (ivec){lanes})
#endif

/* Interleaving the two halves rotates the bits of (row, lane) by one; doing so log2(lanes) times swaps them. */
AG_INLINE void vec_transpose(vec rows[AG_LANES])
{
    AG_UNROLL
    for (int round = 0; round < __builtin_ctz(AG_LANES); round++) {
        vec zipped[AG_LANES];
        AG_UNROLL
        for (int i = 0; i < AG_LANES / 2; i++) {
            zipped[2 * i] = AG_SHUFFLE(rows[i], rows[i + AG_LANES / 2], AG_ZIP_LOW);
            zipped[2 * i + 1] = AG_SHUFFLE(rows[i], rows[i + AG_LANES / 2], AG_ZIP_HIGH);
        }
        AG_UNROLL
        for (int i = 0; i < AG_LANES; i++)
            rows[i] = zipped[i];
    }
}
