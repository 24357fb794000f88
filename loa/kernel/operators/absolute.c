#include "../univariate/operator.h"

static int convex(const Operator *f, Range x) { return 1; }

static int kink(const Operator *f, double slope, Range x, double *points) {
    points[0] = 0;
    return 1;
}

// Of two straight parts that meet at 0, the right one with a slope of 1.
static Derivatives kinked(Range x, double left_slope) {
    return (Derivatives){{x.low > 0 ? 1 : left_slope, x.high < 0 ? left_slope : 1},
                         {0, x.low > 0 || x.high < 0 ? 0 : INF}};
}

// |x|

static double abs_value(const Operator *f, double x) { return fabs(x); }
static double abs_slope(const Operator *f, double x) { return copysign(1, x); }
static Range abs_image(const Operator *f, Range x) { return magnitudes(x); }
static Derivatives abs_derivatives(const Operator *f, Range x) { return kinked(x, -1); }

static Range abs_preimage(const Operator *f, Range x, Range w) {
    return by_magnitude(x, (Range){greater(w.low, 0), greater(w.high, 0)});
}

EXPORT const Function loa_abs = {abs_value,    abs_slope,       convex, abs_image,
                                 abs_preimage, abs_derivatives, kink};

// max(x, 0)

static double ramp_value(const Operator *f, double x) { return greater(x, 0); }
static double ramp_slope(const Operator *f, double x) { return !signbit(x); }
static Derivatives ramp_derivatives(const Operator *f, Range x) { return kinked(x, 0); }

static Range ramp_image(const Operator *f, Range x) {
    return (Range){greater(x.low, 0), greater(x.high, 0)};
}

static Range ramp_preimage(const Operator *f, Range x, Range w) {
    // A result within the tolerance of 0 must not rule out the flat part.
    return (Range){w.low > TOL_CROSSING ? w.low : -INF, greater(w.high, 0)};
}

EXPORT const Function loa_ramp = {ramp_value,    ramp_slope,       convex, ramp_image,
                                  ramp_preimage, ramp_derivatives, kink};
