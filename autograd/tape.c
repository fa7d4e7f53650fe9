/* Recording a step, and walking it backward. */
#include "autograd/tape_state.h"

#include <string.h>

ag_tape *ag_tape_create(void)
{
    return AG_NEW(ag_tape, 1);
}

void ag_tape_free(ag_tape *tape)
{
    if (!tape)
        return;
    ag_arena_free(&tape->arena);
    free(tape->rows);
    free(tape);
}

void ag_tape_begin(ag_tape *tape, ag_step step)
{
    ag_arena_reset(&tape->arena);
    tape->step = step;
    tape->slab_bytes = 0;
    tape->newest = NULL;
    tape->first = tape->last = NULL;
    tape->scratch = tape->saved = NULL;
    tape->seeds_drawn = 0;
    tape->carried_count = 0;
    tape->culprit = NULL;
    ag_profile_charge(tape, NULL, AG_SCALAR, false, 0);
}

const ag_step *ag_tape_step(const ag_tape *tape)
{
    return &tape->step;
}

ag_node *ag_tape_first(const ag_tape *tape)
{
    return tape->first;
}

ag_node *ag_tape_last(const ag_tape *tape)
{
    return tape->last;
}

uint64_t ag_next_seed(ag_tape *tape)
{
    return ag_random_at(tape->step.seed, tape->seeds_drawn++).state;
}

bool ag_wants_grad(const ag_tape *tape, const ag_tensor *tensor)
{
    return tape->step.gradients && tensor && tensor->needs_grad;
}

bool ag_uses_bf16(const ag_tape *tape)
{
    return tape->step.precision == AG_BF16;
}

static void use(const ag_tensor *tensor)
{
    if (tensor && tensor->storage)
        tensor->storage->users++;
}

static void *copy_of(ag_tape *tape, const void *source, size_t bytes)
{
    return bytes ? memcpy(ag_step_record(tape, bytes), source, bytes) : NULL;
}

static void append(ag_tape *tape, ag_node node)
{
    node.previous = tape->last;
    node.saved = tape->saved;
    tape->saved = NULL;
    ag_node *stored = copy_of(tape, &node, sizeof node);
    if (tape->last)
        tape->last->next = stored;
    else
        tape->first = stored;
    tape->last = node.output->producer = stored;
    for (int i = node.op->ignores_first_input ? 1 : 0; i < node.input_count && !node.op->ignores_inputs; i++)
        use(node.inputs[i]);
    if (!node.op->ignores_output)
        use(node.output);
}

ag_tensor *ag_record_inputs(ag_tape *tape, const ag_op *op, ag_tensor *out, const void *state, size_t state_size,
                            ag_tensor *const *inputs, int input_count)
{
    assert(out->on_tape && !out->producer);
    for (int i = 0; i < input_count; i++)
        out->needs_grad = out->needs_grad || ag_wants_grad(tape, inputs[i]);
    if (out->needs_grad || tape->step.trace)
        append(tape, (ag_node){.op = op,
                               .output = out,
                               .inputs = copy_of(tape, inputs, input_count * sizeof *inputs),
                               .input_count = input_count,
                               .state = copy_of(tape, state, state_size),
                               .backward_flops = tape->flops[1]});
    ag_storage_release_list(tape, &tape->saved);
    ag_storage_release_list(tape, &tape->scratch);
    if (tape->watching && ag_is_contiguous(out))
        ag_watch_values(tape, op, out->data, ag_elements(out));
    if (tape->observer)
        tape->observer->operation(tape->observer->context, out, inputs, input_count, tape->flops[0]);
    ag_profile_charge(tape, op, out->shape, false, tape->flops[0]);
    tape->flops[0] = tape->flops[1] = 0;
    return out;
}

float *ag_grad_slot(ag_tape *tape, ag_tensor *input, bool *accumulate)
{
    *accumulate = false;
    if (!ag_wants_grad(tape, input))
        return NULL;
    *accumulate = input->grad != NULL;
    if (!input->grad) {
        assert(input->on_tape);
        input->grad = ag_buffer_take(tape, ag_elements(input) * sizeof(float));
    }
    return input->grad;
}

float *ag_grad(ag_tape *tape, ag_tensor *input)
{
    bool accumulate;
    float *grad = ag_grad_slot(tape, input, &accumulate);
    if (grad && !accumulate)
        memset(grad, 0, ag_elements(input) * sizeof *grad);
    return grad;
}

void ag_grad_pass(ag_tape *tape, const ag_node *node, ag_tensor *input)
{
    if (!ag_wants_grad(tape, input))
        return;
    assert(ag_elements(input) == ag_elements(node->output));
    if (!input->grad && !tape->step.trace) {
        input->grad = node->output->grad;
        node->output->grad = NULL;
        return;
    }
    int64_t stride[AG_MAX_RANK];
    ag_contiguous_strides(stride, input->shape);
    ag_strided_copy(ag_grad(tape, input), stride, node->output->grad, stride, input->shape, true);
}

static bool is_parameter(const ag_tape *tape, const ag_tensor *tensor)
{
    return ag_wants_grad(tape, tensor) && !tensor->on_tape;
}

static void run_rule(ag_tape *tape, const ag_node *node)
{
    node->op->backward(tape, node, node->output->grad);
    ag_storage_release_list(tape, &tape->scratch);
    if (node->output->grad)
        ag_buffer_give(tape, node->output->grad);
    node->output->grad = NULL;
    for (int i = 0; i < node->input_count && tape->watching; i++)
        if (node->inputs[i] && node->inputs[i]->grad)
            ag_watch_values(tape, node->op, node->inputs[i]->grad, ag_elements(node->inputs[i]));
    ag_profile_charge(tape, node->op, node->output->shape, true, node->backward_flops);
}

static void release_node(ag_tape *tape, ag_node *node)
{
    ag_storage_release_list(tape, &node->saved);
    for (int i = node->op->ignores_first_input; i < node->input_count && !node->op->ignores_inputs; i++)
        if (node->inputs[i])
            ag_storage_release(tape, node->inputs[i]->storage);
    if (!node->op->ignores_output)
        ag_storage_release(tape, node->output->storage);
}

void ag_backward(ag_tape *tape, ag_tensor *loss, float scale)
{
    assert(ag_elements(loss) == 1 && ag_wants_grad(tape, loss));
    const ag_step *step = &tape->step;
    for (ag_node *node = tape->first; node; node = node->next) {
        if (!step->trace && node->output != loss)
            ag_tensor_release(tape, node->output);
        for (int i = 0; i < node->input_count; i++)
            if (is_parameter(tape, node->inputs[i]))
                node->inputs[i]->pending_uses++;
    }
    *ag_grad(tape, loss) += scale;
    ag_profile_charge(tape, NULL, AG_SCALAR, true, 0);
    for (ag_node *node = tape->last; node; node = node->previous) {
        if (node->output->grad)
            run_rule(tape, node);
        if (!step->trace)
            release_node(tape, node);
        for (int i = 0; i < node->input_count; i++)
            if (is_parameter(tape, node->inputs[i]) && --node->inputs[i]->pending_uses == 0 && step->gradient_ready)
                step->gradient_ready(step->context, node->inputs[i]);
    }
    if (!step->trace)
        tape->first = tape->last = NULL;
}
