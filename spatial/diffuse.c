#include "spatial/diffuse.h"

#include "base/memory.h"
#include "kernels/channels.h"
#include "spatial/channel_matrix.h"
#include "spatial/harmonics.h"

enum { BLOCK = 2048 };

void ag_white_noise(float *out, int64_t count, ag_random *random)
{
    ag_channels_kernels()->noise(out, ag_random_bits(random), count);
}

/* y[i] = x[i] + pole y[i - 1], two samples at a time, which halves the chain of dependent steps. */
static float low_pass(float *samples, int count, float pole, float state)
{
    for (int at = 0; at < count; at += 2) {
        float first = samples[at];
        samples[at] = first + pole * state;
        samples[at + 1] = state = (samples[at + 1] + pole * first) + (pole * pole) * state;
    }
    return state;
}

void ag_add_diffuse_noise(ag_audio *field, double rms, double color, ag_random *random)
{
    double corner_hz = 100 * pow(field->rate_hz / 100.0, 1 - color);
    double pole = color > 0 ? exp(-2 * M_PI * corner_hz / field->rate_hz) : 0, unit_gain = sqrt(1 - pole * pole);
    float block[BLOCK];
    for (int channel = 0; channel < field->channels; channel++) {
        float gain = (float)(rms * unit_gain / ag_n3d_factor(channel));
        float state = (float)(ag_random_normal(random) / unit_gain);
        for (int64_t at = 0; at < field->length; at += BLOCK) {
            ag_white_noise(block, BLOCK, random);
            if (pole > 0)
                state = low_pass(block, BLOCK, (float)pole, state);
            ag_add_scaled(ag_audio_channel(field, channel) + at, block, gain, AG_MIN(BLOCK, field->length - at));
        }
    }
}
