#include "operator.h"

static const double EULER = 2.718281828459045;

static int convex(double _, Range x) { return 1; }
static int concave(double _, Range x) { return -1; }

// exp(x)

static double exp_value(double _, double x) { return exp(x); }

static Range exp_image(double _, Range x) {
    return representable((Range){exp(x.low), exp(x.high)}, x.high != -INF, x.low != INF);
}

static Range exp_preimage(double _, Range x, Range w) {
    // The floor keeps an underflow to 0 from reading as an empty range.
    return (Range){log(greater(w.low, 0)) - TOL_TERM_ROUNDING,
                   log(greater(w.high, TOL_UNDERFLOW)) + TOL_TERM_ROUNDING};
}

static int exp_turns(double _, double slope, Range x, double *points) {
    points[0] = log(fabs(slope));
    return 1;
}

EXPORT const Function loa_exp = {exp_value,    exp_value, convex, exp_image,
                                 exp_preimage, exp_turns, NULL};

// log(x)

static double log_value(double _, double x) { return log(fabs(x)); }
static double log_slope(double _, double x) { return 1 / fabs(x); }
static Range log_image(double _, Range x) { return (Range){log(fabs(x.low)), log(fabs(x.high))}; }

static Range log_preimage(double _, Range x, Range w) {
    return representable((Range){exp(w.low), exp(w.high)}, true, isfinite(w.low));
}

static int log_turns(double _, double slope, Range x, double *points) {
    points[0] = 1 / fabs(slope);
    return 1;
}

EXPORT const Function loa_log = {log_value,    log_slope, concave, log_image,
                                 log_preimage, log_turns, NULL};

// x log(x)

static double entropy_value(double _, double x) { return x == 0 ? 0 : x * log(fabs(x)); }
static double entropy_slope(double _, double x) { return log(fabs(x)) + 1; }

static Range entropy_image(double _, Range x) {
    return (Range){entropy_value(0, clip(1 / EULER, x.low, x.high)),
                   greater(entropy_value(0, x.low), entropy_value(0, x.high))};
}

static Range entropy_preimage(double _, Range x, Range w) {
    return (Range){x.low, greater(w.high, EULER)};
}

static int entropy_turns(double _, double slope, Range x, double *points) {
    points[0] = exp(slope - 1);
    return 1;
}

EXPORT const Function loa_entropy = {entropy_value,    entropy_slope, convex, entropy_image,
                                     entropy_preimage, entropy_turns, NULL};
