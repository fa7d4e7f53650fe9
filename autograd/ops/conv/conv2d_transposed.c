/* Transposed convolution: the passes of a plain convolution, with input and output changing places. */
#include "autograd/ops/conv/passes.h"
#include "autograd/views.h"

static void backward(ag_tape *tape, const ag_node *node, float *grad_out)
{
    const ag_conv_geometry *conv = node->state;
    ag_tensor *in = node->inputs[0], *weight = node->inputs[1];
    ag_conv_bias_gradient(tape, node->inputs[2], grad_out, ag_rows(node->output));
    ag_conv_weight_gradient(tape, weight, conv, grad_out, ag_data(in));
    ag_conv_target grad_in = {0};
    grad_in.image = ag_grad_slot(tape, in, &grad_in.accumulate);
    if (grad_in.image)
        ag_conv_forward(tape, grad_in, conv, grad_out, weight);
}

static void to_onnx(ag_onnx *graph, const ag_node *node)
{
    ag_conv_to_onnx(graph, node, "ConvTranspose");
}

static const ag_op CONV2D_TRANSPOSED = {
    .name = "conv2d_transposed", .backward = backward, .to_onnx = to_onnx, .ignores_output = true};

ag_tensor *ag_conv2d_transposed(ag_tape *tape, ag_tensor *in, ag_tensor *weight, ag_tensor *bias,
                                ag_conv_options options)
{
    in = ag_contiguous(tape, in);
    weight = ag_contiguous(tape, weight);
    bias = ag_contiguous(tape, bias);
    ag_conv_geometry conv = ag_conv_geometry_of(in, weight, options, true);
    ag_tensor *out = ag_empty(tape, AG_SHAPE(conv.batch, conv.in[0], conv.in[1], conv.in_channels));
    ag_conv_input_gradient(tape, (ag_conv_target){.image = out->data, .bias = ag_data(bias)}, &conv, ag_data(in),
                           weight);
    ag_count_flops(tape, ag_conv_flops(&conv), ag_conv_flops(&conv) * (in->needs_grad + weight->needs_grad));
    return ag_record_with(tape, &CONV2D_TRANSPOSED, out, conv, in, weight, bias);
}
