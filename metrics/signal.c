#include "metrics/signal.h"

#include <math.h>

void ag_signal_sums_add(ag_signal_sums *sums, const float *reference, const float *estimate, int64_t count)
{
    double reference_energy = 0, estimate_energy = 0, product = 0;
#pragma omp simd reduction(+ : reference_energy, estimate_energy, product)
    for (int64_t i = 0; i < count; i++) {
        reference_energy += (double)reference[i] * reference[i];
        estimate_energy += (double)estimate[i] * estimate[i];
        product += (double)reference[i] * estimate[i];
    }
    sums->reference_energy += reference_energy;
    sums->estimate_energy += estimate_energy;
    sums->product += product;
}

ag_signal_sums ag_signal_sums_of(const float *reference, const float *estimate, int64_t count)
{
    ag_signal_sums sums = {0};
    ag_signal_sums_add(&sums, reference, estimate, count);
    return sums;
}

static double limited_db(double wanted, double unwanted)
{
    if (!(wanted > 0))
        return -AG_SIGNAL_LIMIT_DB;
    if (!(unwanted > 0))
        return AG_SIGNAL_LIMIT_DB;
    return fmax(-AG_SIGNAL_LIMIT_DB, fmin(10 * log10(wanted / unwanted), AG_SIGNAL_LIMIT_DB));
}

double ag_si_sdr_db(ag_signal_sums sums)
{
    if (sums.reference_energy == 0)
        return sums.estimate_energy == 0 ? AG_SIGNAL_LIMIT_DB : -AG_SIGNAL_LIMIT_DB;
    double projected = sums.product / sums.reference_energy * sums.product;
    return limited_db(projected, sums.estimate_energy - projected);
}

double ag_sdr_db(ag_signal_sums sums)
{
    if (sums.reference_energy == 0 && sums.estimate_energy == 0)
        return AG_SIGNAL_LIMIT_DB;
    return limited_db(sums.reference_energy, sums.reference_energy - 2 * sums.product + sums.estimate_energy);
}

double ag_ssr_db(double source_energy, double silence_energy)
{
    return source_energy == 0 && silence_energy == 0 ? 0 : limited_db(source_energy, silence_energy);
}
