// McCormick's planes for products; a secant and tangents for univariate terms.
#include "relaxation.h"

// Products

int product_rows(const Estimators *estimators, int term) {
    return 2 * (estimators->under[term] + estimators->over[term]);
}

// `sign * (x - a) * (y - b) >= 0`. Returns the next row's entries.
static double *draw_corner(double *entries, double sign, double a, double b) {
    bool finite = isfinite(a * b);
    entries[0] = finite ? sign : 0;
    entries[1] = finite ? -sign * b : 0;
    entries[2] = finite ? -sign * a : 0;
    entries[3] = finite ? sign * a * b : 0;
    return entries + 4;
}

static void draw_product(Relaxation *r, int k) {
    const Term *term = &r->problem->terms[k];
    Range x = uncrossed(range_when_on(r->problem, box_of(r), term->on, term->left));
    Range y = uncrossed(range_when_on(r->problem, box_of(r), term->on, term->right));
    double *entries = entries_of(r, r->first_row[k]);
    if (r->estimators->under[k])
        entries = draw_corner(draw_corner(entries, 1, x.low, y.low), 1, x.high, y.high);
    if (r->estimators->over[k])
        draw_corner(draw_corner(entries, -1, x.low, y.high), -1, x.high, y.low);
}

// Curves. Line 0 is the secant, lines 1 and 2 are the tangents at the ends, and the rest can move.

enum { FIRST_MOVABLE = 3, LINES = FIRST_MOVABLE + MOVABLE };

// A sign of 1 stands for an underestimator, and -1 for an overestimator.
static bool has_line(const Estimators *estimators, int term, int line, int sign) {
    bool needed = (sign > 0 ? estimators->under : estimators->over)[term];
    return needed && estimators->curvature[term] != (line ? -sign : sign);
}

int curve_rows(const Estimators *estimators, int term) {
    int count = 0;
    for (int line = 0; line < LINES; line++)
        count += has_line(estimators, term, line, 1) + has_line(estimators, term, line, -1);
    return count;
}

static Range curve_range(const Relaxation *r, const Term *term) {
    Range x = range_when_on(r->problem, box_of(r), term->on, term->left);
    x.low = greater(x.low, r->problem->operators[term->kind].domain_start);
    return uncrossed(x);
}

// Where the tangents touch. Points outside the range are spread over it instead.
static void place(const Relaxation *r, Range x, const double *points, double *placed) {
    Range span = x;
    if (!isfinite(x.low + x.high)) {
        double centre = clip(isfinite(points[0]) ? points[0] : 0, x.low, x.high);
        if (isinf(x.low)) span.low = centre - r->reach * (1 + fabs(centre));
        if (isinf(x.high)) span.high = centre + r->reach * (1 + fabs(centre));
    }
    placed[0] = placed[1] = span.low;
    placed[2] = span.high;
    for (int p = 0; p < MOVABLE; p++) {
        double even = span.low + (span.high - span.low) * (p + 1) / (MOVABLE + 1);
        placed[FIRST_MOVABLE + p] = points[p] > x.low && points[p] < x.high ? points[p] : even;
    }
}

static double tangent_slope(const Operator *f, Range x, double point) {
    double slope = slope_at(f, point);
    return isfinite(slope) ? slope : slope_at(f, x.low + 1e-3 * lesser(x.high - x.low, 1e3));
}

static void draw_line(double *entries, double sign, double slope, double intercept) {
    bool finite = isfinite(slope + intercept);
    entries[0] = finite ? sign : 0;
    entries[1] = finite ? -sign * slope : 0;
    entries[2] = finite ? -sign * intercept : 0;
}

static void draw_curve(Relaxation *r, int curve) {
    int k = r->curves[curve];
    const Term *term = &r->problem->terms[k];
    const Operator *f = &r->problem->operators[term->kind];
    Range x = curve_range(r, term), drawn_range = r->drawn_range[curve];
    bool same = x.low == drawn_range.low && x.high == drawn_range.high && isfinite(x.high - x.low);
    double placed[LINES], *drawn = &r->drawn_points[(size_t)MOVABLE * curve];
    place(r, x, &r->points[(size_t)MOVABLE * curve], placed);
    double *entries = entries_of(r, r->first_row[k]);
    for (int line = 0; line < LINES; line++) {
        bool under = has_line(r->estimators, k, line, 1),
             over = has_line(r->estimators, k, line, -1);
        bool stands = same && (line < FIRST_MOVABLE || placed[line] == drawn[line - FIRST_MOVABLE]);
        if ((under || over) && !stands) {
            double slope = line ? tangent_slope(f, x, placed[line]) : secant_slope(f, x);
            Range gaps = intercepts(f, slope, x);
            if (under) draw_line(entries, 1, slope, gaps.low);
            if (over) draw_line(under ? entries + 3 : entries, -1, slope, gaps.high);
            add_ticks(r, 80);
        }
        entries += (ptrdiff_t)3 * (under + over);
    }
    r->drawn_range[curve] = x;
    COPY(drawn, placed + FIRST_MOVABLE, MOVABLE);
}

void draw_envelopes(Relaxation *r) {
    for (int k = 0; k < r->problem->term_count; k++)
        if (r->problem->terms[k].kind == PRODUCT) draw_product(r, k);
    for (int curve = 0; curve < r->curve_count; curve++) draw_curve(r, curve);
    add_ticks(r, 15 * r->problem->term_count + 30 * r->curve_count);
}

// The farthest point gives way, but not the target's two neighbours, which may be those that bind.
static void move_to(double *points, Range x, double target) {
    double least = INF, below = -INF, above = INF;
    for (int p = 0; p < MOVABLE; p++) least = lesser(least, points[p]);
    // At an end of the range the slope may be infinite, so close in on it instead.
    if (target == x.low) target += 0.01 * lesser(least - x.low, 1e-3 * (x.high - x.low));
    for (int p = 0; p < MOVABLE; p++) {
        if (points[p] <= target) below = greater(below, points[p]);
        if (points[p] >= target) above = lesser(above, points[p]);
    }
    int farthest = 0;
    double most = -1;
    for (int p = 0; p < MOVABLE; p++) {
        bool neighbour = points[p] == below || points[p] == above;
        double distance = fabs(points[p] - target) * (neighbour ? 1e-30 : 1);
        if (distance > most) farthest = p, most = distance;
    }
    if (isfinite(target)) points[farthest] = target;
}

static bool cuts_off(const Relaxation *r, int k, const double *x) {
    const Term *term = &r->problem->terms[k];
    double value = term_value(r->problem, term, x), shortfall = value - x[term->result];
    if (!has_line(r->estimators, k, FIRST_MOVABLE, shortfall > 0 ? 1 : -1)) return false;
    int bend = curvature_on(&r->problem->operators[term->kind], curve_range(r, term));
    return bend * shortfall > 1e-8 * (1e-2 + lesser(fabs(value), 1e12));
}

bool move_tangents(Relaxation *r, const double *x, bool all) {
    bool moved = false;
    for (int curve = 0; curve < r->curve_count; curve++) {
        const Term *term = &r->problem->terms[r->curves[curve]];
        double *points = &r->points[(size_t)MOVABLE * curve];
        if (!(x[term->on] > 1e-9) || !(all || cuts_off(r, r->curves[curve], x))) continue;
        Range range = curve_range(r, term);
        COPY(points, &r->drawn_points[(size_t)MOVABLE * curve], MOVABLE);
        move_to(points, range, clip(x[term->left] / x[term->on], range.low, range.high));
        moved = true;
    }
    add_ticks(r, 40 * r->curve_count);
    return moved;
}
