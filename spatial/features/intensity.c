/* Active and reactive intensity over energy, in N3D (Perotin et al. 2019, eq. 7), in ACN order: y, z, x. */
#include "base/memory.h"
#include "spatial/features/kind.h"

#include <math.h>

static void configure(ag_features *features, ag_section section)
{
    (void)section;
    features->layout.channels = 2 * (features->audio_channels - 1);
    float *to_n3d = features->tables = AG_NEW(float, features->audio_channels);
    for (int channel = 0; channel < features->audio_channels; channel++)
        to_n3d[channel] = (float)sqrt(2 * floor(sqrt(channel)) + 1);
}

static void compute(const ag_features *features, const ag_spectral_table *kernels, float *rows,
                    const ag_spectra *spectra)
{
    kernels->complex_intensity(rows, spectra, features->tables);
}

const ag_feature_kind ag_intensity = {
    .name = "intensity",
    .stft = {.fft_size = 1024, .hop_samples = 512, .window = AG_WINDOW_SINE},
    .has_no_level = true,
    .configure = configure,
    .compute = compute,
};
