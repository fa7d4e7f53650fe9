/* The judge of all backward rules must be able to fail. */
#include "autograd/op.h"
#include "tests/support/gradient_check.h"
#include "tests/support/support.h"

typedef enum { RIGHT, WRONG_SIGN, SKIPS_THE_LAST, OVERWRITES, FLAWS } flaw;

static void backward(ag_tape *tape, const ag_node *node, float *grad_out)
{
    flaw kind = *(const flaw *)node->state;
    float *grad = ag_grad(tape, node->inputs[0]);
    for (int i = 0; i < ag_elements(node->output) - (kind == SKIPS_THE_LAST); i++)
        grad[i] = (kind == OVERWRITES ? 0 : grad[i]) + (kind == WRONG_SIGN ? -2.0F : 2.0F) * grad_out[i];
}

static ag_tensor *twice(ag_tape *tape, ag_tensor *const *inputs, const void *context)
{
    static const ag_op TWICE = {.name = "twice", .backward = backward};
    flaw kind = *(const flaw *)context;
    ag_tensor *out = ag_empty(tape, inputs[0]->shape);
    for (int i = 0; i < ag_elements(out); i++)
        out->data[i] = 2 * inputs[0]->data[i];
    return ag_record_with(tape, &TWICE, out, kind, inputs[0]);
}

Test(gradient_check, passes_a_right_rule_and_no_flawed_one)
{
    ag_random random = ag_random_at(1, 0);
    for (flaw kind = RIGHT; kind < FLAWS; kind++) {
        gradient_check check = {
            .forward = twice, .context = &kind, .inputs = {random_tensor(&random, AG_SHAPE(100), -1, 1, true)}};
        cr_expect_eq(gradient_error(check) < GRADIENT_TOLERANCE, kind == RIGHT, "flaw %d", kind);
    }
}
