#include "data/mixing/grains.h"

#include "base/memory.h"
#include "spatial/signal/channel_matrix.h"
#include "spatial/signal/level.h"

#include <math.h>

#define ATTACK_SECONDS 0.002
#define PLACE_DRAWS 3

static double draw_ratio(ag_random *random, double low, double high)
{
    return exp(ag_random_uniform(random, log(low), log(high)));
}

/* The loudest of a few stretches. */
static const float *draw_grain(const ag_audio *sound, int64_t length, double *energy, ag_random *random)
{
    const float *best = sound->samples;
    *energy = 0;
    for (int i = 0; i < PLACE_DRAWS; i++) {
        const float *grain = sound->samples + ag_random_below(random, sound->length - length + 1);
        double own = ag_energy(grain, length);
        if (own > *energy) {
            *energy = own;
            best = grain;
        }
    }
    return best;
}

/* Adds the part of a straight fade that falls inside `out`. */
static void add_fade(ag_audio *out, int64_t start, const float *from, int64_t length, double first, double end)
{
    int64_t low = AG_MAX(-start, 0), high = AG_MIN(length, out->length - start);
    if (low < high)
        ag_add_ramped(out->samples + start + low, from + low, (int)(high - low),
                      first + (end - first) * (double)low / (double)length,
                      first + (end - first) * (double)high / (double)length);
}

void ag_scatter_grains(ag_audio *out, const ag_audio *sound, ag_random *random)
{
    const int64_t wanted = 1 + lrint(draw_ratio(random, 0.04, 0.6) * out->rate_hz);
    const int64_t length = AG_MIN(wanted, sound->length);
    const double spacing = draw_ratio(random, 0.15, 3), jitter = ag_random_uniform(random, 0, 0.9);
    const double hop = fmax(spacing * (double)length, 0.005 * out->rate_hz);
    const double spread_db = ag_random_uniform(random, 0, 5), evenness = ag_random_uniform(random, 0.3, 1);
    const bool struck = ag_random_uniform(random, 0, 1.5) < spacing;
    const int64_t attack = struck ? AG_MIN(lrint(ATTACK_SECONDS * out->rate_hz), length / 2) : length / 2;
    const double whole = ag_energy(sound->samples, sound->length) * (double)length / (double)sound->length;
    for (double at = struck ? 0 : -(double)length; at < (double)out->length;) {
        double energy;
        const float *grain = draw_grain(sound, length, &energy, random);
        double gain = pow(10, spread_db * ag_random_normal(random) / 20);
        gain *= energy > 0 ? pow(whole / (energy + whole / 100), evenness / 2) : 0;
        add_fade(out, lrint(at), grain, attack, 0, gain);
        add_fade(out, lrint(at) + attack, grain + attack, length - attack, gain, 0);
        at += hop * (1 + jitter * ag_random_uniform(random, -1, 1));
    }
}
