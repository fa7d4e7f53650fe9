#include "kernels/fourier.h"

#include "base/memory.h"

#include <assert.h>
#include <math.h>

ag_fourier_plan ag_fourier_plan_new(int size)
{
    assert(size >= AG_FOURIER_MIN_SIZE && (size & (size - 1)) == 0);
    int half = size / 2;
    ag_fourier_plan plan = {.size = size, .twiddles = AG_NEW(float, 2 * size), .reversed = AG_NEW(int32_t, half)};
    for (int m = 1; m <= half; m *= 2)
        for (int j = 0; j < m; j++) {
            plan.twiddles[2 * (m + j)] = (float)cos(M_PI * j / m);
            plan.twiddles[2 * (m + j) + 1] = (float)-sin(M_PI * j / m);
        }
    for (int i = 1; i < half; i++)
        plan.reversed[i] = plan.reversed[i / 2] / 2 + (i % 2) * (half / 2);
    return plan;
}

void ag_fourier_plan_free(ag_fourier_plan *plan)
{
    free(plan->twiddles);
    free(plan->reversed);
    *plan = (ag_fourier_plan){0};
}
