/* The head of the `encoding` task. Its steps are samples of AmbiX: the whole result or, with `corrects`, a correction
 * to the static encoder's output. infer/encoding_stream.h puts the two together. */
#pragma once

#include "infer/predictor.h"
#include "spatial/arrays/encoding.h"
#include "spatial/signal/stft.h"

extern const ag_head ag_head_encoding;

typedef struct ag_encoding_front_end ag_encoding_front_end;

typedef struct {
    const ag_encoding_front_end *front_end;
    bool corrects;
    int microphones, channels, bins;
    ag_stft_options stft;
    ag_grid directions;
    double max_gain_db;
} ag_encoding_settings;

/* An array, prepared as input for a model. Pass it to ag_stream_request(). Each thread needs its own. */
typedef struct {
    const ag_predictor *predictor;
    ag_array_fit fit;
    float *attention; /* if set, each chunk adds the weight that the model gave each of the settings' directions */

    /* Private. */
    ag_array_view view;
    float *whitening; /* [bin][re, im][microphone][microphone] */
    float *missed;    /* [bin]: the share of a diffuse field's energy that the static encoder misses */
    float *keys;      /* only for whitened inputs: [bin][product][direction] */
    float *rows;
    ag_tape *tape;
    ag_tensor *kept[AG_MAX_MODEL_INPUTS]; /* the `fixed` tensors of ag_family; the unused ones are NULL */
} ag_encoding_array;

/* Makes the inputs that follow the spectrum, for the families that name it. Those with a time axis come first. */
struct ag_encoding_front_end {
    const char *name;
    int fft_size;  /* the default */
    bool corrects; /* its networks always correct the static encoder; others do so with `correct_static` */
    void (*describe_inputs)(ag_model_spec *spec, const ag_encoding_settings *settings, int frames);
    void (*write_array)(float *const *inputs, ag_encoding_array *prepared);
    void (*write_signal)(float *const *inputs, const ag_encoding_array *prepared, int frames); /* optional */
};
extern const ag_encoding_front_end AG_RESPONSES_FRONT_END, AG_WHITENED_FRONT_END, AG_BEAM_CUES_FRONT_END;

ag_encoding_array *ag_encoding_array_new(const ag_predictor *predictor);
void ag_encoding_array_free(ag_encoding_array *prepared);

/* Writes the network inputs that depend only on the array, which must have as many microphones as the model. */
void ag_encoding_array_write(ag_encoding_array *prepared, float *const *inputs, const ag_array *array,
                             double max_gain_db);
/* The same for inference: keeps the keys and values, so that no chunk computes them again. */
void ag_encoding_array_keep(ag_encoding_array *prepared, const ag_array *array, double max_gain_db);

/* Scratch for signals up to some length. */
typedef struct {
    ag_stft *stft;
    float *samples;
    ag_complex *spectra;
} ag_encoding_state;

void *ag_encoding_state_new(const ag_predictor *predictor, int64_t longest_samples);
void ag_encoding_state_free(void *state);

/* Writes the inputs that depend on the audio. Returns the gain that normalised its level, or 0 for silence. */
double ag_encoding_write_signal(float *const *inputs, const ag_encoding_array *prepared, ag_encoding_state *state,
                                const ag_audio *audio);
