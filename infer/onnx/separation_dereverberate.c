/* The ONNX form of spatial/separation/beam_bank_dereverberate.c. Here values are [batch][bins][frames][terms]. */
#include "infer/onnx/parts.h"
#include "spatial/separation/beam_bank_state.h"

#define TINY 1e-20

enum { UNKNOWNS = AG_BANK_PREDICTORS, TERMS = UNKNOWNS + 1 };

static complex_term swapped(complex_term z, ag_shape order)
{
    return (complex_term){transpose(z.re, order), transpose(z.im, order)};
}

static complex_term matrix_product(complex_term a, complex_term b)
{
    return (complex_term){subtract(matmul(a.re, b.re), matmul(a.im, b.im)),
                          add(matmul(a.re, b.im), matmul(a.im, b.re))};
}

static term terms_of(term parts)
{
    term terms[AG_BANK_DELAYS + 1];
    for (int delay = 0; delay < AG_BANK_DELAYS; delay++) {
        terms[delay] = part(parts, -1, delay < AG_BANK_OVERLAPPING, TO_END);
        if (delay > 0)
            terms[delay] = ag_term_delay(terms[delay], 4, 2, delay, 0);
    }
    terms[AG_BANK_DELAYS] = column(parts, 0);
    return ag_term_join(-1, terms, AG_COUNT(terms));
}

/* Gauss-Jordan elimination of [..][UNKNOWNS][TERMS]. Returns the weights, as a column that ends in the front part's. */
static complex_term solve(complex_term rows, term loading)
{
    float ones[UNKNOWNS * TERMS] = {0};
    for (int i = 0; i < UNKNOWNS; i++)
        ones[i * (TERMS + 1)] = 1;
    term identity = floats(loading, ones, AG_SHAPE(UNKNOWNS, TERMS));
    rows.re = add(rows.re, multiply(identity, loading));
    for (int pivot = 0; pivot < UNKNOWNS; pivot++) { /* each drops the column that it clears */
        complex_term row = complex_part(rows, -2, pivot, pivot + 1), factors = complex_part(rows, -1, 0, 1);
        row = each("Div", complex_part(row, -1, 1, TO_END), column(row.re, 0));
        term own = column(identity, pivot), others = affine(own, -1, 1);
        factors = each("Mul", factors, others);
        factors.re = subtract(factors.re, own);
        complex_term kept = each("Mul", complex_part(rows, -1, 1, TO_END), others), change = product(factors, row);
        rows = (complex_term){subtract(kept.re, change.re), subtract(kept.im, change.im)};
    }
    term none = integer(loading, 0), one = integer(loading, 1);
    return (complex_term){ag_term_pad(apply("Neg", rows.re), 4, 2, none, one, 1),
                          ag_term_pad(apply("Neg", rows.im), 4, 2, none, one, 0)};
}

complex_term ag_term_dereverberate(complex_term parts, complex_term banded, int bins)
{
    const ag_shape by_bin = AG_SHAPE(0, 2, 1, 3);
    parts = swapped(complex_part(parts, 2, 0, bins), by_bin);
    term rms = apply("Sqrt", plus(mean(sum(power_of(parts), -1), 2), TINY));
    parts = each("Div", parts, rms);
    term energies = sum(power_of(parts), -1);
    complex_term rows = {terms_of(parts.re), terms_of(parts.im)};
    complex_term out = each("Div", swapped(complex_part(banded, 2, 0, bins), by_bin), rms);
    for (int round = 0; round < AG_BANK_PREDICTION_ROUNDS; round++) {
        term power = add(power_of(out), affine(energies, AG_BANK_DEEPEST_PAUSE, AG_BANK_QUIETEST_FRAME));
        complex_term weighted = swapped(each("Div", complex_part(rows, -1, 0, UNKNOWNS), power), AG_SHAPE(0, 1, 3, 2));
        weighted.im = apply("Neg", weighted.im);
        term loading = affine(mean(divide(energies, power), 2), AG_BANK_PREDICTION_LOADING, 1e-12);
        out = matrix_product(rows, solve(matrix_product(weighted, rows), loading));
    }
    out = swapped(each("Mul", out, rms), by_bin);
    complex_term above = complex_part(banded, 2, bins, TO_END);
    return (complex_term){join(2, out.re, above.re), join(2, out.im, above.im)};
}
