/* From audio to features, a tile of frames at a time. */
#include "base/memory.h"
#include "kernels/fourier.h"
#include "spatial/features/kind.h"

#include <assert.h>
#include <math.h>

#define NORMAL_RMS 0.1
#define MAX_GAIN 1e37 /* stays a float, however faint the input */

struct ag_feature_workspace {
    const ag_features *features;
    const ag_fourier_table *fourier;
    const ag_spectral_table *spectral;
    ag_upscaler *upscaler; /* or NULL */
    ag_audio upscaled;
    ag_stft *stft;
    ag_spectra spectra;
    int64_t width;               /* bands * channels */
    float *rows;                 /* [width][lane], after the spectra in one allocation */
    float *floor, *zeros, *ones; /* [width] */
};

ag_feature_workspace *ag_feature_workspace_new(const ag_features *features, int64_t max_length)
{
    ag_feature_workspace *workspace = AG_NEW(ag_feature_workspace, 1);
    ag_stft *stft = ag_stft_new(features->stft);
    int64_t width = (int64_t)features->layout.bands * features->layout.channels;
    int64_t tile_floats = ag_stft_tile_floats(stft), spectra_floats = features->audio_channels * tile_floats;
    float *memory = ag_allocate_contiguous(spectra_floats + ag_stft_lanes(stft) * width, sizeof(float));
    *workspace = (ag_feature_workspace){
        .features = features,
        .fourier = ag_fourier_kernels(),
        .spectral = ag_spectral_kernels(),
        .stft = stft,
        .spectra = {.tiles = memory,
                    .tile_floats = tile_floats,
                    .channels = features->audio_channels,
                    .bins = features->bins},
        .width = width,
        .rows = memory + spectra_floats,
        .floor = AG_NEW(float, width),
        .zeros = AG_NEW(float, width),
        .ones = AG_NEW(float, width),
    };
    for (int64_t i = 0; i < width; i++) {
        workspace->floor[i] = -INFINITY;
        workspace->ones[i] = 1;
    }
    if (features->upscales) {
        workspace->upscaler = ag_upscaler_new(&features->upscale);
        workspace->upscaled = ag_audio_new(features->audio_channels, max_length, features->rate_hz);
    }
    return workspace;
}

void ag_feature_workspace_free(ag_feature_workspace *workspace)
{
    if (!workspace)
        return;
    ag_upscaler_free(workspace->upscaler);
    ag_audio_free(&workspace->upscaled);
    ag_stft_free(workspace->stft);
    free(workspace->spectra.tiles);
    free(workspace->floor);
    free(workspace->zeros);
    free(workspace->ones);
    free(workspace);
}

/* The energy of all channels together does not change when the field is rotated. */
static float normalising_gain(const ag_feature_workspace *workspace, const ag_audio *audio, int64_t first,
                              int64_t count)
{
    int channels = workspace->features->audio_channels;
    double energy = 0;
    for (int channel = 0; channel < channels && count > 0; channel++) {
        const float *samples = ag_audio_channel(audio, channel) + first;
        energy += workspace->spectral->dot(samples, samples, count);
    }
    return energy > 0 ? (float)fmin(NORMAL_RMS / sqrt(energy / (double)(count * channels)), MAX_GAIN) : 1;
}

static void find_floors(ag_feature_workspace *workspace, const float *values, int64_t frames)
{
    const ag_features *features = workspace->features;
    int channels = features->layout.channels;
    workspace->spectral->column_maxima(workspace->floor, values, frames, workspace->width);
    for (int channel = 0; channel < channels; channel++) {
        float peak = -INFINITY;
        for (int64_t i = channel; i < workspace->width && channel < features->decibel_channels; i += channels)
            peak = AG_MAX(peak, workspace->floor[i]);
        for (int64_t i = channel; i < workspace->width; i += channels)
            workspace->floor[i] = peak - (float)features->range_db;
    }
}

void ag_features_compute(ag_feature_workspace *workspace, float *out, const ag_audio *audio, int64_t first_sample,
                         int64_t frames)
{
    const ag_features *features = workspace->features;
    if (frames <= 0)
        return;
    int64_t reach = features->stft.fft_size / 2, first = AG_MAX(first_sample - reach, 0);
    int64_t count = AG_MIN(first_sample + (frames - 1) * features->stft.hop_samples + reach, audio->length) - first;
    ag_audio upscaled = workspace->upscaled;
    if (workspace->upscaler) {
        assert(count <= upscaled.length);
        upscaled.length = AG_MAX(count, 0);
        if (count > 0)
            ag_upscale(workspace->upscaler, &upscaled, audio, first);
        audio = &upscaled;
        first_sample -= first;
        first = 0;
    }
    assert(audio->channels >= features->audio_channels);
    float gain = features->normalize_level ? normalising_gain(workspace, audio, first, count) : 1;
    const ag_spectra *spectra = &workspace->spectra;
    int lanes = ag_stft_lanes(workspace->stft);
    for (int64_t frame = 0; frame < frames; frame += lanes) {
        for (int channel = 0; channel < spectra->channels; channel++)
            ag_stft_analyse(workspace->stft, spectra->tiles + channel * spectra->tile_floats,
                            ag_audio_channel(audio, channel), audio->length,
                            first_sample + frame * features->stft.hop_samples, gain);
        features->kind->compute(features, workspace->spectral, workspace->rows, spectra);
        workspace->fourier->to_frames(out + frame * workspace->width, workspace->rows, lanes, workspace->width,
                                      AG_MIN(lanes, frames - frame));
    }
    if (features->decibel_channels)
        find_floors(workspace, out, frames);
    if (features->decibel_channels || features->mean)
        workspace->spectral->standardise(out, workspace->floor, features->mean ? features->mean : workspace->zeros,
                                         features->mean ? features->scale : workspace->ones, frames, workspace->width);
    if (features->kind->finish)
        features->kind->finish(features, out, frames);
}
