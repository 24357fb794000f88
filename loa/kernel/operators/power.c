#include "../univariate/operator.h"

static bool whole(double exponent) { return exponent == floor(exponent); }
static bool odd(double exponent) { return whole(exponent) && !whole(exponent / 2); }

static double raised(double x, double exponent) {
    if (exponent == 2) return x * x;
    if (exponent == 1) return x;
    if (exponent == -1) return 1 / x;
    return exponent == 0.5 ? sqrt(x) : pow(x, exponent);
}

static double value(const Operator *f, double x) {
    double exponent = f->parameter;
    return raised(whole(exponent) ? x : fabs(x), exponent);
}

static double slope(const Operator *f, double x) {
    double exponent = f->parameter;
    return exponent * raised(whole(exponent) ? x : fabs(x), exponent - 1);
}

static int curvature(const Operator *f, Range x) {
    double exponent = f->parameter;
    int right = 0 < exponent && exponent < 1 ? -1 : 1, left = odd(exponent) ? -1 : right;
    if (x.low >= 0) return right;
    if (x.high <= 0) return left;
    return left == right && exponent > 0 ? right : 0;
}

// The range of x ** exponent over the part of the range that is not negative.
static Range right_image(double exponent, Range x) {
    double least = greater(0, x.low), most = greater(0, x.high);
    if (exponent < 0)
        return representable((Range){raised(most, exponent), raised(least, exponent)}, least != INF,
                             most != 0);
    return representable((Range){raised(least, exponent), raised(most, exponent)}, most != 0,
                         least != INF);
}

// The range of sign(x) |x| ** exponent, as the union of its two sides.
static Range signed_image(double exponent, Range x) {
    Range right = right_image(exponent, x), left = right_image(exponent, (Range){-x.high, -x.low});
    return (Range){x.low < 0 ? -left.high : right.low,
                   x.high > 0 || x.low >= 0 ? right.high : -left.low};
}

static Range raised_range(Range x, double exponent) {
    if (exponent == 1 || exponent == 0) return exponent == 1 ? x : (Range){1, 1};
    return odd(exponent) ? signed_image(exponent, x) : right_image(exponent, magnitudes(x));
}

static Range image(const Operator *f, Range x) { return raised_range(x, f->parameter); }

static Derivatives derivatives(const Operator *f, Range x) {
    double p = f->parameter;
    if (p < 0 && x.low < 0 && x.high >= 0) return (Derivatives){{-INF, INF}, {-INF, INF}};
    return (Derivatives){product_range((Range){p, p}, raised_range(x, p - 1)),
                         product_range((Range){p * (p - 1), p * (p - 1)}, raised_range(x, p - 2))};
}

static Range preimage(const Operator *f, Range x, Range w) {
    double exponent = f->parameter;
    if (odd(exponent)) return signed_image(1 / exponent, w);
    Range size = right_image(1 / exponent, w);
    return whole(exponent) ? by_magnitude(x, size) : size;
}

static int turning_points(const Operator *f, double slope, Range x, double *points) {
    double exponent = f->parameter;
    points[0] = raised(fabs(slope / exponent), 1 / (exponent - 1));
    points[1] = -points[0];
    return whole(exponent) ? 2 : 1;
}

static Range poles(const Operator *f, Range x) {
    double exponent = f->parameter;
    if (exponent > 0 || x.low > 0 || x.high < 0) return (Range){0, 0};
    return (Range){x.low < 0 && odd(exponent) ? -INF : 0, x.high > 0 || !odd(exponent) ? INF : 0};
}

EXPORT const Function loa_power = {value,    slope,       curvature,      image,
                                   preimage, derivatives, turning_points, poles};
