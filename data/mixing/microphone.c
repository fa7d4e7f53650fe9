#include "data/mixing/microphone.h"

#include "base/memory.h"
#include "spatial/signal/channel_matrix.h"

#include <math.h>
#include <string.h>

#define TREBLE_FACTOR 4
#define COMMON_GAIN_FACTOR 2
#define ECHOES 4
#define LAST_ECHO_SECONDS 0.0006

/* A second-order Butterworth high-pass. */
static void high_pass(float *out, const float *in, int64_t length, double corner_over_rate)
{
    double k = tan(M_PI * corner_over_rate), scale = 1 / (1 + M_SQRT2 * k + k * k);
    double a1 = 2 * (k * k - 1) * scale, a2 = (1 - M_SQRT2 * k + k * k) * scale;
    double first = 0, second = 0;
    for (int64_t i = 0; i < length; i++) {
        double x = scale * in[i], y = x + first;
        first = second - 2 * x - a1 * y;
        second = x - a2 * y;
        out[i] = (float)y;
    }
}

void ag_spoil_microphone(ag_audio *response, double amount, ag_random *random)
{
    if (amount == 0)
        return;
    int channels = response->channels;
    double corner = fmin(ag_random_uniform(random, 3000, 9000) / response->rate_hz, 0.45);
    ag_audio treble = ag_audio_new(channels, response->length, response->rate_hz);
    for (int channel = 0; channel < channels; channel++)
        high_pass(ag_audio_channel(&treble, channel), ag_audio_channel(response, channel), response->length, corner);

    float *whole = AG_NEW(float, 2 * channels * channels), *above = whole + channels * channels;
    double directional = exp(COMMON_GAIN_FACTOR * amount * ag_random_normal(random));
    for (int out = 0; out < channels; out++) {
        for (int in = 0; in < channels; in++) {
            double gain = out == 0 ? 1 : directional;
            whole[out * channels + in] = gain * ((out == in) + amount * ag_random_normal(random));
            above[out * channels + in] = gain * TREBLE_FACTOR * amount * ag_random_normal(random);
        }
    }
    ag_apply_matrix(response, whole, response);
    ag_apply_matrix(&treble, above, &treble);
    ag_add_scaled(response->samples, treble.samples, 1, channels * response->length);
    free(whole);
    ag_audio_free(&treble);
}

void ag_scatter_at_microphone(ag_audio *response, double amount, ag_random *random)
{
    if (amount == 0)
        return;
    const int channels = response->channels;
    const double deviation = fmax(ag_random_uniform(random, -0.5, 2), 0) * amount / sqrt(ECHOES);
    ag_audio direct = ag_audio_new(channels, response->length, response->rate_hz);
    memcpy(direct.samples, response->samples, channels * response->length * sizeof(float));
    for (int echo = 0; echo < ECHOES; echo++) {
        int64_t delay = 1 + lrint(ag_random_uniform(random, 0, LAST_ECHO_SECONDS) * response->rate_hz);
        for (int i = 0; i < channels * channels && delay < response->length; i++)
            ag_add_scaled(ag_audio_channel(response, i / channels) + delay, ag_audio_channel(&direct, i % channels),
                          (float)(deviation * ag_random_normal(random)), response->length - delay);
    }
    ag_audio_free(&direct);
}

void ag_spoil_capsules(ag_audio *response, double amount, ag_random *random)
{
    for (int channel = 0; channel < response->channels; channel++)
        ag_scale_samples(ag_audio_channel(response, channel), (float)exp(amount * ag_random_normal(random)),
                         response->length);
}

void ag_cut_bass(ag_audio *response, double corner_hz)
{
    for (int channel = 0; channel < response->channels && corner_hz > 0; channel++) {
        float *samples = ag_audio_channel(response, channel);
        high_pass(samples, samples, response->length, fmin(corner_hz / response->rate_hz, 0.45));
    }
}
