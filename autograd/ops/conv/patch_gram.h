/* The Gram matrix of a convolution's patches, each with a 1 appended. */
#pragma once

#include "autograd/op.h"
#include "kernels/conv/patches.h"

/* Returns scratch of [depth + 1][depth + 1]. */
double *ag_patch_gram(ag_tape *tape, const ag_patches *patches, int batch);
