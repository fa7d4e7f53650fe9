/* What a kind of features provides. A new kind is one file, and one line in the table of features.c. */
#pragma once

#include "kernels/signal/spectral.h"
#include "spatial/features/features.h"
#include "spatial/signal/stft.h"
#include "spatial/upscale/upscale.h"

typedef struct ag_feature_kind ag_feature_kind;

struct ag_features {
    const ag_feature_kind *kind;
    ag_feature_layout layout;
    ag_stft_options stft;
    bool upscales;
    ag_upscale_options upscale;
    int rate_hz, audio_channels; /* after upscaling */
    int bins;                    /* those up to max_hz */
    double max_hz;
    bool normalize_level;
    bool causal;          /* levels and peaks are those of the frames so far */
    int decibel_channels; /* how many leading channels are levels in dB, floored at range_db below their peak */
    bool shares_peak;     /* that peak is the one of all those channels, and not each one's own */
    double range_db;
    double *band_hz;     /* [bands] */
    float *mean, *scale; /* [band][channel], or NULL */
    void *tables;        /* the kind's own, in one allocation */
    float *lag_weights;  /* of `gcc_phat` */
};

typedef struct {
    double sum;
    int64_t frames;
    float peak, slow_peak;
} ag_band_memory;

struct ag_feature_kind {
    const char *name;
    ag_channel_format format;
    ag_stft_options stft; /* the defaults */
    double max_hz;        /* the default, or 0 for half the rate */
    bool standardize;     /* the default */
    bool has_no_level;    /* the input's level is always normalised */

    /* Reads the kind's own keys, and sets layout.channels. The default, one band per bin, may be changed. */
    void (*configure)(ag_features *features, ag_section section);
    /* rows: [band][channel][lane] */
    void (*compute)(const ag_features *features, const ag_spectral_table *kernels, float *rows,
                    const ag_spectra *spectra);
    /* Optional, as a pair: two last passes over all of a signal's values, [frames][bands][channels], which may come in
     * pieces. The first piece has two frames if the signal does. `memory` is [bands], and starts as zeros. */
    void (*survey)(const ag_features *features, ag_band_memory *memory, const float *values, int64_t frames);
    void (*finish)(const ag_features *features, ag_band_memory *memory, float *values, int64_t frames);
};

/* For a kind's configure(): reads `bands` and `min_hz`, makes `tables` the list of ag_band_filter, and takes the
 * leading channels, one for each of the audio, to be levels. */
void ag_use_mel_bands(ag_features *features, ag_section section);

extern const ag_feature_kind ag_log_mel_intensity, ag_amplitude_phase_difference, ag_intensity, ag_magnitude_phase,
    ag_intensity_cues, ag_gcc_phat, ag_salsa_lite, ag_log_mel;
