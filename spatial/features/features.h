/* What a network sees of its audio: the config's `features` section (docs/config/features.md).
 *
 * Features are channels-last, [frame][band][channel]. One plan serves all threads, and each has its own workspace. */
#pragma once

#include "base/config.h"
#include "spatial/audio.h"
#include "spatial/channel_format.h"

typedef struct ag_features ag_features;
typedef struct ag_feature_workspace ag_feature_workspace;

typedef struct {
    ag_channel_format format; /* of the audio that they are made of */
    int bands, channels;
    int lag_channels; /* how many of the last channels have lags in place of bands */
    int extra_frames; /* 1 if a network also gets the frame that is centred on the end of its audio, else 0 */
    int hop_samples;
    int context_samples; /* how far a frame reaches to either side of its centre */
    bool standardize;    /* the config asks for statistics: see ag_features_set_statistics() */
} ag_feature_layout;

/* The format of the audio that the section's `type` is made of. */
ag_channel_format ag_features_format(ag_section section);
/* Refuses a `type` that is not for this format, naming those that are. */
void ag_features_require_format(ag_section section, ag_channel_format format);

/* Whether `model.causal` is set. A causal model's features are causal too. */
bool ag_config_is_causal(ag_config *config);

/* Reads the section, for input of this rate. `order` counts only for Ambisonics. */
ag_features *ag_features_new(ag_section section, int order, int rate_hz, ag_error *error);
void ag_features_free(ag_features *features);
ag_feature_layout ag_features_layout(const ag_features *features);

/* The centre of a band. */
double ag_features_band_hz(const ag_features *features, int band);

/* From now on every value is (value - mean) / deviation. Both are [band][channel], and are copied. Until this is
 * called, features come out as they are. No other thread may use the plan meanwhile. */
void ag_features_set_statistics(ag_features *features, const float *mean, const float *deviation);

/* For audio of up to `max_length` samples. The plan must outlive it. */
ag_feature_workspace *ag_feature_workspace_new(const ag_features *features, int64_t max_length);
void ag_feature_workspace_free(ag_feature_workspace *workspace);

/* Writes out[frames][bands][channels], and allocates nothing. Frame t is centred on sample first_sample + t *
 * hop_samples, with zeros outside the audio: a whole clip is first_sample 0 and length / hop_samples frames, or one
 * more. Level and dynamic range are measured per call. Channels past the plan's order are ignored. */
void ag_features_compute(ag_feature_workspace *workspace, float *out, const ag_audio *audio, int64_t first_sample,
                         int64_t frames);
/* For a causal model: the same, for the frames that follow those of the last call. */
void ag_features_continue(ag_feature_workspace *workspace, float *out, const ag_audio *audio, int64_t first_sample,
                          int64_t frames);
