#include "base/random.h"

#include <assert.h>
#include <math.h>

static uint64_t scramble(uint64_t z)
{
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31);
}

ag_random ag_random_at(uint64_t seed, uint64_t index)
{
    ag_random outer = {seed};
    return (ag_random){scramble(ag_random_bits(&outer) + index)};
}

uint64_t ag_random_bits(ag_random *random)
{
    return scramble(random->state += 0x9e3779b97f4a7c15U);
}

double ag_random_uniform(ag_random *random, double low, double high)
{
    return low + (high - low) * ((double)(ag_random_bits(random) >> 11) * 0x1p-53);
}

int64_t ag_random_below(ag_random *random, int64_t count)
{
    assert(count > 0);
    return (int64_t)(ag_random_bits(random) % (uint64_t)count);
}

double ag_random_normal(ag_random *random)
{
    double radius = sqrt(-2 * log(1 - ag_random_uniform(random, 0, 1)));
    return radius * cos(ag_random_uniform(random, 0, 2 * M_PI));
}

/* The logarithm of a gamma variate (Marsaglia and Tsang 2000); small shapes would underflow without the logarithm. */
static double log_gamma_variate(ag_random *random, double shape)
{
    if (shape < 1) {
        double boost = log(1 - ag_random_uniform(random, 0, 1)) / shape;
        return log_gamma_variate(random, shape + 1) + boost;
    }
    double d = shape - 1.0 / 3;
    for (;;) {
        double x = ag_random_normal(random);
        double v = pow(1 + x / sqrt(9 * d), 3);
        if (v > 0 && log(1 - ag_random_uniform(random, 0, 1)) < x * x / 2 + d - d * v + d * log(v))
            return log(d * v);
    }
}

double ag_random_beta(ag_random *random, double alpha, double beta)
{
    double first = log_gamma_variate(random, alpha);
    return 1 / (1 + exp(log_gamma_variate(random, beta) - first));
}
