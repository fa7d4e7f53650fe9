/* x^T M x for each of many short vectors, each with a symmetric matrix of its own. */
#include "autograd/op.h"
#include "autograd/ops.h"

static float dot(const float *a, const float *b, int size)
{
    float sum = 0;
    for (int i = 0; i < size; i++)
        sum += a[i] * b[i];
    return sum;
}

/* The state is M x, half the gradient. */
static void backward(ag_tape *tape, const ag_node *node, float *grad_out)
{
    const float *products = *(float *const *)node->state;
    ag_tensor *vectors = node->inputs[0];
    float *grad = ag_grad(tape, vectors);
    int size = ag_columns(vectors);
    for (int64_t row = 0, rows = ag_rows(vectors); row < rows; row++)
        for (int i = 0; i < size; i++)
            grad[row * size + i] += 2 * grad_out[row] * products[row * size + i];
}

static const ag_op QUADRATIC_FORM = {
    .name = "quadratic_form", .backward = backward, .ignores_inputs = true, .ignores_output = true};

ag_tensor *ag_quadratic_form(ag_tape *tape, ag_tensor *vectors, ag_tensor *matrices)
{
    int size = ag_columns(vectors);
    assert(ag_elements(matrices) == ag_elements(vectors) * size && !matrices->needs_grad);
    vectors = ag_contiguous(tape, vectors);
    const float *matrix_rows = ag_data(ag_contiguous(tape, matrices));
    ag_shape shape = vectors->shape;
    shape.rank--;
    ag_tensor *out = ag_empty(tape, shape);
    float *products = AG_SAVED(tape, float, ag_elements(vectors));
    for (int64_t row = 0, rows = ag_rows(vectors); row < rows; row++) {
        const float *vector = vectors->data + row * size;
        for (int64_t i = row * size; i < (row + 1) * size; i++)
            products[i] = dot(matrix_rows + i * size, vector, size);
        out->data[row] = dot(products + row * size, vector, size);
    }
    return ag_record_with(tape, &QUADRATIC_FORM, out, products, vectors);
}
