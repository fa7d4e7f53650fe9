/* Each channel's magnitude and phase: the eight channels that Perotin et al. (2019) compare intensity with. */
#include "spatial/features/kind.h"

static void configure(ag_features *features, ag_section section)
{
    features->layout.channels = 2 * features->audio_channels;
    features->decibel_channels = ag_config_bool(section, "log", false) ? features->audio_channels : 0;
}

static void compute(const ag_features *features, const ag_spectral_table *kernels, float *rows,
                    const ag_spectra *spectra)
{
    kernels->polar(rows, spectra, features->decibel_channels > 0, false);
}

const ag_feature_kind ag_magnitude_phase = {
    .name = "magnitude_phase",
    .stft = {.fft_size = 1024, .hop_samples = 512, .window = AG_WINDOW_SINE},
    .configure = configure,
    .compute = compute,
};
