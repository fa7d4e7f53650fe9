/* ONNX's convolutions are channels-first, and take PyTorch's weights as they are. */
#include "autograd/onnx.h"
#include "autograd/ops/conv/passes.h"

void ag_conv_to_onnx(ag_onnx *graph, const ag_node *node, const char *type)
{
    const ag_conv_geometry *conv = node->state;
    const ag_conv_options *options = &conv->options;
    ag_onnx_value in = ag_onnx_channels_first(graph, ag_onnx_input(graph, node, 0), 4);
    ag_onnx_value weight = ag_onnx_input(graph, node, 1);
    if (node->inputs[1]->shape.rank == 3)
        weight = ag_onnx_emit(graph, "Unsqueeze", weight, ag_onnx_list(graph, 2));
    ag_onnx_value out = ag_onnx_emit(graph, type, in, weight, ag_onnx_input(graph, node, 2));
    int pads[] = {options->pad_before[0], options->pad_before[1], options->pad_after[0], options->pad_after[1]};
    ag_onnx_set_ints(graph, out, "kernel_shape", conv->taps, 2);
    ag_onnx_set_ints(graph, out, "strides", options->stride, 2);
    ag_onnx_set_ints(graph, out, "dilations", options->dilation, 2);
    ag_onnx_set_ints(graph, out, "pads", pads, 4);
    ag_onnx_define(graph, node, ag_onnx_channels_last(graph, out, 4));
}
