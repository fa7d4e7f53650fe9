/* Pairs of bf16 values in the lanes of a vector. The AVX-512 row has an instruction for their product; the others work
 * out the same with float32, which is slower than plain float32 and serves to check accuracy on any CPU. */
#pragma once

#include "kernels/isa/vector.h"

typedef uint32_t uvec __attribute__((vector_size(4 * AG_LANES)));

/* Rounds both to the nearest bf16, ties away from zero. */
AG_INLINE vec vec_pair_bf16(vec low, vec high)
{
    return (vec)((((uvec)low + 0x8000U) >> 16) | (((uvec)high + 0x8000U) & 0xffff0000U));
}

/* sum + a.low * b.low + a.high * b.high */
AG_INLINE vec vec_dot_pairs(vec a, vec b, vec sum)
{
#if defined(AG_BUILD_AVX512)
    return _mm512_dpbf16_ps(sum, (__m512bh)a, (__m512bh)b);
#else
    sum = vec_fma((vec)((uvec)a & 0xffff0000U), (vec)((uvec)b & 0xffff0000U), sum);
    return vec_fma((vec)((uvec)a << 16), (vec)((uvec)b << 16), sum);
#endif
}
