/* The plan: the keys that all kinds of features share. */
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "spatial/features/kind.h"

#include <assert.h>
#include <string.h>

static const ag_feature_kind *const KINDS[] = {
    &ag_log_mel_intensity, &ag_amplitude_phase_difference,
    &ag_intensity,         &ag_magnitude_phase,
    &ag_intensity_cues,    &ag_gcc_phat,
    &ag_salsa_lite,        &ag_log_mel,
};

enum { MIN_FFT_SIZE = 16, MAX_FFT_SIZE = 16384 };

static const ag_feature_kind *read_kind(ag_section section)
{
    const char *names[AG_COUNT(KINDS) + 1] = {0};
    for (int i = 0; i < AG_COUNT(KINDS); i++)
        names[i] = KINDS[i]->name;
    return KINDS[ag_config_choice(section, "type", names)];
}

ag_channel_format ag_features_format(ag_section section)
{
    return read_kind(section)->format;
}

void ag_features_require_format(ag_section section, ag_channel_format format)
{
    const ag_feature_kind *kind = read_kind(section);
    if (kind->format == format)
        return;
    ag_text suitable = {0};
    for (int i = 0; i < AG_COUNT(KINDS); i++)
        if (KINDS[i]->format == format)
            ag_text_add(&suitable, "%s%s", suitable.size ? " or " : "", KINDS[i]->name);
    ag_config_reject(section, "type", "is \"%s\", which needs \"audio.format\" to be \"%s\"; for \"%s\", use %s",
                     kind->name, AG_CHANNEL_FORMAT_NAMES[kind->format], AG_CHANNEL_FORMAT_NAMES[format], suitable.data);
    free(suitable.data);
}

static ag_stft_options read_stft(ag_section section, ag_stft_options defaults)
{
    int size = ag_config_int(section, "fft_size", defaults.fft_size, MIN_FFT_SIZE, MAX_FFT_SIZE);
    if (size != ag_fft_good_size(size))
        ag_config_reject(section, "fft_size", "must be even, with no prime factor past 5; the next such size is %d",
                         ag_fft_good_size(size));
    int window = defaults.window_samples && size == defaults.fft_size ? defaults.window_samples : size;
    bool is_sine = defaults.window == AG_WINDOW_SINE;
    const char *const windows[] = {is_sine ? "sine" : "hann", is_sine ? "hann" : "sine", NULL};

    ag_stft_options stft = {.fft_size = size};
    stft.window_samples = ag_config_int(section, "window_samples", window, 2, size);
    stft.hop_samples = ag_config_int(section, "hop_samples", defaults.hop_samples, 1, MAX_FFT_SIZE);
    stft.window =
        strcmp(windows[ag_config_choice(section, "window", windows)], "sine") == 0 ? AG_WINDOW_SINE : AG_WINDOW_HANN;
    return stft;
}

static void read_bins(ag_features *features, ag_section section)
{
    double nyquist_hz = features->rate_hz / 2.0;
    double usual_hz = features->kind->max_hz > 0 ? AG_MIN(features->kind->max_hz, nyquist_hz) : nyquist_hz;
    features->max_hz = ag_config_number(section, "max_hz", usual_hz, 0, nyquist_hz);
    features->bins = 1 + (int)(features->max_hz * features->stft.fft_size / features->rate_hz);
    features->layout.bands = features->bins;
    features->band_hz = AG_NEW(double, features->bins);
    for (int bin = 0; bin < features->bins; bin++)
        features->band_hz[bin] = (double)bin * features->rate_hz / features->stft.fft_size;
}

bool ag_config_is_causal(ag_config *config)
{
    return cJSON_IsTrue(ag_json_get(ag_json_get(ag_config_root(config).node, "model"), "causal"));
}

ag_features *ag_features_new(ag_section section, int order, int rate_hz, ag_error *error)
{
    ag_features *features = AG_NEW(ag_features, 1);
    const ag_feature_kind *kind = features->kind = read_kind(section);
    bool of_field = kind->format == AG_CHANNELS_AMBISONICS;
    if (of_field && order < 1)
        ag_config_reject(section, NULL, "need Ambisonics of first order or higher; raise \"audio.order\"");
    order = AG_MAX(order, 1);
    features->layout.format = kind->format;
    features->rate_hz = rate_hz;
    features->upscales = of_field && ag_config_has(section, "upscale");
    features->causal = ag_config_is_causal(section.config);
    if (features->upscales && features->causal)
        ag_config_reject(section, "upscale", "looks ahead, but the model is causal; leave it out");
    if (features->upscales) {
        features->upscale = ag_upscale_read(ag_config_section(section, "upscale"), order, rate_hz);
        features->layout.context_samples = ag_upscale_context(&features->upscale);
        order = features->upscale.higher_order;
    }
    features->audio_channels = ag_channel_count(kind->format, order);
    features->stft = read_stft(section, kind->stft);
    features->normalize_level = kind->has_no_level || ag_config_bool(section, "normalize_level", false);
    features->layout.standardize = ag_config_bool(section, "standardize", kind->standardize);
    features->layout.hop_samples = features->stft.hop_samples;
    features->layout.context_samples += features->stft.fft_size / 2;
    read_bins(features, section);
    kind->configure(features, section);
    if (features->decibel_channels)
        features->range_db = ag_config_number(section, "range_db", 80, 1, 1000);
    if (!ag_config_ok(section, error)) {
        ag_features_free(features);
        return NULL;
    }
    return features;
}

void ag_features_free(ag_features *features)
{
    if (!features)
        return;
    free(features->band_hz);
    free(features->mean);
    free(features->scale);
    free(features->tables);
    free(features->lag_weights);
    free(features);
}

ag_feature_layout ag_features_layout(const ag_features *features)
{
    return features->layout;
}

double ag_features_band_hz(const ag_features *features, int band)
{
    assert(band >= 0 && band < features->layout.bands);
    return features->band_hz[band];
}

void ag_features_set_statistics(ag_features *features, const float *mean, const float *deviation)
{
    int width = features->layout.bands * features->layout.channels;
    if (!features->mean) {
        features->mean = AG_NEW(float, width);
        features->scale = AG_NEW(float, width);
    }
    for (int i = 0; i < width; i++) {
        features->mean[i] = mean[i];
        features->scale[i] = deviation[i] > 0 ? 1 / deviation[i] : 1;
    }
}
