#include "operator.h"

typedef struct {
    Range gaps, at;
} Extremes;

static void include_point(const Operator *f, double slope, double x, Extremes *found) {
    double value = value_at(f, x), line = slope * x, gap = value - line;
    double rounding = TOL_TERM_ROUNDING * (fabs(value) + fabs(line));
    if (!isfinite(rounding)) rounding = 0;
    if (isinf(x)) {
        double excess = slope_at(f, x) - slope;
        gap = slope == 0 ? value : ((excess > 0) - (excess < 0)) * x;
    }
    if (isnan(gap)) return;
    if (!(found->gaps.low <= gap - rounding)) found->gaps.low = gap - rounding, found->at.low = x;
    if (!(found->gaps.high >= gap + rounding))
        found->gaps.high = gap + rounding, found->at.high = x;
}

static Extremes by_turning_points(const Operator *f, double slope, Range x) {
    if (x.high == 0) x.high = -0.0; // approached from the left, which matters at a pole
    Extremes found = {{NAN, NAN}, {NAN, NAN}};
    include_point(f, slope, x.low, &found);
    include_point(f, slope, x.high, &found);
    double points[MOST_TURNING_POINTS];
    int count = f->function->turning_points(f, slope, x, points);
    for (int k = 0; k < count; k++)
        if (points[k] > x.low && points[k] < x.high) include_point(f, slope, points[k], &found);
    if (f->function->poles) {
        Range poles = f->function->poles(f, x);
        if (poles.low < 0) found.gaps.low = -INF;
        if (poles.high > 0) found.gaps.high = INF;
    }
    return found;
}

Contact contact(const Operator *f, int sign, double slope, Range x, double guess) {
    if (f->function->contact) return f->function->contact(f, sign, slope, x, guess);
    Extremes found = by_turning_points(f, slope, x);
    return sign > 0 ? (Contact){found.gaps.low, found.at.low}
                    : (Contact){-found.gaps.high, found.at.high};
}

Range intercepts(const Operator *f, double slope, Range x) {
    if (!f->function->contact) return by_turning_points(f, slope, x).gaps;
    return (Range){contact(f, 1, slope, x, NAN).gap, -contact(f, -1, slope, x, NAN).gap};
}

double secant_slope(const Operator *f, Range x) {
    double slope = (value_at(f, x.high) - value_at(f, x.low)) / (x.high - x.low);
    if (!isfinite(slope)) slope = slope_at(f, isinf(x.high) ? x.high : x.low);
    return isfinite(slope) ? slope : 0;
}

double tangent_slope(const Operator *f, Range x, double point) {
    double slope = slope_at(f, point), step = 1e-3 * lesser(x.high - x.low, 1e3);
    if (isfinite(slope)) return slope;
    return slope_at(f, point + step < x.high ? point + step : point - step);
}

// Where the tangent fails, the envelope is a chord. Each trial's contact replaces one of its ends.
Line envelope_at(const Operator *f, int sign, Range x, double point) {
    double slope = tangent_slope(f, x, point), value = value_at(f, point);
    Contact touch = contact(f, sign, slope, x, point);
    Line best = {slope, touch.gap, {point, point}};
    double miss = sign * (value - slope * point) - touch.gap;
    if (miss <= 1e-9 * (fabs(value) + fabs(slope * point)) || !isfinite(x.high - x.low))
        return best;
    Range chord = x;
    for (int trial = 0; trial < 8 && isfinite(touch.x); trial++) {
        if (touch.x == point) break;
        *(touch.x < point ? &chord.low : &chord.high) = touch.x;
        slope = secant_slope(f, chord);
        touch = contact(f, sign, slope, x, NAN);
        if (!(touch.gap + sign * slope * point < best.gap + sign * best.slope * point))
            best = (Line){slope, touch.gap, chord};
        double level = sign * (value_at(f, chord.low) - slope * chord.low);
        if (!(level - touch.gap > 1e-3 * miss)) break;
    }
    return best;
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
