/* The middle of a tensor, as long as another. It is a slice whose bounds an exported graph works out for itself. */
#include "autograd/onnx.h"
#include "autograd/ops/shape/axis.h"
#include "autograd/relevance.h"

typedef struct {
    int axis, start;
} trim_state;

static void backward(ag_tape *tape, const ag_node *node, float *grad_out)
{
    const trim_state *state = node->state;
    float *grad = ag_grad(tape, node->inputs[0]);
    if (!grad)
        return;
    int64_t to_stride[AG_MAX_RANK], from_stride[AG_MAX_RANK];
    ag_contiguous_strides(to_stride, node->inputs[0]->shape);
    ag_contiguous_strides(from_stride, node->output->shape);
    ag_strided_copy(grad + state->start * to_stride[state->axis], to_stride, grad_out, from_stride, node->output->shape,
                    true);
}

static void to_onnx(ag_onnx *graph, const ag_node *node)
{
    int axis = ((const trim_state *)node->state)->axis;
    ag_onnx_value in = ag_onnx_input(graph, node, 0), length = ag_onnx_size(graph, ag_onnx_input(graph, node, 1), axis);
    ag_onnx_value excess = ag_onnx_emit(graph, "Sub", ag_onnx_size(graph, in, axis), length);
    ag_onnx_value start = ag_onnx_emit(graph, "Div", excess, ag_onnx_list(graph, 2));
    ag_onnx_define(graph, node, ag_onnx_slice(graph, in, axis, start, ag_onnx_emit(graph, "Add", start, length)));
}

static const ag_op TRIM = {.name = "trim",
                           .backward = backward,
                           .relevance = ag_relevance_route,
                           .to_onnx = to_onnx,
                           .ignores_inputs = true,
                           .ignores_output = true};

ag_tensor *ag_trim_like(ag_tape *tape, ag_tensor *in, int axis, ag_tensor *like)
{
    int length = ag_size(like, axis), excess = ag_size(in, axis) - length;
    assert(excess >= 0 && in->shape.rank == like->shape.rank);
    if (!ag_tape_step(tape)->trace)
        return excess ? ag_slice(tape, in, axis, excess / 2, length) : in;
    trim_state state = {ag_axis(in, axis), excess / 2};
    ag_shape shape = in->shape;
    shape.size[state.axis] = length;
    ag_tensor *out = ag_alias(tape, in, state.start * in->stride[state.axis], shape, in->stride);
    return ag_record_with(tape, &TRIM, out, state, in, like);
}
