#include "../univariate/operator.h"

static const double TURN = 6.283185307179586;

static double value(const Operator *f, double x) { return sin(x + f->parameter); }
static double slope(const Operator *f, double x) { return isinf(x) ? 0 : cos(x + f->parameter); }

static Range image(const Operator *f, Range x) {
    if (!(x.high - x.low < TURN)) return (Range){-1, 1};
    return intercepts(f, 0, x);
}

static int curvature(const Operator *f, Range x) {
    Range w = image(f, x);
    return w.high <= 0 ? 1 : -(w.low >= 0);
}

static Range preimage(const Operator *f, Range x, Range w) { return x; }

static Derivatives derivatives(const Operator *f, Range x) {
    Operator cosine = {f->function, f->parameter + TURN / 4};
    Range slope = image(&cosine, x), bend = negated(image(f, x));
    double blur = TOL_TERM_ROUNDING * (TURN + magnitudes(x).high); // of adding the phase
    return (Derivatives){{greater(slope.low - blur, -1), lesser(slope.high + blur, 1)}, bend};
}

// Successive peaks of sin(x) - slope * x are monotone, so the first and last decide.
static int turning_points(const Operator *f, double slope, Range x, double *points) {
    double angle = acos(clip(slope, -1, 1));
    for (int k = 0; k < 4; k += 2) {
        double base = (k ? -angle : angle) - f->parameter;
        points[k] = base + TURN * ceil((x.low - base) / TURN);
        points[k + 1] = base + TURN * floor((x.high - base) / TURN);
    }
    return 4;
}

EXPORT const Function loa_sine = {value,    slope,       curvature,     image,
                                  preimage, derivatives, turning_points};
