/* From audio to features, a tile of frames at a time. */
#include "base/memory.h"
#include "kernels/signal/fourier.h"
#include "spatial/features/kind.h"
#include "spatial/features/stages.h"
#include "spatial/signal/level.h"

#include <assert.h>
#include <math.h>
#include <string.h>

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
    ag_band_memory *memory;      /* [bands] */
    double energy;               /* of the samples heard so far, over all channels */
    int64_t heard;
    ag_running_level level; /* in place of those two, for a causal model */
};

static void begin_signal(ag_feature_workspace *workspace)
{
    for (int64_t i = 0; i < workspace->width; i++)
        workspace->floor[i] = -INFINITY;
    memset(workspace->memory, 0, workspace->features->layout.bands * sizeof *workspace->memory);
    workspace->energy = 0;
    workspace->heard = 0;
    workspace->level = (ag_running_level){0};
}

ag_feature_workspace *ag_feature_workspace_new(const ag_features *features, int64_t max_length)
{
    ag_feature_workspace *workspace = AG_NEW(ag_feature_workspace, 1);
    ag_stft *stft = ag_stft_new(features->stft);
    int64_t width = (int64_t)features->layout.bands * features->layout.channels;
    int64_t tile_floats = ag_stft_tile_floats(stft), spectra_floats = (features->audio_channels + 1) * tile_floats;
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
        .memory = AG_NEW(ag_band_memory, features->layout.bands),
    };
    for (int64_t i = 0; i < width; i++)
        workspace->ones[i] = 1;
    begin_signal(workspace);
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
    free(workspace->memory);
    free(workspace);
}

/* The samples from *first on that the features are made of: the audio's own, or their upscaled copy. */
static ag_audio source_of(ag_feature_workspace *workspace, const ag_audio *audio, int64_t *first, int64_t count)
{
    if (!workspace->upscaler) {
        assert(audio->channels >= workspace->features->audio_channels);
        return *audio;
    }
    ag_audio upscaled = workspace->upscaled;
    assert(count <= upscaled.length);
    upscaled.length = AG_MAX(count, 0);
    if (count > 0)
        ag_upscale(workspace->upscaler, &upscaled, audio, *first);
    *first = 0;
    return upscaled;
}

/* The energy of all channels together does not change when the field is rotated. */
static void add_level(ag_feature_workspace *workspace, const ag_audio *source, int64_t first, int64_t count)
{
    for (int channel = 0; channel < workspace->features->audio_channels && count > 0; channel++) {
        const float *samples = ag_audio_channel(source, channel) + first;
        workspace->energy += workspace->spectral->dot(samples, samples, count);
        workspace->heard += count;
    }
}

void ag_features_hear(ag_feature_workspace *workspace, const ag_audio *audio, int64_t first, int64_t count)
{
    ag_audio source = source_of(workspace, audio, &first, count);
    add_level(workspace, &source, first, count);
}

static float normalising_gain(double mean_square)
{
    return mean_square > 0 ? (float)fmin(NORMAL_RMS / sqrt(mean_square), MAX_GAIN) : 1;
}

/* Scales each of a tile's frames by the level up to that frame. */
static void normalise_frames(ag_feature_workspace *workspace, const ag_audio *source, int64_t centre, int frames)
{
    const ag_features *features = workspace->features;
    const ag_spectra *spectra = &workspace->spectra;
    const int lanes = ag_stft_lanes(workspace->stft), size = features->stft.fft_size, hop = features->stft.hop_samples;
    float *gains = workspace->rows; /* free until the tile is computed */
    for (int lane = 0; lane < lanes; lane++, centre += hop) {
        int64_t first = AG_MAX(centre - size / 2, 0), count = AG_MIN(centre + size / 2, source->length) - first;
        workspace->energy = 0;
        add_level(workspace, source, first, lane < frames ? count : 0);
        gains[lane] = normalising_gain(ag_running_level_add(
            &workspace->level, workspace->energy / size / spectra->channels, (double)hop / features->rate_hz));
    }
    for (float *row = spectra->tiles; row < spectra->tiles + spectra->channels * spectra->tile_floats; row += lanes) {
#pragma omp simd
        for (int lane = 0; lane < lanes; lane++)
            row[lane] *= gains[lane];
    }
}

