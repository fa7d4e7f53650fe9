/* Separation: the sound that comes from one direction. A step is one sample. The request of ag_stream_request() is a
 * `const ag_vec3 *`; without one, the direction is the front.
 *
 * Each chunk's level is normalised before the network, and restored after it. A causal model, which must be in the
 * adaptive mode, normalises each frame by the level so far. */
#pragma once

#include "infer/predictor.h"
#include "spatial/geometry/direction.h"
#include "spatial/separation/beam_bank.h"

extern const ag_head ag_head_separation;

typedef enum {
    AG_STEER_ANGLES, /* azimuth and zenith angle, each scaled to -1..1 */
    AG_STEER_VECTOR,
    AG_STEER_FRONT, /* the field is rotated to put the target in front, so the network needs no direction */
} ag_separation_steering;

/* One thread's memory. */
typedef struct {
    ag_audio field;
    float *signal;
    ag_beam_bank *bank; /* only with the front end "beam_bank" */
} ag_separation_state;

/* Turns the field into a network's first input, and its output into samples, for the families that name it. */
typedef struct {
    const char *name, *input_name;
    double level;     /* the default of features.level */
    bool needs_front; /* it works only with AG_STEER_FRONT */
    bool any_rate;    /* a trained network runs at any sample rate */
    ag_shape (*input_shape)(const ag_predictor *predictor, int64_t length);
    void (*open)(ag_separation_state *state, const ag_predictor *predictor); /* optional: adds memory of its own */
    /* Reads state->field. Returns any further gain that it applied to what the network separates. */
    double (*analyse)(float *input, ag_separation_state *state, const ag_predictor *predictor, ag_vec3 toward);
    void (*synthesise)(ag_separation_state *state, const float *output); /* into state->signal; NULL for samples */
} ag_separation_front_end;
extern const ag_separation_front_end AG_WAVEFORM_FRONT_END, AG_BEAM_BANK_FRONT_END;

/* What predictor->settings points to. `features.mode` sets the first three. */
typedef struct {
    const ag_separation_front_end *front_end;
    int field_channels; /* how many channels of the field the network hears */
    bool with_beam;     /* the max-rE beam follows them */
    ag_separation_steering steering;
    ag_beam_bank_options bank;
    double level; /* the RMS at which the network hears the field */
} ag_separation_settings;

/* For a recording at a higher rate than the model's. If the front end works at any rate, `copy` becomes the model at
 * that rate, which the caller frees. Otherwise it is NULL, with a warning that the treble is lost. */
bool ag_separation_for_rate(ag_predictor **copy, const ag_predictor *model, const char *name, int rate_hz,
                            ag_error *error);

void *ag_separation_state_new(const ag_predictor *predictor, int64_t longest_samples);
void ag_separation_state_free(void *state); /* NULL is fine */

/* Writes the network's inputs for one stretch of audio, and returns the gain that was applied to it: 0 for silence. */
double ag_separation_inputs(float *const *inputs, const ag_predictor *predictor, ag_separation_state *state,
                            const ag_audio *audio, ag_vec3 toward);

/* The gain that brings the first `channels` to the RMS `level`, taken together; 0 for silence. */
double ag_normalising_gain(const float *samples, int channels, int64_t length, double level);
/* out = gain * in, for a gain that may be outside the range of a float. */
void ag_scale_exactly(float *out, const float *in, double gain, int64_t count);
