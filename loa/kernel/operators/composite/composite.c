// A whole expression in one variable as one operator. Its cells stand in for formulas.
#include "cells.h"

static const Composite *own(const Operator *f) { return f->data; }
static Tape tape_of(const Operator *f) { return own(f)->tape; }

static double value(const Operator *f, double x) {
    return evaluate_tape(tape_of(f), x, false).value;
}

static double slope(const Operator *f, double x) {
    return evaluate_tape(tape_of(f), x, true).slope;
}

static Derivatives derivatives(const Operator *f, Range x) {
    Enclosure all = enclose(tape_of(f), x, 2);
    if (!isfinite(all.value.high - all.value.low)) return (Derivatives){{-INF, INF}, {-INF, INF}};
    return (Derivatives){all.slope, all.bend};
}

static int curvature_in(const Cell *cells, const Cell *cell, Range x) {
    if (cell->curvature || !cell->halves) return cell->curvature;
    const Cell *left = cells + cell->halves, *right = left + 1;
    if (x.high <= left->x.high) return curvature_in(cells, left, x);
    if (x.low >= right->x.low) return curvature_in(cells, right, x);
    int first = curvature_in(cells, left, x);
    return first && first == curvature_in(cells, right, x) ? first : 0;
}

static int curvature(const Operator *f, Range x) {
    const Cell *cells = own(f)->cells;
    return x.low >= cells->x.low && x.high <= cells->x.high ? curvature_in(cells, cells, x) : 0;
}

// The least of `sign * (f(x) - slope * x)`, by branch and bound on the cells.

typedef struct {
    const Composite *f;
    int sign;
    double slope, guess;
    Range x;
    Contact least;
} Search;

static double gap_at(const Search *s, Range value, double x) {
    double level = s->sign > 0 ? value.low : -value.high;
    double line = s->slope == 0 ? 0 : s->sign * s->slope * x;
    if (isinf(line) && isfinite(level)) return -line;
    return greater(-INF, level - line - TOL_TERM_ROUNDING * (fabs(level) + fabs(line)));
}

static Contact lower_of(Contact a, Contact b) { return b.gap < a.gap ? b : a; }

static Contact at_ends(const Search *s, Range x, Range first, Range last) {
    return lower_of((Contact){gap_at(s, first, x.low), x.low},
                    (Contact){gap_at(s, last, x.high), x.high});
}

static Range band_at(const Cell *cell, double x) {
    double rise = cell->slope == 0 ? 0 : cell->slope * (x - cell->x.low);
    double blur = TOL_TERM_ROUNDING * fabs(rise);
    return (Range){cell->gaps.low + rise - blur, cell->gaps.high + rise + blur};
}

// From what the cell stores, for a range inside it.
static Contact estimate(const Search *s, const Cell *cell, Range x) {
    Contact band = at_ends(s, x, band_at(cell, x.low), band_at(cell, x.high));
    band.gap = greater(band.gap, at_ends(s, x, cell->values, cell->values).gap);
    return band;
}

static double rate_at(const Search *s, double x) {
    return s->sign * (evaluate_tape(s->f->tape, x, true).slope - s->slope);
}

// Where the gap is convex: the zero of its rate, by the Illinois method.
static double stationary_point(const Search *s, Range x) {
    double enough = 1e-12 * fabs(s->slope);
    if (s->guess >= x.low && s->guess <= x.high && fabs(rate_at(s, s->guess)) <= enough)
        return s->guess;
    Range rate = {rate_at(s, x.low), 0};
    if (rate.low >= 0) return x.low;
    rate.high = rate_at(s, x.high);
    if (rate.high <= 0) return x.high;
    enough += 1e-12 * lesser(-rate.low, rate.high);
    double at = x.low;
    for (int step = 1, last_side = 0; step < 100; step++) {
        at = x.low + (x.high - x.low) * rate.low / (rate.low - rate.high);
        if (!(at > x.low && at < x.high) || step % 6 == 0) at = x.low / 2 + x.high / 2;
        double now = rate_at(s, at);
        if (!(fabs(now) > enough && at > x.low && at < x.high)) break;
        if (now < 0)
            x.low = at, rate.low = now, rate.high /= last_side < 0 ? 2 : 1;
        else
            x.high = at, rate.high = now, rate.low /= last_side > 0 ? 2 : 1;
        last_side = now < 0 ? -1 : 1;
    }
    return at;
}

