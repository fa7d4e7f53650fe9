#include "autograd/losses.h"
#include "base/memory.h"
#include "tests/support/gradient_check.h"
#include "tests/support/support.h"

typedef ag_tensor *loss_op(ag_tape *, ag_tensor *, ag_tensor *);

static ag_tensor *run(ag_tape *tape, ag_tensor *const *inputs, const void *context)
{
    return (*(loss_op *const *)context)(tape, inputs[0], inputs[1]);
}

static float value_of(loss_op *loss, const float *estimate, const float *target, int count)
{
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){0});
    float value = *loss(tape, ag_wrap(tape, estimate, AG_SHAPE(count)), ag_wrap(tape, target, AG_SHAPE(count)))->data;
    ag_tape_free(tape);
    return value;
}

Test(losses, values_follow_their_definitions)
{
    enum { COUNT = 40003 };
    const float *estimate = ag_test_noise(COUNT, 1);
    float *target = ag_test_noise(COUNT, 2);
    double squared = 0, absolute = 0, entropy = 0;
    for (int i = 0; i < COUNT; i++) {
        target[i] = fminf(fabsf(target[i]), 1);
        double error = estimate[i] - target[i], chance = 1 / (1 + exp(-(double)estimate[i]));
        squared += error * error / COUNT;
        absolute += fabs(error) / COUNT;
        entropy -= (target[i] * log(chance) + (1 - target[i]) * log(1 - chance)) / COUNT;
    }
    ag_assert_close(value_of(ag_mse_loss, estimate, target, COUNT), squared, 1e-6);
    ag_assert_close(value_of(ag_l1_loss, estimate, target, COUNT), absolute, 1e-6);
    ag_assert_close(value_of(ag_bce_with_logits, estimate, target, COUNT), entropy, 1e-6);
}

Test(losses, cross_entropy_keeps_its_digits_at_extreme_logits)
{
    ag_assert_close(value_of(ag_bce_with_logits, (float[]){-500}, (float[]){1}, 1), 500, 1e-4);
    ag_assert_close(value_of(ag_bce_with_logits, (float[]){-20}, (float[]){0}, 1) / exp(-20), 1, 1e-5);
}

static ag_tensor *adpit_with_distance(ag_tape *tape, ag_tensor *estimate, ag_tensor *target)
{
    return ag_adpit_loss(tape, estimate, target, (ag_adpit_layout){.tracks = 3, .values = 4, .classes = 1});
}

Test(losses, gradients_match_finite_differences)
{
    static loss_op *const LOSSES[] = {ag_mse_loss, ag_l1_loss, ag_bce_with_logits, adpit_with_distance};
    ag_random random = ag_random_at(1, 0);
    for (int i = 0; i < AG_COUNT(LOSSES); i++)
        expect_gradients(.forward = run, .context = &LOSSES[i],
                         .inputs = {random_tensor(&random, AG_SHAPE(3, 12), -2, 2, true),
                                    random_tensor(&random, AG_SHAPE(3, 12), 0, 1, false)});
}

#define A 1, 0, 0, 2
#define B 0, 1, 0, 3
#define C 0, 0, -1, 1
#define NONE 0, 0, 0, 0

Test(losses, adpit_accepts_any_order_and_duplicates_but_no_omission)
{
    const struct {
        float estimate[12], target[12], squared_error;
    } cases[] = {
        {{NONE, NONE, NONE}, {NONE, NONE, NONE}, 0},
        {{A, NONE, NONE}, {NONE, NONE, NONE}, 5},
        {{A, A, A}, {NONE, A, NONE}, 0},
        {{A, NONE, NONE}, {A, NONE, NONE}, 10},
        {{B, A, B}, {A, B, NONE}, 0},
        {{A, A, B}, {A, NONE, B}, 0},
        {{A, A, A}, {A, B, NONE}, 3},
        {{C, A, B}, {A, B, C}, 0},
        {{A, A, B}, {A, B, C}, 3},
    };
    for (int i = 0; i < AG_COUNT(cases); i++)
        ag_assert_close(12 * value_of(adpit_with_distance, cases[i].estimate, cases[i].target, 12),
                        cases[i].squared_error, 1e-5);
}
