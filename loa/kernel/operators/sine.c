#include "operator.h"

static const double TURN = 6.283185307179586;

EXPORT const Function loa_sine;

static double value(double phase, double x) { return sin(x + phase); }
static double slope(double phase, double x) { return isinf(x) ? 0 : cos(x + phase); }

static Range image(double phase, Range x) {
    if (!(x.high - x.low < TURN)) return (Range){-1, 1};
    return intercepts(&(Operator){&loa_sine, phase, -INF}, 0, x);
}

static int curvature(double phase, Range x) {
    Range w = image(phase, x);
    return w.high <= 0 ? 1 : -(w.low >= 0);
}

static Range preimage(double phase, Range x, Range w) { return x; }

// Successive peaks of sin(x) - slope * x are monotone, so the first and last decide.
static int turning_points(double phase, double slope, Range x, double *points) {
    double angle = acos(clip(slope, -1, 1));
    for (int k = 0; k < 4; k += 2) {
        double base = (k ? -angle : angle) - phase;
        points[k] = base + TURN * ceil((x.low - base) / TURN);
        points[k + 1] = base + TURN * floor((x.high - base) / TURN);
    }
    return 4;
}

EXPORT const Function loa_sine = {value, slope, curvature, image, preimage, turning_points, NULL};
