// Odd, rising functions that bend one way on each side of 0. The parameter picks one.
#include "../univariate/operator.h"

typedef struct {
    double (*value)(double), (*inverse)(double);
    double (*slope)(double), (*bend)(double);
    double (*with_slope)(double); // the x > 0 that has it
    double limit;                 // of the value
    double peak;                  // where the bend is largest
    int curvature;                // right of 0
} Sigmoid;

static double tanh_slope(double x) { return 1 / (cosh(x) * cosh(x)); }
static double tanh_bend(double x) { return -2 * tanh(x) * tanh_slope(x); }
static double tanh_turn(double slope) { return acosh(1 / sqrt(slope)); }

static double atan_slope(double x) { return 1 / (1 + x * x); }
static double atan_bend(double x) { return -2 * atan_slope(x) / (x + 1 / x); }
static double atan_turn(double slope) { return sqrt((1 - slope) / slope); }

static double asinh_slope(double x) { return 1 / hypot(1, x); }
static double asinh_bend(double x) { return -asinh_slope(x) / (x + 1 / x); }
static double asinh_turn(double slope) { return sqrt((1 - slope) * (1 + slope)) / slope; }

static double cube(double x) { return x * x * x; }
static double cbrt_slope(double x) { return 1 / (3 * cbrt(x) * cbrt(x)); }
static double cbrt_bend(double x) { return -2 * cbrt_slope(x) / (3 * x); }
static double cbrt_turn(double slope) { return pow(3 * slope, -1.5); }

static const Sigmoid SIGMOIDS[] = {
    [TANH] = {tanh, atanh, tanh_slope, tanh_bend, tanh_turn, 1, 0.6584789484624084, -1},
    [ATAN] = {atan, tan, atan_slope, atan_bend, atan_turn, 1.5707963267948966, 0.5773502691896257,
              -1},
    [ASINH] = {asinh, sinh, asinh_slope, asinh_bend, asinh_turn, INF, 0.7071067811865476, -1},
    [CBRT] = {cbrt, cube, cbrt_slope, cbrt_bend, cbrt_turn, INF, 0, -1},
    [SINH] = {sinh, asinh, cosh, sinh, acosh, INF, INF, 1},
};

static const Sigmoid *own(const Operator *f) { return &SIGMOIDS[(int)f->parameter]; }
static double value(const Operator *f, double x) { return own(f)->value(x); }
static double slope(const Operator *f, double x) { return own(f)->slope(x); }

static int curvature(const Operator *f, Range x) {
    return own(f)->curvature * (x.low >= 0 ? 1 : -(x.high <= 0));
}

// An overflow must not read as an empty range.
static Range finite_inside(Range r) {
    return (Range){lesser(r.low, 1 / TOL_UNDERFLOW), greater(r.high, -1 / TOL_UNDERFLOW)};
}

static Range image(const Operator *f, Range x) {
    return finite_inside((Range){value(f, x.low), value(f, x.high)});
}

// Far out the value rounds to its limit.
static double least_reaching(const Sigmoid *s, double w) {
    return w <= -s->limit ? -INF : s->inverse(lesser(w, s->limit * (1 - TOL_OUTWARD)));
}

static Range preimage(const Operator *f, Range x, Range w) {
    return finite_inside((Range){least_reaching(own(f), w.low), -least_reaching(own(f), -w.high)});
}

static Derivatives derivatives(const Operator *f, Range x) {
    const Sigmoid *s = own(f);
    Range size = magnitudes(x), bend = spanning(s->bend(x.low), s->bend(x.high));
    for (int side = -1; side <= 1; side += 2)
        if (x.low <= side * s->peak && side * s->peak <= x.high) {
            double largest = s->bend(side * s->peak);
            bend = (Range){lesser(bend.low, largest), greater(bend.high, largest)};
        }
    return (Derivatives){spanning(s->slope(size.low), s->slope(size.high)), bend};
}

static int turning_points(const Operator *f, double slope, Range x, double *points) {
    points[0] = own(f)->with_slope(slope);
    points[1] = -points[0];
    return 2;
}

EXPORT const Function loa_sigmoid = {value,    slope,       curvature,     image,
                                     preimage, derivatives, turning_points};
