#include "autograd/op.h"
#include "autograd/ops.h"
#include "tests/support/gradient_check.h"
#include "tests/support/support.h"

Test(tape, a_tensor_used_twice_gets_both_gradients)
{
    ag_tensor *x = ag_tensor_create(AG_SHAPE(2), true);
    memcpy(x->data, (float[]){3, -1}, 2 * sizeof(float));
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){.gradients = true});
    ag_tensor *doubled = ag_affine(tape, x, 2, 0);
    ag_backward(tape, ag_sum_all(tape, ag_add(tape, ag_multiply(tape, doubled, doubled), doubled)), 0.5F);
    ag_assert_all_close(x->grad, ((float[]){13, -3}), 2, 0); /* (8 x + 2) / 2 */
    ag_tape_free(tape);
    ag_tensor_free(x);
}

Test(tape, views_share_storage_and_read_the_right_elements)
{
    const float values[] = {0, 1, 2, 3, 4, 5};
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){0});
    ag_tensor *matrix = ag_reshape(tape, ag_wrap(tape, values, AG_SHAPE(6)), AG_SHAPE(-1, 3));
    ag_tensor *view = ag_broadcast(tape, ag_slice(tape, ag_transpose(tape, matrix, 0, -1), 0, 1, 2), AG_SHAPE(2, 2, 2));
    cr_assert_eq(view->data, values + 1);
    ag_assert_all_close(ag_contiguous(tape, view)->data, ((float[]){1, 4, 2, 5, 1, 4, 2, 5}), 8, 0);
    ag_tape_free(tape);
}

static ag_tensor *random_views(ag_tape *tape, ag_tensor *const *inputs, const void *seed)
{
    ag_random random = ag_random_at(1, *(const int *)seed);
    ag_tensor *x = inputs[0];
    for (int i = 0; i < 6; i++) {
        int axis = (int)ag_random_below(&random, 4), size = ag_size(x, axis);
        int start = (int)ag_random_below(&random, size);
        ag_shape shape = x->shape;
        shape.size[axis] = size == 1 ? 3 : size;
        switch (ag_random_below(&random, 4)) {
        case 0:
            x = ag_transpose(tape, x, axis, -1);
            break;
        case 1:
            x = ag_slice(tape, x, axis, start, size - start);
            break;
        case 2:
            x = ag_broadcast(tape, x, shape);
            break;
        default:
            x = ag_reshape(tape, x, AG_SHAPE(size, 1, -1, 1));
        }
    }
    return ag_multiply(tape, x, ag_tanh(tape, x));
}

Test(tape, gradients_flow_through_any_chain_of_views)
{
    ag_random random = ag_random_at(2, 0);
    for (int seed = 0; seed < 40; seed++)
        expect_gradients(.forward = random_views, .context = &seed, .probes = 24,
                         .inputs = {random_tensor(&random, AG_SHAPE(2, 1, 4, 3), -1, 1, true)});
}

static size_t peak_of_chain(ag_tape *tape, ag_tensor *x, bool gradients, const float **last)
{
    ag_tape_begin(tape, (ag_step){.gradients = gradients});
    ag_mark mark = ag_tape_mark(tape);
    for (int i = 0; i < 20; i++) {
        x = ag_tanh(tape, x);
        ag_release_since(tape, mark, x);
    }
    *last = x->data;
    if (gradients)
        ag_backward(tape, ag_sum_all(tape, x), 1);
    return ag_tape_peak_bytes(tape);
}

Test(tape, memory_is_used_again_within_a_step_and_from_step_to_step)
{
    const size_t bytes = 20000 * sizeof(float);
    ag_tensor *x = ag_tensor_create(AG_SHAPE(20000), true);
    ag_tape *tape = ag_tape_create();
    const float *first, *second;
    cr_expect_lt(peak_of_chain(tape, x, false, &first), 3 * bytes);
    size_t training = peak_of_chain(tape, x, true, &first);
    cr_expect(training > 20 * bytes && training < 23 * bytes, "20 results are kept, but not 20 gradients");
    peak_of_chain(tape, x, true, &second);
    cr_expect_eq(first, second);
    ag_assert_close(x->grad[7], 2, 1e-5);
    ag_tape_free(tape);
    ag_tensor_free(x);
}

static void note_gradient(void *context, ag_tensor *parameter)
{
    *(float *)context += 100 + parameter->grad[0];
}

Test(tape, a_parameter_is_reported_once_when_its_gradient_is_whole)
{
    float noted = 0;
    ag_tensor *x = ag_tensor_create(AG_SHAPE(1), true);
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){.gradients = true, .gradient_ready = note_gradient, .context = &noted});
    ag_backward(tape, ag_add(tape, ag_affine(tape, x, 2, 0), ag_affine(tape, x, 3, 0)), 1);
    ag_assert_close(noted, 105, 0);
    ag_tape_free(tape);
    ag_tensor_free(x);
}

Test(tape, watching_names_the_first_operation_whose_result_is_not_finite)
{
    ag_tape *tape = ag_tape_create();
    ag_tape_watch(tape, true);
    ag_tape_begin(tape, (ag_step){0});
    ag_tensor *x = ag_relu(tape, ag_wrap(tape, (float[]){1, -1}, AG_SHAPE(2)));
    cr_assert_null(ag_tape_culprit(tape));
    ag_affine(tape, ag_divide(tape, x, x), 2, 0);
    cr_assert_str_eq(ag_tape_culprit(tape), "divide");
    ag_tape_free(tape);
}
