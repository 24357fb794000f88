#include "operator.h"

static double value(double _, double x) { return fabs(x); }
static double slope(double _, double x) { return copysign(1, x); }
static int curvature(double _, Range x) { return 1; }
static Range image(double _, Range x) { return magnitudes(x); }

static Range preimage(double _, Range x, Range w) {
    return by_magnitude(x, (Range){greater(w.low, 0), greater(w.high, 0)});
}

static int turning_points(double _, double slope, Range x, double *points) {
    points[0] = 0;
    return 1;
}

EXPORT const Function loa_abs = {value, slope, curvature, image, preimage, turning_points, NULL};
