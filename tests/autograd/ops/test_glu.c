#include "autograd/ops.h"
#include "tests/support/gradient_check.h"
#include "tests/support/support.h"

static ag_tensor *glu_twice(ag_tape *tape, ag_tensor *const *inputs, const void *context)
{
    (void)context;
    return ag_multiply(tape, ag_glu(tape, inputs[0]), ag_glu(tape, inputs[0]));
}

Test(glu, values_and_gradients_hold_at_every_remainder_of_a_vector)
{
    ag_random random = ag_random_at(1, 0);
    ag_tape *tape = ag_tape_create();
    for (int columns = 1; columns < 36; columns += 5) {
        ag_tensor *in = random_tensor(&random, AG_SHAPE(3, 2 * columns), -2, 2, true);
        ag_tape_begin(tape, (ag_step){0});
        const float *out = ag_glu(tape, in)->data;
        for (int i = 0; i < 3 * columns; i++) {
            const float *value = in->data + i / columns * 2 * columns + i % columns;
            ag_assert_close(out[i], value[0] / (1 + expf(-value[columns])), 1e-6);
        }
        expect_gradients(.forward = glu_twice, .inputs = {in});
    }
    ag_tape_free(tape);
}

static const float MATRICES[] = {2, 1, 1, 3, -1, 0.5F, 0.5F, 0};

static ag_tensor *forms(ag_tape *tape, ag_tensor *const *inputs, const void *context)
{
    (void)context;
    return ag_quadratic_form(tape, inputs[0], ag_wrap(tape, MATRICES, AG_SHAPE(2, 2, 2)));
}

Test(quadratic_form, each_vector_meets_its_own_matrix)
{
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){0});
    const float values[] = {1, 2, 3, 4}, expected[] = {18, 3};
    ag_tensor *vectors = ag_wrap(tape, values, AG_SHAPE(2, 2));
    ag_assert_all_close(forms(tape, &vectors, NULL)->data, expected, 2, 0);
    ag_tape_free(tape);
    ag_random random = ag_random_at(1, 0);
    expect_gradients(.forward = forms, .inputs = {random_tensor(&random, AG_SHAPE(2, 2), -1, 1, true)});
}
