/* Repetition without a copy: new and stretched axes have a stride of 0. */
#include "autograd/onnx.h"
#include "autograd/relevance.h"
#include "autograd/views.h"

static void stretch(int64_t *stride, ag_shape shape, const int64_t *in_stride, ag_shape in_shape)
{
    int added = shape.rank - in_shape.rank;
    assert(added >= 0);
    for (int axis = 0; axis < shape.rank; axis++) {
        int size = axis < added ? 1 : in_shape.size[axis - added];
        assert(size == 1 || size == shape.size[axis]);
        stride[axis] = size == 1 ? 0 : in_stride[axis - added];
    }
}

static void backward(ag_tape *tape, const ag_node *node, float *grad_out)
{
    ag_tensor *in = node->inputs[0];
    ag_shape shape = node->output->shape;
    int64_t in_stride[AG_MAX_RANK], out_stride[AG_MAX_RANK], to_stride[AG_MAX_RANK];
    ag_contiguous_strides(in_stride, in->shape);
    ag_contiguous_strides(out_stride, shape);
    stretch(to_stride, shape, in_stride, in->shape);
    ag_strided_copy(ag_grad(tape, in), to_stride, grad_out, out_stride, shape, true);
}

static void to_onnx(ag_onnx *graph, const ag_node *node)
{
    ag_onnx_value in = ag_onnx_input(graph, node, 0);
    ag_onnx_define(graph, node, ag_onnx_emit(graph, "Expand", in, ag_onnx_output_shape(graph)));
}

static const ag_op BROADCAST = {.name = "broadcast",
                                .backward = backward,
                                .relevance = ag_relevance_route,
                                .to_onnx = to_onnx,
                                .ignores_inputs = true,
                                .ignores_output = true};

ag_tensor *ag_broadcast(ag_tape *tape, ag_tensor *in, ag_shape shape)
{
    int64_t stride[AG_MAX_RANK];
    stretch(stride, shape, in->stride, in->shape);
    return ag_record(tape, &BROADCAST, ag_alias(tape, in, 0, shape, stride), in);
}
