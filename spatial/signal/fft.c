#include "spatial/signal/fft.h"

#include "base/memory.h"

#include <assert.h>
#include <kiss_fftr.h>

_Static_assert(sizeof(kiss_fft_cpx) == sizeof(ag_complex), "KISS FFT must be its float build");

struct ag_fft {
    int size;
    kiss_fftr_cfg forward, inverse;
};

int ag_fft_good_size(int size)
{
    return kiss_fftr_next_fast_size_real(AG_MAX(size, 2));
}

static kiss_fftr_cfg new_direction(int size, int is_inverse)
{
    size_t bytes = 0;
    kiss_fftr_alloc(size, is_inverse, NULL, &bytes);
    return kiss_fftr_alloc(size, is_inverse, ag_allocate(bytes, 1), &bytes);
}

ag_fft *ag_fft_new(int size)
{
    assert(size >= 2 && size % 2 == 0);
    ag_fft *fft = AG_NEW(ag_fft, 1);
    *fft = (ag_fft){.size = size, .forward = new_direction(size, 0), .inverse = new_direction(size, 1)};
    return fft;
}

void ag_fft_free(ag_fft *fft)
{
    if (!fft)
        return;
    free(fft->forward);
    free(fft->inverse);
    free(fft);
}

void ag_fft_forward(ag_fft *fft, ag_complex *spectrum, const float *samples)
{
    kiss_fftr(fft->forward, samples, (kiss_fft_cpx *)spectrum);
}

void ag_fft_inverse(ag_fft *fft, float *samples, const ag_complex *spectrum)
{
    kiss_fftri(fft->inverse, (const kiss_fft_cpx *)spectrum, samples);
    float scale = 1.0F / (float)fft->size;
    for (int i = 0; i < fft->size; i++)
        samples[i] *= scale;
}
