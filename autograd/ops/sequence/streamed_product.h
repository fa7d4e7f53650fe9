/* One time step's product with a recurrent weight that is too large for the cache, for a few examples.
 *
 * Reading the weight is then all of the cost. So it is not packed, each thread keeps to its own rows, and successive
 * steps go through those in opposite orders, which finds the last rows of one step still cached for the next. */
#pragma once

#include "autograd/op.h"
#include "kernels/matrix/gemm.h"

typedef struct {
    const float *weight; /* [rows][columns] */
    int64_t rows, columns;
    int examples;
    float *partial; /* each thread's sums, for the backward product */
} ag_streamed_weight;

bool ag_streaming_pays(const ag_tensor *weight, int examples);
ag_streamed_weight ag_streamed_weight_of(ag_tape *tape, const ag_tensor *weight, int examples);

/* out[examples][rows] = in[examples][columns] weight^T + bias, which may be NULL. */
void ag_streamed_forward(float *out, ag_matrix in, const ag_streamed_weight *weight, const float *bias, int step);
/* out[examples][columns] = in[examples][rows] weight */
void ag_streamed_backward(float *out, ag_matrix in, const ag_streamed_weight *weight, int step);
