/* One step through every elementwise, row, cell and attention kernel, at sizes that are odd and large enough to share.
 */
#include "autograd/losses.h"
#include "autograd/ops.h"
#include "autograd/optim/optimizer.h"
#include "base/memory.h"
#include "kernels/isa.h"
#include "layers/attention.h"
#include "layers/norm.h"
#include "layers/recurrent.h"
#include "tests/support/support.h"

#include <omp.h>

enum { BATCH = 13, STEPS = 67, WIDTH = 38 };

static ag_tensor *loss_of(ag_tape *tape, ag_parameters *set)
{
    ag_recurrent_spec cells = {AG_GRU, WIDTH, WIDTH / 2, .layers = 1, .options = {.directions = 2}};
    ag_recurrent_layer gru = ag_recurrent_layer_create(set, "gru", cells);
    cells.cell = AG_LSTM;
    ag_recurrent_layer lstm = ag_recurrent_layer_create(set, "lstm", cells);
    ag_attention_layer attention = ag_attention_layer_create(set, "attention", WIDTH, (ag_attention_options){2, 0.1F});
    ag_norm_layer norm = ag_norm_layer_create(set, "norm", WIDTH);
    ag_tensor *in = ag_wrap(tape, ag_test_noise(BATCH * STEPS * WIDTH, 1), AG_SHAPE(BATCH, STEPS, WIDTH));

    ag_tensor *x = ag_recurrent_layer_forward(tape, &lstm, ag_recurrent_layer_forward(tape, &gru, in));
    x = ag_norm_layer_forward(tape, &norm, ag_add(tape, x, ag_attention_layer_forward(tape, &attention, x)));
    x = ag_subtract(tape, ag_dropout(tape, ag_tanh(tape, x), 0.2F), ag_log(tape, ag_softmax(tape, x)));
    x = ag_divide(tape, ag_sqrt(tape, ag_exp(tape, x)), ag_slice(tape, ag_sigmoid(tape, x), -1, 3, 1));
    return ag_add(tape, ag_mse_loss(tape, x, in), ag_bce_with_logits(tape, x, ag_sigmoid(tape, in)));
}

/* The loss, then every weight's first moment, which is its clipped gradient times 0.1. */
static float *step_on(ag_isa isa, int threads, int64_t *count)
{
    ag_isa_force(isa);
    omp_set_num_threads(threads);
    ag_parameters set = {0};
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){.gradients = true, .training = true});
    ag_tensor *loss = loss_of(tape, &set);
    float *results = ag_test_keep(AG_NEW(float, 1 + set.values));
    results[0] = logf(*loss->data);
    ag_backward(tape, loss, 1);

    ag_optimizer_options options = {.betas = {0.9, 0.999}, .epsilon = 1e-8, .clip_norm = 10};
    ag_optimizer *optimizer = ag_parameters_optimizer(&set, options);
    cr_assert(ag_optimizer_step(optimizer, 0.01) > options.clip_norm);
    *count = 1;
    for (int i = 0; i < optimizer->count; i++) {
        int64_t elements = ag_elements(optimizer->parameters[i].tensor);
        memcpy(results + *count, optimizer->first_moment[i], sizeof(float) * elements);
        *count += elements;
    }
    ag_optimizer_free(optimizer);
    ag_tape_free(tape);
    ag_parameters_free(&set);
    return results;
}

Test(instruction_sets, each_on_several_threads_agrees_with_portable_c_on_one)
{
    int64_t count;
    const float *expected = step_on(AG_ISA_C, 1, &count);
    for (ag_isa isa = AG_ISA_C; isa <= ag_isa_best(); isa++) {
        const float *found = step_on(isa, 3, &count);
        ag_assert_all_close(found, expected, count, 1e-5);
    }
    for (int threads = 16; threads <= 64; threads *= 4)
        ag_assert_all_close(step_on(ag_isa_best(), threads, &count), expected, count, 1e-5);
}
