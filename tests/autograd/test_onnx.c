/* What the exporter must refuse. What it writes is judged by onnxruntime, in tests/outside/check_onnx.py. */
#include "autograd/onnx.h"
#include "autograd/ops.h"
#include "tests/support/support.h"

typedef ag_tensor *network(ag_tape *tape, ag_tensor *in);

/* The input is [batch][time][4]. Returns the fault, or "" if the file was written. */
static const char *fault_of(network *forward)
{
    static ag_error error;
    const ag_shape shapes[AG_ONNX_TRACES] = {AG_SHAPE(2, 31, 4), AG_SHAPE(3, 20, 4), AG_SHAPE(5, 12, 4)};
    ag_tape *tapes[AG_ONNX_TRACES];
    ag_onnx_name input = {.name = "in"};
    ag_onnx_source source = {.inputs = &input, .input_count = 1, .output = {.name = "out"}};
    for (int trace = 0; trace < AG_ONNX_TRACES; trace++) {
        source.tapes[trace] = tapes[trace] = ag_tape_create();
        ag_tape_begin(tapes[trace], (ag_step){.trace = true});
        ag_tensor *in = ag_wrap(tapes[trace], ag_test_noise(ag_shape_elements(shapes[trace]), trace), shapes[trace]);
        input.tensors[trace] = in;
        source.output.tensors[trace] = forward(tapes[trace], in);
    }
    bool ok = ag_onnx_write(ag_test_path("network.onnx"), &source, &error);
    cr_expect_eq(ag_test_count_files("."), ok);
    for (int trace = 0; trace < AG_ONNX_TRACES; trace++)
        ag_tape_free(tapes[trace]);
    return ok ? "" : error.message;
}

static ag_tensor *follows_the_input(ag_tape *tape, ag_tensor *in)
{
    ag_tensor *shorter = ag_slice(tape, in, 1, 1, ag_size(in, 1) - 3);
    return ag_reshape(tape, shorter, AG_SHAPE(2 * ag_size(in, 0) * ag_size(shorter, 1), 2));
}

Test(onnx, sums_and_products_of_sizes_are_followed)
{
    cr_expect_str_eq(fault_of(follows_the_input), "");
}

static ag_tensor *own_operation(ag_tape *tape, ag_tensor *in)
{
    static const ag_op MYSTERY = {.name = "mystery"};
    return ag_record(tape, &MYSTERY, ag_zeros(tape, in->shape), in);
}

Test(onnx, an_operation_without_a_form_is_named)
{
    ag_assert_contains(fault_of(own_operation), "the operation \"mystery\" has no ONNX form");
}

static ag_tensor *first_third(ag_tape *tape, ag_tensor *in)
{
    return ag_slice(tape, in, 1, 0, ag_size(in, 1) / 3);
}

Test(onnx, a_size_that_cannot_be_followed_is_not_fixed_silently)
{
    ag_assert_contains(fault_of(first_third), "\"slice\" has a size");
}

static ag_tensor *peeks(ag_tape *tape, ag_tensor *in)
{
    return ag_multiply(tape, in, ag_wrap(tape, in->data, AG_SCALAR));
}

Test(onnx, values_taken_off_the_tape_are_not_fixed_silently)
{
    ag_assert_contains(fault_of(peeks), "\"multiply\" reads values that depend on the input");
}

static ag_tensor *branches(ag_tape *tape, ag_tensor *in)
{
    return ag_size(in, 1) % 2 ? ag_relu(tape, in) : ag_tanh(tape, in);
}

Test(onnx, a_branch_on_the_length_is_refused)
{
    ag_assert_contains(fault_of(branches), "different steps");
}

static ag_tensor *copies_sometimes(ag_tape *tape, ag_tensor *in)
{
    return ag_relu(tape, ag_trim_like(tape, ag_pad_to_multiple(tape, in, 1, (ag_padding){.multiple = 4}), 1, in));
}

Test(onnx, a_view_may_need_a_copy_at_some_lengths_only)
{
    cr_expect_str_eq(fault_of(copies_sometimes), "");
}
