#include "../univariate/operator.h"

static const double EULER = 2.718281828459045;

static int convex(const Operator *f, Range x) { return 1; }
static int concave(const Operator *f, Range x) { return -1; }

// exp(x)

static double exp_value(const Operator *f, double x) { return exp(x); }

static Range exp_image(const Operator *f, Range x) {
    return representable((Range){exp(x.low), exp(x.high)}, x.high != -INF, x.low != INF);
}

static Range exp_preimage(const Operator *f, Range x, Range w) {
    // The floor keeps an underflow to 0 from reading as an empty range.
    return (Range){log(greater(w.low, 0)) - TOL_TERM_ROUNDING,
                   log(greater(w.high, TOL_UNDERFLOW)) + TOL_TERM_ROUNDING};
}

static Derivatives exp_derivatives(const Operator *f, Range x) {
    Range w = exp_image(f, x);
    return (Derivatives){w, w};
}

static int exp_turns(const Operator *f, double slope, Range x, double *points) {
    points[0] = log(fabs(slope));
    return 1;
}

EXPORT const Function loa_exp = {exp_value,    exp_value,       convex,   exp_image,
                                 exp_preimage, exp_derivatives, exp_turns};

// log(x)

static double log_value(const Operator *f, double x) { return log(fabs(x)); }
static double log_slope(const Operator *f, double x) { return 1 / fabs(x); }
static Range log_image(const Operator *f, Range x) {
    return (Range){log(fabs(x.low)), log(fabs(x.high))};
}

static Range log_preimage(const Operator *f, Range x, Range w) {
    return representable((Range){exp(w.low), exp(w.high)}, true, isfinite(w.low));
}

static Derivatives log_derivatives(const Operator *f, Range x) {
    Range slope = {log_slope(f, x.high), log_slope(f, x.low)};
    return (Derivatives){slope, negated(product_range(slope, slope))};
}

static int log_turns(const Operator *f, double slope, Range x, double *points) {
    points[0] = 1 / fabs(slope);
    return 1;
}

EXPORT const Function loa_log = {log_value,    log_slope,       concave,  log_image,
                                 log_preimage, log_derivatives, log_turns};

// x log(x)

static double entropy_value(const Operator *f, double x) { return x == 0 ? 0 : x * log(fabs(x)); }
static double entropy_slope(const Operator *f, double x) { return log(fabs(x)) + 1; }

static Range entropy_image(const Operator *f, Range x) {
    return (Range){entropy_value(f, clip(1 / EULER, x.low, x.high)),
                   greater(entropy_value(f, x.low), entropy_value(f, x.high))};
}

static Range entropy_preimage(const Operator *f, Range x, Range w) {
    return (Range){x.low, greater(w.high, EULER)};
}

static Derivatives entropy_derivatives(const Operator *f, Range x) {
    return (Derivatives){
        {entropy_slope(f, x.low) - TOL_EPSILON, entropy_slope(f, x.high) + TOL_EPSILON},
        {log_slope(f, x.high), log_slope(f, x.low)}};
}

static int entropy_turns(const Operator *f, double slope, Range x, double *points) {
    points[0] = exp(slope - 1);
    return 1;
}

EXPORT const Function loa_entropy = {entropy_value, entropy_slope,    convex,
                                     entropy_image, entropy_preimage, entropy_derivatives,
                                     entropy_turns};

// (x - 1) / log(x), the log mean of x and 1. It is the mean of x ** s over s in [0, 1].

// The n-th derivative of that mean with respect to t = log(x), divided by x: the mean of
// s ** n * exp((s - 1) t). The series avoids the formula's cancellation near 0.
static double moment(int n, double t) {
    if (fabs(t) < 1) {
        double part = 1.0 / (n + 1), sum = part;
        for (int k = 1; k < 20; k++) sum += part *= -t / (n + k + 1);
        return sum;
    }
    double mean = -expm1(-t) / t;
    for (int k = 1; k <= n; k++) mean = (1 - k * mean) / t;
    return mean;
}

static double mean_value(const Operator *f, double x) {
    return x == 1 || isinf(x) ? x : (fabs(x) - 1) / log(fabs(x));
}

static double mean_slope(const Operator *f, double x) {
    return fabs(x) < TOL_UNDERFLOW ? INF : moment(1, log(fabs(x)));
}

static double mean_bend(double x) {
    return x < TOL_UNDERFLOW ? -INF : (moment(2, log(x)) - moment(1, log(x))) / x;
}

static Range mean_image(const Operator *f, Range x) {
    return (Range){mean_value(f, x.low), mean_value(f, x.high)};
}

// The x at which the value (n = 0) or the slope (n = 1) is y. Their logarithms are convex in t, so
// Newton's method converges from anywhere.
static double mean_inverse(int n, double y) {
    double t = 0, farthest = -log(TOL_UNDERFLOW);
    for (int step = 0; step < 100; step++) {
        double own = moment(n, t), rate = moment(n + 1, t) / own - n;
        double next = clip(t - (log(own / y) + (1 - n) * t) / rate, -farthest, farthest);
        bool settled = fabs(next - t) < 1e-12 * (1 + fabs(t));
        t = next;
        if (settled) break;
    }
    return exp(t);
}

static Range mean_preimage(const Operator *f, Range x, Range w) {
    double low = mean_inverse(0, w.low) * (1 - TOL_NEGLIGIBLE);
    double high = mean_inverse(0, w.high) * (1 + TOL_NEGLIGIBLE);
    return (Range){mean_value(f, low) < w.low ? low : 0, mean_value(f, high) > w.high ? high : INF};
}

static Derivatives mean_derivatives(const Operator *f, Range x) {
    return (Derivatives){{mean_slope(f, x.high), mean_slope(f, x.low)},
                         {mean_bend(x.low), mean_bend(x.high)}};
}

static int mean_turns(const Operator *f, double slope, Range x, double *points) {
    points[0] = slope > 0 ? mean_inverse(1, slope) : NAN;
    return 1;
}

EXPORT const Function loa_log_mean = {mean_value,    mean_slope,       concave,   mean_image,
                                      mean_preimage, mean_derivatives, mean_turns};
