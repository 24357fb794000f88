#include "operator.h"

static void include_point(const Operator *f, double slope, double x, Range *gaps) {
    double value = value_at(f, x), line = slope * x, gap = value - line;
    double rounding = TOL_TERM_ROUNDING * (fabs(value) + fabs(line));
    if (!isfinite(rounding)) rounding = 0;
    if (isinf(x)) {
        double excess = slope_at(f, x) - slope;
        gap = slope == 0 ? value : ((excess > 0) - (excess < 0)) * x;
    }
    if (isnan(gap)) return;
    gaps->low = lesser(gap - rounding, gaps->low);
    gaps->high = greater(gap + rounding, gaps->high);
}

Range intercepts(const Operator *f, double slope, Range x) {
    if (x.high == 0) x.high = -0.0; // approached from the left, which matters at a pole
    Range gaps = {NAN, NAN};
    include_point(f, slope, x.low, &gaps);
    include_point(f, slope, x.high, &gaps);
    double points[MOST_TURNING_POINTS];
    int count = f->function->turning_points(f->parameter, slope, x, points);
    for (int k = 0; k < count; k++)
        if (points[k] > x.low && points[k] < x.high) include_point(f, slope, points[k], &gaps);
    if (f->function->poles) {
        Range poles = f->function->poles(f->parameter, x);
        if (poles.low < 0) gaps.low = -INF;
        if (poles.high > 0) gaps.high = INF;
    }
    return gaps;
}

double secant_slope(const Operator *f, Range x) {
    double slope = (value_at(f, x.high) - value_at(f, x.low)) / (x.high - x.low);
    if (!isfinite(slope)) slope = slope_at(f, isinf(x.high) ? x.high : x.low);
    return isfinite(slope) ? slope : 0;
}

static double times(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

Range product_range(Range x, Range y) {
    double a = times(x.low, y.low), b = times(x.low, y.high);
    double c = times(x.high, y.low), d = times(x.high, y.high);
    Range w = {lesser(lesser(a, b), lesser(c, d)), greater(greater(a, b), greater(c, d))};
    // Underflow must not read as a factor of 0.
    if (w.low == 0 && ((x.low < 0 && y.high > 0) || (x.high > 0 && y.low < 0)))
        w.low = -TOL_UNDERFLOW;
    if (w.high == 0 && ((x.low < 0 && y.low < 0) || (x.high > 0 && y.high > 0)))
        w.high = TOL_UNDERFLOW;
    return w;
}

Range magnitudes(Range x) {
    return (Range){greater(0, greater(x.low, -x.high)), greater(fabs(x.low), fabs(x.high))};
}

Range by_magnitude(Range x, Range size) {
    double slack = size.low * (1 - TOL_NEGLIGIBLE);
    return (Range){x.low > -slack ? size.low : -size.high, x.high < slack ? -size.low : size.high};
}

Range representable(Range w, bool nonzero, bool finite) {
    if (w.low < TOL_UNDERFLOW) w.low = 0;
    if (finite) w.low = lesser(w.low, 1 / TOL_UNDERFLOW);
    if (nonzero) w.high = greater(w.high, TOL_UNDERFLOW);
    return w;
}
