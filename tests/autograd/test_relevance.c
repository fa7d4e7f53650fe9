#include "autograd/conv.h"
#include "autograd/ops.h"
#include "autograd/relevance.h"
#include "models/model.h"
#include "tests/support/support.h"

static ag_tape *traced_tape(void)
{
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){.gradients = true, .trace = true});
    return tape;
}

static ag_tensor *input_of(ag_tape *tape, const float *values, ag_shape shape)
{
    ag_tensor *input = ag_wrap(tape, values, shape);
    input->needs_grad = true;
    return input;
}

/* The terms are 3, -2 and 1. */
static const float VALUES[] = {1, 2, -1}, WEIGHTS[] = {3, -1, -1};

Test(relevance, a_linear_layer_follows_the_epsilon_rule)
{
    ag_tape *tape = traced_tape();
    ag_tensor *in = input_of(tape, VALUES, AG_SHAPE(1, 3));
    ag_tensor *out = ag_linear(tape, in, ag_wrap(tape, WEIGHTS, AG_SHAPE(1, 3)), ag_wrap(tape, VALUES, AG_SHAPE(1)));
    cr_assert(ag_relevance_walk(&(ag_relevance){.tape = tape, .epsilon = 1}, out, (float[]){8}, &(ag_error){0}));
    ag_assert_all_close(in->grad, ((float[]){6, -4, 2}), 3, 1e-5); /* 8 term / (2 + 1 + 1) */
    ag_tape_free(tape);
}

Test(relevance, a_convolution_credits_the_terms_that_are_positive_after_batch_norm)
{
    for (int flipped = 0; flipped < 2; flipped++) {
        ag_tape *tape = traced_tape();
        ag_tensor *in = input_of(tape, VALUES, AG_SHAPE(1, 1, 1, 3));
        ag_tensor *out = ag_conv2d(tape, in, ag_wrap(tape, WEIGHTS, AG_SHAPE(1, 3, 1, 1)), NULL, (ag_conv_options){0});
        /* Flipped, the terms become -6, 4 and -2, and the bias 12. */
        float terms[] = {flipped ? -2 : 2, flipped ? 12 : 0, 0, 1};
        ag_batch_norm_state norm = {ag_wrap(tape, terms, AG_SHAPE(1)),
                                    ag_wrap(tape, terms + 1, AG_SHAPE(1)),
                                    ag_wrap(tape, terms + 2, AG_SHAPE(1)),
                                    ag_wrap(tape, terms + 3, AG_SHAPE(1)),
                                    0,
                                    0};
        out = ag_relu(tape, ag_batch_norm(tape, out, &norm));
        cr_assert(ag_relevance_walk(&(ag_relevance){.tape = tape}, out, (float[]){8}, &(ag_error){0}));
        ag_assert_all_close(in->grad, (flipped ? (float[]){0, 2, 0} : (float[]){6, 0, 2}), 3, 1e-5);
        ag_tape_free(tape);
    }
}

typedef struct {
    ag_tensor *input;
    double expected;
    int layers;
} ledger;

static double held_by(const ag_tensor *tensor)
{
    double sum = 0;
    for (int64_t i = 0; tensor->grad && i < ag_elements(tensor); i++)
        sum += tensor->grad[i];
    return sum;
}

static void check_total(void *context, const ag_node *node)
{
    ledger *books = context;
    double total = held_by(books->input);
    for (const ag_node *earlier = node->previous; earlier; earlier = earlier->previous)
        total += held_by(earlier->output);
    cr_expect(fabs(total / books->expected - 1) < 1e-3, "after %s, %g of %g is left", node->op->name, total,
              books->expected);
    books->layers++;
}

static ag_model *model_without_biases(const char *sequence)
{
    const char *text = ag_test_keep(ag_string(
        "{\"blocks\": [{\"channels\": 8, \"pool\": [1, 3]}, {\"channels\": 8, \"pool\": 2, \"pooling\": \"average\"}], "
        "\"sequence\": [%s], \"head\": [{\"size\": 9, \"activation\": \"relu\"}]}",
        sequence));
    ag_error error;
    ag_config *config = ag_config_parse(text, "test", &error);
    ag_model_spec spec = {.inputs = {{"features", AG_SHAPE(10, 13, 6), 0}}, .input_count = 1, .outputs = 5, .seed = 3};
    ag_model *model = ag_model_create(ag_config_root(config), &spec, &error);
    cr_assert(model, "%s", error.message);
    ag_config_free(config);
    for (ag_parameter *item = model->parameters.items; item < model->parameters.items + model->parameters.count;
         item++) {
        for (int64_t i = 0; strstr(item->name, "bias") && i < ag_elements(item->tensor); i++)
            item->tensor->data[i] = 0;
        if (strstr(item->name, "norm.weight"))
            item->tensor->data[1] = -0.7F;
    }
    return model;
}

static bool walk_model(const char *sequence, ledger *books, ag_error *error)
{
    ag_model *model = model_without_biases(sequence);
    ag_tape *tape = traced_tape();
    books->input = input_of(tape, ag_test_noise(2 * 10 * 13 * 6, 1), AG_SHAPE(2, 10, 13, 6));
    ag_tensor *scores = ag_sigmoid(tape, ag_model_forward(tape, model, &books->input));
    float *seed = ag_test_keep(AG_NEW(float, ag_elements(scores)));
    for (int64_t i = 2; i < ag_elements(scores); i += 5)
        books->expected += seed[i] = scores->data[i];
    ag_relevance walk = {.tape = tape, .epsilon = 1e-12F, .watch = check_total, .context = books};
    bool ok = ag_relevance_walk(&walk, scores, seed, error);
    if (ok)
        ag_assert_close(held_by(books->input), books->expected, 1e-3 * books->expected);
    ag_tape_free(tape);
    ag_model_free(model);
    return ok;
}

Test(relevance, is_conserved_layer_by_layer_without_biases)
{
    static const char *const SEQUENCES[] = {
        "{\"type\": \"lstm\", \"size\": 7, \"layers\": 2, \"gates\": \"hard_sigmoid\"}",
        "{\"type\": \"gru\", \"size\": 7, \"layers\": 2, \"activation\": \"tanh\", \"merge\": \"multiply\"}",
        "{\"type\": \"gru\", \"size\": 7, \"bidirectional\": false}",
    };
    for (int i = 0; i < AG_COUNT(SEQUENCES); i++) {
        ledger books = {0};
        ag_error error;
        cr_assert(walk_model(SEQUENCES[i], &books, &error), "%s", error.message);
        cr_expect_geq(books.layers, 14);
    }
}

Test(relevance, an_operation_without_a_rule_is_named)
{
    ag_error error;
    cr_assert_not(walk_model("{\"type\": \"attention\", \"heads\": 2}", &(ledger){0}, &error));
    ag_assert_contains(error.message, "layer_norm");
}
