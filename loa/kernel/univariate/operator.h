// What a univariate operator must provide. A range may have no ends.
#pragma once

#include "../base.h"

enum { MOST_TURNING_POINTS = 4 };
enum { TANH, ATAN, ASINH, CBRT, SINH }; // the parameter of a sigmoid

typedef struct Operator Operator;

// Ranges of the first and second derivative. At a kink the second is infinite.
typedef struct {
    Range slope, bend;
} Derivatives;

// A lower bound on `sign * (f(x) - slope * x)` over a range, and about where it is met.
typedef struct {
    double gap, x;
} Contact;

typedef struct {
    double (*value)(const Operator *f, double x);
    double (*slope)(const Operator *f, double x);
    // 1 where convex on the range, -1 where concave, else 0.
    int (*curvature)(const Operator *f, Range x);
    Range (*image)(const Operator *f, Range x);
    // Bounds on the x in the range whose value lies in w.
    Range (*preimage)(const Operator *f, Range x, Range w);
    Derivatives (*derivatives)(const Operator *f, Range x);
    // Where `f(x) - slope * x` may be extreme inside the range. Extra points do no harm.
    int (*turning_points)(const Operator *f, double slope, Range x, double *points);
    // Optional: the ends of `f`'s range that a pole makes infinite, and 0 for the others.
    Range (*poles)(const Operator *f, Range x);
    // In place of those two, where no formula gives them. `guess` may be NaN.
    Contact (*contact)(const Operator *f, int sign, double slope, Range x, double guess);
} Function;

struct Operator {
    const Function *function;
    double parameter, domain_start;
    const void *data; // of a function that one parameter does not describe
};

static inline double value_at(const Operator *f, double x) { return f->function->value(f, x); }
static inline double slope_at(const Operator *f, double x) { return f->function->slope(f, x); }
static inline int curvature_on(const Operator *f, Range x) { return f->function->curvature(f, x); }
static inline Range image_of(const Operator *f, Range x) { return f->function->image(f, x); }
static inline Range preimage_of(const Operator *f, Range x, Range w) {
    return f->function->preimage(f, x, w);
}

// The range of `f(x) - slope * x`. It turns any slope into a valid pair of estimators, whatever
// the curvature, so a poor or inexact slope can only weaken them.
Range intercepts(const Operator *f, double slope, Range x);
// One side of that: the lower for a sign of 1.
Contact contact(const Operator *f, int sign, double slope, Range x, double guess);
double secant_slope(const Operator *f, Range x);
double tangent_slope(const Operator *f, Range x, double point);

// `sign * (f(x) - slope * x) >= gap`
typedef struct {
    double slope, gap;
    Range facet; // where it is the envelope
} Line;

// The tangent at a point of the convex envelope, or for a sign of -1 of the concave one.
Line envelope_at(const Operator *f, int sign, Range x, double point);

Range product_range(Range x, Range y);
Range magnitudes(Range x);
// Bounds on the x in the range whose magnitude lies in `size`.
Range by_magnitude(Range x, Range size);
// A range of positive values, with underflow and overflow rounded outward. `nonzero` says whether
// the true upper end is above 0, and `finite` whether the lower one is finite.
Range representable(Range w, bool nonzero, bool finite);
static inline Range negated(Range x) { return (Range){-x.high, -x.low}; }
static inline Range spanning(double a, double b) { return (Range){lesser(a, b), greater(a, b)}; }
