/* Views: new shapes on the same storage. Gradients flow through them. A negative axis counts from the end. */
#pragma once

#include "autograd/tape.h"

/* One size may be -1, for what is left. Copies first if `in` is not contiguous. */
ag_tensor *ag_reshape(ag_tape *tape, ag_tensor *in, ag_shape shape);
/* Axis i of the result is axis order.size[i] of the input: ag_permute(tape, x, AG_SHAPE(0, 2, 1)). */
ag_tensor *ag_permute(ag_tape *tape, ag_tensor *in, ag_shape order);
ag_tensor *ag_transpose(ag_tape *tape, ag_tensor *in, int axis_a, int axis_b);
ag_tensor *ag_slice(ag_tape *tape, ag_tensor *in, int axis, int start, int length);
/* By NumPy's rule. */
ag_tensor *ag_broadcast(ag_tape *tape, ag_tensor *in, ag_shape shape);

/* `in` itself if it is contiguous or NULL, else a copy. */
ag_tensor *ag_contiguous(ag_tape *tape, ag_tensor *in);
