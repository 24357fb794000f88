// What a univariate operator must provide. A range may have no ends.
#pragma once

#include "../base.h"

enum { MOST_TURNING_POINTS = 4 };

// Each function takes the operator's parameter, such as its exponent, first.
typedef struct {
    double (*value)(double, double x);
    double (*slope)(double, double x);
    // 1 where convex on the range, -1 where concave, else 0.
    int (*curvature)(double, Range x);
    Range (*image)(double, Range x);
    // Bounds on the x in the range whose value lies in w.
    Range (*preimage)(double, Range x, Range w);
    // Where `f(x) - slope * x` may be extreme inside the range. Extra points do no harm.
    int (*turning_points)(double, double slope, Range x, double *points);
    // Optional: the ends of `f`'s range that a pole makes infinite, and 0 for the others.
    Range (*poles)(double, Range x);
} Function;

typedef struct {
    const Function *function;
    double parameter, domain_start;
} Operator;

static inline double value_at(const Operator *f, double x) {
    return f->function->value(f->parameter, x);
}
static inline double slope_at(const Operator *f, double x) {
    return f->function->slope(f->parameter, x);
}
static inline int curvature_on(const Operator *f, Range x) {
    return f->function->curvature(f->parameter, x);
}
static inline Range image_of(const Operator *f, Range x) {
    return f->function->image(f->parameter, x);
}
static inline Range preimage_of(const Operator *f, Range x, Range w) {
    return f->function->preimage(f->parameter, x, w);
}

// The range of `f(x) - slope * x`. It turns any slope into a valid pair of estimators, whatever
// the curvature, so a poor or inexact slope can only weaken them.
Range intercepts(const Operator *f, double slope, Range x);
double secant_slope(const Operator *f, Range x);

Range product_range(Range x, Range y);
Range magnitudes(Range x);
// Bounds on the x in the range whose magnitude lies in `size`.
Range by_magnitude(Range x, Range size);
// A range of positive values, with underflow and overflow rounded outward. `nonzero` says whether
// the true upper end is above 0, and `finite` whether the lower one is finite.
Range representable(Range w, bool nonzero, bool finite);
