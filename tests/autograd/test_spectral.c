#include "autograd/conv.h"
#include "autograd/sequence.h"
#include "autograd/spectral.h"
#include "autograd/views.h"
#include "tests/support/gradient_check.h"
#include "tests/support/support.h"

static ag_tensor *group_norm(ag_tape *tape, ag_tensor *const *inputs, const void *options)
{
    return ag_group_norm(tape, inputs[0], inputs[1], inputs[2], *(const ag_group_norm_options *)options);
}

static ag_tensor *complex_mix(ag_tape *tape, ag_tensor *const *inputs, const void *context)
{
    (void)context;
    return ag_complex_mix(tape, inputs[0], inputs[1]);
}

static ag_tensor *inverse_stft(ag_tape *tape, ag_tensor *const *inputs, const void *stft)
{
    return ag_inverse_stft(tape, inputs[0], (ag_stft *)stft, 21);
}

Test(group_norm, gradients_match_finite_differences)
{
    ag_random random = ag_random_at(1, 0);
    for (int groups = 1; groups <= 6; groups += groups) {
        /* With ReLU, the offsets keep each channel well to one side of the kink. */
        ag_group_norm_options options = {groups, 1e-5F, .relu = groups == 2};
        ag_tensor *bias = random_tensor(&random, AG_SHAPE(20), 3, 4, true);
        for (int channel = 0; channel < 20; channel += 3)
            bias->data[channel] *= -1;
        expect_gradients(group_norm, &options,
                         .inputs = {random_tensor(&random, AG_SHAPE(2, 5, 14, 20), -1, 2, true),
                                    random_tensor(&random, AG_SHAPE(20), 0.5, 1, true), bias});
    }
}

Test(group_norm, each_group_of_each_example_gets_zero_mean_and_unit_variance)
{
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){0});
    ag_tensor *inputs[] = {ag_wrap(tape, (float[]){1, 3, 10, 10, 7, 5, 0, 8}, AG_SHAPE(2, 1, 4)),
                           ag_wrap(tape, (float[]){1, 1, 1, 2}, AG_SHAPE(4)),
                           ag_wrap(tape, (float[]){0, 0, 0, 5}, AG_SHAPE(4))};
    const float expected[] = {-1, 1, 0, 5, 1, -1, -1, 7};
    ag_assert_all_close(group_norm(tape, inputs, &(ag_group_norm_options){2, 1e-5F, false})->data, expected, 8, 1e-4);
    ag_tape_free(tape);
}

Test(spectral, complex_mixing_multiplies_complex_numbers_and_has_their_gradients)
{
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){0});
    ag_tensor *row = ag_wrap(tape, (float[]){1, 0, 2, 1}, AG_SHAPE(1, 4)),
              *column = ag_wrap(tape, (float[]){3, 5, 4, 0}, AG_SHAPE(1, 4));
    const float expected[] = {-5, 15}; /* (1 + 2i)(3 + 4i) + 5i */
    ag_assert_all_close(ag_complex_mix(tape, row, column)->data, expected, 2, 1e-6);
    ag_tape_free(tape);
    ag_random random = ag_random_at(2, 0);
    expect_gradients(complex_mix, .inputs = {random_tensor(&random, AG_SHAPE(2, 3, 24), -1, 1, true),
                                             random_tensor(&random, AG_SHAPE(2, 3, 6), -1, 1, true)});
}

Test(spectral, the_inverse_stft_undoes_the_forward_one_and_has_a_gradient)
{
    ag_stft *stft = ag_stft_new((ag_stft_options){.fft_size = 16, .window_samples = 8, .hop_samples = 4});
    const float *samples = ag_test_noise(21, 1);
    ag_complex spectrum[6 * 9];
    ag_stft_forward(stft, spectrum, samples, 21);
    ag_tape *tape = ag_tape_create();
    ag_tape_begin(tape, (ag_step){0});
    ag_tensor *spectra = ag_transpose(tape, ag_wrap(tape, &spectrum->re, AG_SHAPE(1, 6, 9, 2)), 1, 2);
    ag_assert_all_close(inverse_stft(tape, &spectra, stft)->data, samples, 21, 1e-5);
    ag_tape_free(tape);
    ag_random random = ag_random_at(3, 0);
    expect_gradients(inverse_stft, stft, .inputs = {random_tensor(&random, AG_SHAPE(2, 9, 6, 4), -1, 1, true)},
                     .probes = 40);
    ag_stft_free(stft);
}

static ag_tensor *attention(ag_tape *tape, ag_tensor *const *inputs, const void *context)
{
    (void)context;
    return ag_attention(tape, inputs[0], inputs[1], inputs[2], (ag_attention_options){.heads = 2});
}

Test(cross_attention, values_may_be_narrower_or_wider_than_the_keys)
{
    ag_random random = ag_random_at(4, 0);
    for (int width = 6; width <= 70; width += 64)
        expect_gradients(attention, .inputs = {random_tensor(&random, AG_SHAPE(2, 5, 36), -1, 1, true),
                                               random_tensor(&random, AG_SHAPE(2, 67, 36), -1, 1, true),
                                               random_tensor(&random, AG_SHAPE(2, 67, width), -1, 1, true)});
}
