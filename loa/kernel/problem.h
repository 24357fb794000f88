// A problem as `loa/problem` describes it. Python owns the arrays, and the kernel only reads them.
#pragma once

#include "univariate/operator.h"

enum { ONE = 0 };      // the column that is fixed at 1: the switch of whatever is always on
enum { PRODUCT = -1 }; // the kind of a term with no operator

// `result = left * right`, or `result = f(left)`, where `on` is 1. Where it is 0, all three are 0.
typedef struct {
    int result, left, right, kind, on;
} Term;

typedef struct {
    int size, term_count;
    double *cost, *on_lower, *on_upper;
    int *on; // each column's switch
    uint8_t *integer;
    Rows rows;
    Term *terms;
    Operator *operators;
} Problem;

// The range of a column for each value of a binary, which probing has found.
typedef struct {
    int count;
    int *binary, *column;
    Range (*when)[2];
} Implications;

// The range of a term's column where that term holds. It may be crossed.
static inline Range range_when_on(const Problem *problem, Box box, int on, int j) {
    if (on == ONE) return range_of(box, j);
    return (Range){greater(box.lower[j], problem->on_lower[j]),
                   lesser(box.upper[j], problem->on_upper[j])};
}

static inline Range outward(Range r) {
    return (Range){r.low * (r.low > 0 ? 1 - TOL_OUTWARD : 1 + TOL_OUTWARD),
                   r.high * (r.high > 0 ? 1 + TOL_OUTWARD : 1 - TOL_OUTWARD)};
}

static inline bool crossed(Range range) {
    double size = lesser(fabs(range.low), fabs(range.high));
    return range.low > range.high + TOL_CROSSING * (1 + size) || range.low == INF ||
           range.high == -INF;
}

// A term's true value at x: the perspective of it where its switch is fractional.
static inline double term_value(const Problem *problem, const Term *term, const double *x) {
    double on = x[term->on];
    if (!(on > 1e-9)) return 0;
    if (term->kind == PRODUCT) return x[term->left] * x[term->right] / on;
    const Operator *f = &problem->operators[term->kind];
    return on * value_at(f, greater(x[term->left] / on, f->domain_start));
}