/* With `whole`, the frames are all of the signal, and its level is taken from them. */
static void transform(ag_feature_workspace *workspace, float *out, const ag_audio *audio, int64_t first_sample,
                      int64_t frames, bool whole)
{
    const ag_features *features = workspace->features;
    int64_t reach = features->stft.fft_size / 2, first = AG_MAX(first_sample - reach, 0);
    int64_t count = AG_MIN(first_sample + (frames - 1) * features->stft.hop_samples + reach, audio->length) - first;
    first_sample -= first;
    ag_audio source = source_of(workspace, audio, &first, count);
    first_sample += first;
    if (whole && features->normalize_level)
        add_level(workspace, &source, first, count);
    bool measured = !features->causal && workspace->heard > 0;
    float gain = measured ? normalising_gain(workspace->energy / (double)workspace->heard) : 1;
    const ag_spectra *spectra = &workspace->spectra;
    int lanes = ag_stft_lanes(workspace->stft);
    for (int64_t frame = 0; frame < frames; frame += lanes) {
        for (int channel = 0; channel < spectra->channels; channel++)
            ag_stft_analyse(workspace->stft, spectra->tiles + channel * spectra->tile_floats,
                            ag_audio_channel(&source, channel), source.length,
                            first_sample + frame * features->stft.hop_samples, gain);
        if (features->causal && features->normalize_level)
            normalise_frames(workspace, &source, first_sample + frame * features->stft.hop_samples,
                             (int)AG_MIN(lanes, frames - frame));
        features->kind->compute(features, workspace->spectral, workspace->rows, spectra);
        workspace->fourier->to_frames(out + frame * workspace->width, workspace->rows, lanes, workspace->width,
                                      AG_MIN(lanes, frames - frame));
    }
}

void ag_features_raw(ag_feature_workspace *workspace, float *out, const ag_audio *audio, int64_t first_sample,
                     int64_t frames)
{
    transform(workspace, out, audio, first_sample, frames, false);
}

static void raise_floors(ag_feature_workspace *workspace, const float *values, int64_t frames)
{
    const ag_features *features = workspace->features;
    int channels = features->layout.channels;
    float *maxima = workspace->rows; /* free between tiles */
    workspace->spectral->column_maxima(maxima, values, frames, workspace->width);
    for (int channel = 0; channel < features->decibel_channels; channel++) {
        float peak = -INFINITY;
        int end = features->shares_peak ? features->decibel_channels : channel + 1;
        for (int other = features->shares_peak ? 0 : channel; other < end; other++)
            for (int64_t i = other; i < workspace->width; i += channels)
                peak = AG_MAX(peak, maxima[i]);
        for (int64_t i = channel; i < workspace->width; i += channels)
            workspace->floor[i] = AG_MAX(workspace->floor[i], peak - (float)features->range_db);
    }
}

void ag_features_survey(ag_feature_workspace *workspace, const float *values, int64_t frames)
{
    const ag_features *features = workspace->features;
    if (features->decibel_channels)
        raise_floors(workspace, values, frames);
    if (features->kind->survey)
        features->kind->survey(features, workspace->memory, values, frames);
}

void ag_features_finish(ag_feature_workspace *workspace, float *values, int64_t frames)
{
    const ag_features *features = workspace->features;
    if (features->decibel_channels || features->mean)
        workspace->spectral->standardise(values, workspace->floor, features->mean ? features->mean : workspace->zeros,
                                         features->mean ? features->scale : workspace->ones, frames, workspace->width);
    if (features->kind->finish)
        features->kind->finish(features, workspace->memory, values, frames);
}

void ag_features_continue(ag_feature_workspace *workspace, float *out, const ag_audio *audio, int64_t first_sample,
                          int64_t frames)
{
    assert(workspace->features->causal);
    transform(workspace, out, audio, first_sample, frames, false);
    for (float *frame = out; frame < out + frames * workspace->width; frame += workspace->width) {
        ag_features_survey(workspace, frame, 1);
        ag_features_finish(workspace, frame, 1);
    }
}

void ag_features_compute(ag_feature_workspace *workspace, float *out, const ag_audio *audio, int64_t first_sample,
                         int64_t frames)
{
    if (frames <= 0)
        return;
    begin_signal(workspace);
    if (workspace->features->causal) {
        ag_features_continue(workspace, out, audio, first_sample, frames);
        return;
    }
    transform(workspace, out, audio, first_sample, frames, true);
    ag_features_survey(workspace, out, frames);
    ag_features_finish(workspace, out, frames);
}
