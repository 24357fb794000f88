#include "operator.h"

static bool whole(double exponent) { return exponent == floor(exponent); }
static bool odd(double exponent) { return whole(exponent) && !whole(exponent / 2); }

static double raised(double x, double exponent) {
    if (exponent == 2) return x * x;
    if (exponent == 1) return x;
    if (exponent == -1) return 1 / x;
    return exponent == 0.5 ? sqrt(x) : pow(x, exponent);
}

static double value(double exponent, double x) {
    return raised(whole(exponent) ? x : fabs(x), exponent);
}

static double slope(double exponent, double x) {
    return exponent * raised(whole(exponent) ? x : fabs(x), exponent - 1);
}

static int curvature(double exponent, Range x) {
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

static Range image(double exponent, Range x) {
    return odd(exponent) ? signed_image(exponent, x) : right_image(exponent, magnitudes(x));
}

static Range preimage(double exponent, Range x, Range w) {
    if (odd(exponent)) return signed_image(1 / exponent, w);
    Range size = right_image(1 / exponent, w);
    return whole(exponent) ? by_magnitude(x, size) : size;
}

static int turning_points(double exponent, double slope, Range x, double *points) {
    points[0] = raised(fabs(slope / exponent), 1 / (exponent - 1));
    points[1] = -points[0];
    return whole(exponent) ? 2 : 1;
}

static Range poles(double exponent, Range x) {
    if (exponent > 0 || x.low > 0 || x.high < 0) return (Range){0, 0};
    return (Range){x.low < 0 && odd(exponent) ? -INF : 0, x.high > 0 || !odd(exponent) ? INF : 0};
}

EXPORT const Function loa_power = {value, slope, curvature, image, preimage, turning_points, poles};
