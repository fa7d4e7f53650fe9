/* Each channel's amplitude, and the phase of each other channel against the omnidirectional one: the seven channels of
 * Falcón-Pérez et al. (2022) at first order. */
#include "spatial/features/kind.h"

static void configure(ag_features *features, ag_section section)
{
    features->layout.channels = 2 * features->audio_channels - 1;
    features->decibel_channels = ag_config_bool(section, "log", false) ? features->audio_channels : 0;
}

static void compute(const ag_features *features, const ag_spectral_table *kernels, float *rows,
                    const ag_spectra *spectra)
{
    kernels->polar(rows, spectra, features->decibel_channels > 0, true);
}

const ag_feature_kind ag_amplitude_phase_difference = {
    .name = "amplitude_phase_difference",
    .stft = {.fft_size = 512, .hop_samples = 240},
    .configure = configure,
    .compute = compute,
};
