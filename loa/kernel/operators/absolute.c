#include "../univariate/operator.h"

static double value(const Operator *f, double x) { return fabs(x); }
static double slope(const Operator *f, double x) { return copysign(1, x); }
static int curvature(const Operator *f, Range x) { return 1; }
static Range image(const Operator *f, Range x) { return magnitudes(x); }

static Range preimage(const Operator *f, Range x, Range w) {
    return by_magnitude(x, (Range){greater(w.low, 0), greater(w.high, 0)});
}

static Derivatives derivatives(const Operator *f, Range x) {
    return (Derivatives){{x.low > 0 ? 1 : -1, x.high < 0 ? -1 : 1},
                         {0, x.low > 0 || x.high < 0 ? 0 : INF}};
}

static int kink(const Operator *f, double slope, Range x, double *points) {
    points[0] = 0;
    return 1;
}

EXPORT const Function loa_abs = {value, slope, curvature, image, preimage, derivatives, kink};
