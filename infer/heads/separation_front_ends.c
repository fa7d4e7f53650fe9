/* "waveform" gives a network the field's samples and the max-rE beam, and takes samples back. "beam_bank" describes a
 * bank of adaptive beams, and blends them by the network's weights. */
#include "infer/heads/separation.h"

#include "spatial/separation/beam.h"

static ag_shape waveform_shape(const ag_predictor *predictor, int64_t length)
{
    const ag_separation_settings *settings = predictor->settings;
    return AG_SHAPE((int)length, settings->field_channels + settings->with_beam);
}

static void interleave(float *to, int stride, const float *from, int64_t length)
{
    for (int64_t i = 0; i < length; i++)
        to[i * stride] = from[i];
}

static double write_waveform(float *input, ag_separation_state *state, const ag_predictor *predictor, ag_vec3 toward)
{
    const ag_separation_settings *settings = predictor->settings;
    int64_t length = state->field.length;
    int heard = settings->field_channels, stride = heard + settings->with_beam;
    for (int channel = 0; channel < heard; channel++)
        interleave(input + channel, stride, ag_audio_channel(&state->field, channel), length);
    if (!settings->with_beam)
        return 1;
    double weights[AG_MAX_CHANNELS];
    ag_fixed_beam_weights(weights, AG_BEAM_MAX_RE, predictor->network_order, toward);
    ag_beam_apply(state->signal, weights, &state->field);
    double beam_gain = ag_normalising_gain(state->signal, 1, length, settings->level);
    ag_scale_exactly(state->signal, state->signal, beam_gain, length);
    interleave(input + heard, stride, state->signal, length);
    return heard == 0 ? beam_gain : 1;
}

const ag_separation_front_end AG_WAVEFORM_FRONT_END = {
    .name = "waveform", .input_name = "audio", .level = 0.1, .input_shape = waveform_shape, .analyse = write_waveform};

static ag_shape bank_shape(const ag_predictor *predictor, int64_t length)
{
    const ag_separation_settings *settings = predictor->settings;
    return AG_SHAPE(ag_beam_bank_frames(predictor->rate_hz, length), AG_BANK_BANDS,
                    ag_beam_bank_features(settings->bank));
}

static void open_bank(ag_separation_state *state, const ag_predictor *predictor)
{
    const ag_separation_settings *settings = predictor->settings;
    state->bank = ag_beam_bank_new(settings->bank, state->field.length);
}

static double describe_beams(float *input, ag_separation_state *state, const ag_predictor *predictor, ag_vec3 toward)
{
    (void)predictor, (void)toward;
    ag_beam_bank_analyse(state->bank, input, &state->field);
    return 1;
}

static void blend_beams(ag_separation_state *state, const float *output)
{
    ag_beam_bank_synthesise(state->bank, state->signal, output);
}

const ag_separation_front_end AG_BEAM_BANK_FRONT_END = {.name = "beam_bank",
                                                        .input_name = "beams",
                                                        .level = 1,
                                                        .needs_front = true,
                                                        .any_rate = true,
                                                        .input_shape = bank_shape,
                                                        .open = open_bank,
                                                        .analyse = describe_beams,
                                                        .synthesise = blend_beams};
