/* Puts the last frames of the steps before in front of a sequence. */
#include "autograd/carry.h"
#include "autograd/onnx.h"
#include "autograd/ops.h"

#include <limits.h>
#include <string.h>

enum { TIME_AXIS = 1 };

static void to_onnx(ag_onnx *graph, const ag_node *node)
{
    ag_onnx_value parts[] = {ag_onnx_state(graph, node, 0), ag_onnx_input(graph, node, 1)};
    ag_onnx_value joined = ag_onnx_concatenate(graph, parts, 2, TIME_AXIS);
    ag_onnx_value start = ag_onnx_list(graph, -ag_size(node->inputs[0], TIME_AXIS));
    ag_onnx_next_state(graph, node, 0, ag_onnx_slice(graph, joined, TIME_AXIS, start, ag_onnx_list(graph, INT_MAX)));
    ag_onnx_define(graph, node, joined);
}

static const ag_op WITH_PAST = {.name = "with_past", .to_onnx = to_onnx};

ag_tensor *ag_with_past(ag_tape *tape, ag_tensor *in, int frames)
{
    if (frames == 0)
        return in;
    if (!ag_tape_step(tape)->carry)
        return ag_pad(tape, in, TIME_AXIS, frames, 0);
    in = ag_contiguous(tape, in);
    ag_shape shape = in->shape;
    shape.size[TIME_AXIS] = frames;
    ag_tensor *past = ag_carried(tape, shape);
    shape.size[TIME_AXIS] += ag_size(in, TIME_AXIS);
    ag_tensor *out = ag_empty(tape, shape);
    int64_t batch = ag_size(in, 0), old = ag_elements(past) / batch, fresh = ag_elements(in) / batch;
    for (int64_t example = 0; example < batch; example++) {
        float *joined = out->data + example * (old + fresh), *kept = past->data + example * old;
        memcpy(joined, kept, old * sizeof(float));
        memcpy(joined + old, in->data + example * fresh, fresh * sizeof(float));
        memcpy(kept, joined + fresh, old * sizeof(float));
    }
    return ag_record(tape, &WITH_PAST, out, past, in);
}
