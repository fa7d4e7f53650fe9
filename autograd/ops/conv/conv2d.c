/* 2-D convolution. */
#include "autograd/ops/conv/passes.h"
#include "autograd/views.h"

static void backward(ag_tape *tape, const ag_node *node, float *grad_out)
{
    const ag_conv_geometry *conv = node->state;
    ag_tensor *in = node->inputs[0], *weight = node->inputs[1];
    ag_conv_bias_gradient(tape, node->inputs[2], grad_out, ag_rows(node->output));
    ag_conv_weight_gradient(tape, weight, conv, ag_data(in), grad_out);
    ag_conv_target grad_in = {0};
    grad_in.image = ag_grad_slot(tape, in, &grad_in.accumulate);
    if (grad_in.image)
        ag_conv_input_gradient(tape, grad_in, conv, grad_out, weight);
}

static void to_onnx(ag_onnx *graph, const ag_node *node)
{
    ag_conv_to_onnx(graph, node, "Conv");
}

static const ag_op CONV2D = {.name = "conv2d", .backward = backward, .to_onnx = to_onnx, .ignores_output = true};

ag_tensor *ag_conv2d(ag_tape *tape, ag_tensor *in, ag_tensor *weight, ag_tensor *bias, ag_conv_options options)
{
    in = ag_contiguous(tape, in);
    weight = ag_contiguous(tape, weight);
    bias = ag_contiguous(tape, bias);
    ag_conv_geometry conv = ag_conv_geometry_of(in, weight, options, false);
    ag_tensor *out = ag_empty(tape, AG_SHAPE(conv.batch, conv.out[0], conv.out[1], conv.out_channels));
    ag_conv_forward(tape, (ag_conv_target){.image = out->data, .bias = ag_data(bias)}, &conv, ag_data(in), weight);
    ag_count_flops(tape, ag_conv_flops(&conv), ag_conv_flops(&conv) * (in->needs_grad + weight->needs_grad));
    return ag_record_with(tape, &CONV2D, out, conv, in, weight, bias);
}
