/* The public operations, and those of the user's own. */
#include "api/network.h"
#include "autograd/conv.h"
#include "autograd/losses.h"
#include "autograd/op.h"
#include "autograd/ops.h"

// NOLINTBEGIN(bugprone-macro-parentheses): they are definitions, not expressions
#define UNARY(name)                                                                                                    \
    ambigrad_tensor *ambigrad_##name(ambigrad_network *net, ambigrad_tensor *in)                                       \
    {                                                                                                                  \
        return ag_outer(ag_##name(net->tape, ag_inner(in)));                                                           \
    }
#define BINARY(name, inner)                                                                                            \
    ambigrad_tensor *ambigrad_##name(ambigrad_network *net, ambigrad_tensor *a, ambigrad_tensor *b)                    \
    {                                                                                                                  \
        return ag_outer(inner(net->tape, ag_inner(a), ag_inner(b)));                                                   \
    }

// NOLINTEND(bugprone-macro-parentheses)

UNARY(relu)
UNARY(sigmoid)
UNARY(tanh)
UNARY(exp)
UNARY(log)
UNARY(sqrt)
UNARY(abs)
UNARY(softmax)
BINARY(add, ag_add)
BINARY(subtract, ag_subtract)
BINARY(multiply, ag_multiply)
BINARY(divide, ag_divide)
BINARY(matmul, ag_matmul)
BINARY(mse_loss, ag_mse_loss)
BINARY(l1_loss, ag_l1_loss)
BINARY(bce_loss, ag_bce_with_logits)

ambigrad_tensor *ambigrad_affine(ambigrad_network *net, ambigrad_tensor *in, float scale, float offset)
{
    return ag_outer(ag_affine(net->tape, ag_inner(in), scale, offset));
}

ambigrad_tensor *ambigrad_dropout(ambigrad_network *net, ambigrad_tensor *in, float probability)
{
    return ag_outer(ag_dropout(net->tape, ag_inner(in), probability));
}

ambigrad_tensor *ambigrad_sum(ambigrad_network *net, ambigrad_tensor *in, int axis)
{
    return ag_outer(ag_sum(net->tape, ag_inner(in), axis));
}

ambigrad_tensor *ambigrad_mean(ambigrad_network *net, ambigrad_tensor *in, int axis)
{
    return ag_outer(ag_mean(net->tape, ag_inner(in), axis));
}

ambigrad_tensor *ambigrad_reshape(ambigrad_network *net, ambigrad_tensor *in, int rank, const int *shape)
{
    return ag_outer(ag_reshape(net->tape, ag_inner(in), ag_api_shape(rank, shape)));
}

ambigrad_tensor *ambigrad_transpose(ambigrad_network *net, ambigrad_tensor *in, int axis_a, int axis_b)
{
    return ag_outer(ag_transpose(net->tape, ag_inner(in), axis_a, axis_b));
}

ambigrad_tensor *ambigrad_slice(ambigrad_network *net, ambigrad_tensor *in, int axis, int start, int length)
{
    return ag_outer(ag_slice(net->tape, ag_inner(in), axis, start, length));
}

ambigrad_tensor *ambigrad_concatenate(ambigrad_network *net, ambigrad_tensor *a, ambigrad_tensor *b, int axis)
{
    return ag_outer(ag_concatenate(net->tape, (ag_tensor *[]){ag_inner(a), ag_inner(b)}, 2, axis));
}

ambigrad_tensor *ambigrad_max_pool(ambigrad_network *net, ambigrad_tensor *in, int height, int width)
{
    return ag_outer(ag_pool2d(net->tape, ag_inner(in), (ag_pool_options){AG_POOL_MAX, {height, width}}));
}

ambigrad_tensor *ambigrad_average_pool(ambigrad_network *net, ambigrad_tensor *in, int height, int width)
{
    return ag_outer(ag_pool2d(net->tape, ag_inner(in), (ag_pool_options){AG_POOL_AVERAGE, {height, width}}));
}

typedef struct {
    ambigrad_backward_rule *rule;
    void *context;
} custom_state;

static void custom_backward(ag_tape *tape, const ag_node *node, float *grad_out)
{
    const custom_state *state = node->state;
    const float *inputs[AMBIGRAD_MAX_INPUTS];
    float *gradients[AMBIGRAD_MAX_INPUTS];
    for (int i = 0; i < node->input_count; i++) {
        inputs[i] = ag_data(node->inputs[i]);
        gradients[i] = ag_grad(tape, node->inputs[i]);
    }
    state->rule(state->context, gradients, inputs, ag_data(node->output), grad_out);
}

static const ag_op CUSTOM = {.name = "custom", .backward = custom_backward};

ambigrad_tensor *ambigrad_record(ambigrad_network *net, ambigrad_tensor *output, ambigrad_tensor *const *inputs,
                                 int count, ambigrad_backward_rule *rule, void *context)
{
    assert(count >= 0 && count <= AMBIGRAD_MAX_INPUTS && !ag_inner(output)->producer);
    ag_tensor *dense[AMBIGRAD_MAX_INPUTS];
    for (int i = 0; i < count; i++)
        dense[i] = ag_contiguous(net->tape, ag_inner(inputs[i]));
    custom_state state = {rule, context};
    return ag_outer(ag_record_inputs(net->tape, &CUSTOM, ag_inner(output), &state, sizeof state, dense, count));
}
