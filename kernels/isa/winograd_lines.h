/* Winograd's F(4, 3) in one dimension: the three transforms, and the adjoints of two. */
#pragma once

#include "kernels/isa/vector.h"

/* The polynomials are evaluated at 0, +-P, +-Q and infinity. These points lose several times less to rounding than
 * +-1 and +-2. The W are the weights of Lagrange interpolation. */
#define P 0.625F
#define Q 1.5F
#define W0 (1 / (P * P * Q * Q))
#define WP (1 / (2 * P * P * (P * P - Q * Q)))
#define WQ (1 / (2 * Q * Q * (Q * Q - P * P)))

AG_INLINE vec scaled_plus(float factor, vec a, vec b)
{
    return vec_fma(vec_splat(factor), a, b);
}

AG_INLINE void input_line(vec *out, const vec *in)
{
    vec even_p = scaled_plus(-Q * Q, in[2], in[4]), odd_p = scaled_plus(-Q * Q, in[1], in[3]);
    vec even_q = scaled_plus(-P * P, in[2], in[4]), odd_q = scaled_plus(-P * P, in[1], in[3]);
    out[0] = scaled_plus(P * P * Q * Q, in[0], scaled_plus(-P * P - Q * Q, in[2], in[4]));
    out[1] = scaled_plus(P, odd_p, even_p);
    out[2] = scaled_plus(-P, odd_p, even_p);
    out[3] = scaled_plus(Q, odd_q, even_q);
    out[4] = scaled_plus(-Q, odd_q, even_q);
    out[5] = scaled_plus(P * P * Q * Q, in[1], scaled_plus(-P * P - Q * Q, in[3], in[5]));
}

AG_INLINE void output_line(vec *out, const vec *in)
{
    vec even_p = in[1] + in[2], odd_p = in[1] - in[2], even_q = in[3] + in[4], odd_q = in[3] - in[4];
    out[0] = in[0] + even_p + even_q;
    out[1] = scaled_plus(P, odd_p, Q * odd_q);
    out[2] = scaled_plus(P * P, even_p, Q * Q * even_q);
    out[3] = scaled_plus(P * P * P, odd_p, scaled_plus(Q * Q * Q, odd_q, in[5]));
}

AG_INLINE void output_line_backward(vec *out, const vec *in)
{
    vec even_p = scaled_plus(P * P, in[2], in[0]), odd_p = scaled_plus(P * P, in[3], in[1]);
    vec even_q = scaled_plus(Q * Q, in[2], in[0]), odd_q = scaled_plus(Q * Q, in[3], in[1]);
    out[0] = in[0];
    out[1] = scaled_plus(P, odd_p, even_p);
    out[2] = scaled_plus(-P, odd_p, even_p);
    out[3] = scaled_plus(Q, odd_q, even_q);
    out[4] = scaled_plus(-Q, odd_q, even_q);
    out[5] = in[3];
}

AG_INLINE void weight_line(vec *out, const vec *in)
{
    vec even_p = WP * scaled_plus(P * P, in[2], in[0]), even_q = WQ * scaled_plus(Q * Q, in[2], in[0]);
    out[0] = W0 * in[0];
    out[1] = scaled_plus(WP * P, in[1], even_p);
    out[2] = scaled_plus(-WP * P, in[1], even_p);
    out[3] = scaled_plus(WQ * Q, in[1], even_q);
    out[4] = scaled_plus(-WQ * Q, in[1], even_q);
    out[5] = in[2];
}

AG_INLINE void weight_line_backward(vec *out, const vec *in)
{
    vec even_p = WP * (in[1] + in[2]), even_q = WQ * (in[3] + in[4]);
    out[0] = scaled_plus(W0, in[0], even_p + even_q);
    out[1] = scaled_plus(WP * P, in[1] - in[2], WQ * Q * (in[3] - in[4]));
    out[2] = scaled_plus(P * P, even_p, scaled_plus(Q * Q, even_q, in[5]));
}
