#include "base/random.h"
#include "tests/support/support.h"

enum { DRAWS = 20000 };

static void expect_moments(double (*draw)(ag_random *, double, double), double a, double b, double mean,
                           double variance)
{
    double sum = 0, squares = 0;
    for (int i = 0; i < DRAWS; i++) {
        ag_random random = ag_random_at(7, i); /* the first draws of neighbouring examples must be independent too */
        double x = draw(&random, a, b) - mean;
        sum += x;
        squares += x * x;
    }
    ag_assert_close(sum / DRAWS, 0, 4 * sqrt(variance / DRAWS));
    ag_assert_close(squares / DRAWS, variance, 0.05 * variance);
}

static double normal(ag_random *random, double mean, double deviation)
{
    return mean + deviation * ag_random_normal(random);
}

Test(random, draws_have_the_moments_of_their_distributions)
{
    expect_moments(ag_random_uniform, -1, 3, 1, 16.0 / 12);
    expect_moments(normal, 1, 2, 1, 4);
    expect_moments(ag_random_beta, 2, 5, 2.0 / 7, 10.0 / (49 * 8));
    expect_moments(ag_random_beta, 0.2, 0.2, 0.5, 0.04 / (0.16 * 1.4));
}
