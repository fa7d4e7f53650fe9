/* The inverse is linear, so its backward rule is its adjoint. Like the features, it lies outside an exported graph. */
#include "autograd/op.h"
#include "autograd/spectral.h"

/* One signal's values, which the transform wants as [frames][bins][re, im]. */
typedef struct {
    ag_shape shape;
    int64_t offset, stride[3], dense[3];
} signal_view;

static signal_view view_of(ag_shape spectra, const int64_t *stride, int signal)
{
    int bins = spectra.size[1], channels = spectra.size[3] / 2;
    return (signal_view){AG_SHAPE(spectra.size[2], bins, 2),
                         signal / channels * stride[0] + signal % channels * stride[3],
                         {stride[2], stride[1], channels * stride[3]},
                         {2 * bins, 2, 1}};
}

static void backward(ag_tape *tape, const ag_node *node, float *grad_out)
{
    ag_stft *stft = *(ag_stft *const *)node->state;
    ag_shape shape = node->inputs[0]->shape;
    int64_t length = ag_columns(node->output), stride[AG_MAX_RANK];
    ag_contiguous_strides(stride, shape);
    float *grad = ag_grad(tape, node->inputs[0]);
    ag_complex *spectrum = AG_SCRATCH(tape, ag_complex, (size_t)shape.size[1] * shape.size[2]);
    for (int signal = 0; signal < ag_rows(node->output); signal++) {
        signal_view view = view_of(shape, stride, signal);
        ag_stft_inverse_adjoint(stft, spectrum, grad_out + signal * length, length);
        ag_strided_copy(grad + view.offset, view.stride, &spectrum->re, view.dense, view.shape, true);
    }
}

static const ag_op INVERSE_STFT = {
    .name = "inverse_stft", .backward = backward, .ignores_inputs = true, .ignores_output = true};

ag_tensor *ag_inverse_stft(ag_tape *tape, ag_tensor *spectra, ag_stft *stft, int length)
{
    assert(ag_size(spectra, 1) == ag_stft_bins(stft) && ag_size(spectra, 2) == ag_stft_frames(stft, length));
    ag_tensor *out = ag_empty(tape, AG_SHAPE(ag_size(spectra, 0), ag_columns(spectra) / 2, length));
    ag_complex *spectrum = AG_SCRATCH(tape, ag_complex, (size_t)ag_size(spectra, 1) * ag_size(spectra, 2));
    for (int signal = 0; signal < ag_rows(out); signal++) {
        signal_view view = view_of(spectra->shape, spectra->stride, signal);
        ag_strided_copy(&spectrum->re, view.dense, spectra->data + view.offset, view.stride, view.shape, false);
        ag_stft_inverse(stft, out->data + (int64_t)signal * length, spectrum, length);
    }
    return ag_record_with(tape, &INVERSE_STFT, out, stft, spectra);
}