// A convex gap lies above its tangent, so a point that is off costs only what its rate allows.
static Contact by_tangent(const Search *s, Range x) {
    double at = stationary_point(s, x);
    Enclosure there = enclose(s->f->tape, (Range){at, at}, 1);
    Range rate = {there.slope.low - s->slope, there.slope.high - s->slope};
    Range change =
        product_range(s->sign > 0 ? rate : negated(rate), (Range){x.low - at, x.high - at});
    return (Contact){gap_at(s, there.value, at) + change.low * (1 + TOL_TERM_ROUNDING), at};
}

static Contact in_piece(const Search *s, const Cell *cell, Range x) {
    Tape tape = s->f->tape;
    if (cell->curvature == s->sign) return by_tangent(s, x);
    Range first = x.low == cell->x.low ? cell->ends[0] : value_near(tape, x.low);
    Range last = x.high == cell->x.high ? cell->ends[1] : value_near(tape, x.high);
    if (cell->curvature) return at_ends(s, x, first, last);
    Cell part = cell_on(tape, x, first, last);
    return estimate(s, &part, x);
}

static void search_cell(Search *s, const Cell *cell) {
    Range x = {greater(s->x.low, cell->x.low), lesser(s->x.high, cell->x.high)};
    if (x.low > x.high || (x.low == x.high && s->x.low < s->x.high)) return;
    Contact rough = estimate(s, cell, x);
    if (rough.gap >= s->least.gap) return;
    if (!cell->curvature && cell->halves) {
        const Cell *halves = s->f->cells + cell->halves;
        int first = (isnan(s->guess) ? rough.x : s->guess) > halves->x.high;
        search_cell(s, halves + first);
        search_cell(s, halves + !first);
        return;
    }
    bool is_whole = !cell->curvature && x.low == cell->x.low && x.high == cell->x.high;
    Contact fine = is_whole ? rough : in_piece(s, cell, x);
    fine.gap = greater(rough.gap, fine.gap);
    s->least = lower_of(s->least, fine);
}

static void search_outside(Search *s, Range x) {
    Tape tape = s->f->tape;
    Cell cell = cell_on(tape, x, value_near(tape, x.low), value_near(tape, x.high));
    s->least = lower_of(s->least, estimate(s, &cell, x));
}

static Contact least_gap(const Operator *f, int sign, double slope, Range x, double guess) {
    if (isnan(slope) || !(x.low <= x.high)) return (Contact){-INF, NAN};
    Search s = {own(f), sign, slope, guess, x, {INF, NAN}};
    Range known = s.f->cells->x;
    if (x.low < known.low) search_outside(&s, (Range){x.low, lesser(x.high, known.low)});
    if (x.high > known.high) search_outside(&s, (Range){greater(x.low, known.high), x.high});
    search_cell(&s, s.f->cells);
    return s.least;
}

static Range image(const Operator *f, Range x) { return intercepts(f, 0, x); }

// Cut by the band around the secant, for as long as that halves the range.
static Range preimage(const Operator *f, Range x, Range w) {
    for (int round = 0; round < 4; round++) {
        double width = x.high - x.low, rate = secant_slope(f, x);
        if (!(width > 0 && width < INF) || rate == 0) break;
        Range gaps = intercepts(f, rate, x), line = {w.low - gaps.high, w.high - gaps.low};
        if (rate < 0) line = negated(line);
        // The ends never cross: whether w is out of reach is for the image to say, in its units.
        x = (Range){lesser(greater(x.low, line.low / fabs(rate)), x.high),
                    greater(lesser(x.high, line.high / fabs(rate)), x.low)};
        if (x.high - x.low > width / 2) break;
    }
    return x;
}

EXPORT const Function loa_composite = {value,    slope,       curvature,           image,
                                       preimage, derivatives, .contact = least_gap};
