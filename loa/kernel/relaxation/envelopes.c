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
static bool has_line(const Curve *curve, int line, int sign) {
    return (sign > 0 ? curve->under : curve->over) && curve->curvature != (line ? -sign : sign);
}

int curve_rows(const Curve *curve) {
    int count = 0;
    for (int line = 0; line < LINES; line++)
        count += has_line(curve, line, 1) + has_line(curve, line, -1);
    return count;
}

static const Operator *operator_of(const Relaxation *r, const Curve *curve) {
    return &r->problem->operators[r->problem->terms[curve->term].kind];
}

enum { ARGUMENT_ON, ARGUMENT_OFF, RESULT_OFF };

int indicator_of(const Relaxation *r, const Curve *curve) {
    return curve->term == curve->owner ? r->estimators->indicators.binary[curve->term] : ONE;
}

// The indicator's ranges, for as long as the box leaves the unit both on and off. Else NULL.
static const Range *indicated(const Relaxation *r, const Curve *curve) {
    int binary = indicator_of(r, curve);
    if (r->program.lower[binary] == r->program.upper[binary]) return NULL;
    const Range *ranges = r->estimators->indicators.ranges[curve->term];
    Range x = range_of(box_of(r), curve->argument);
    for (int k = ARGUMENT_ON; k <= ARGUMENT_OFF; k++)
        if (ranges[k].low > x.high || ranges[k].high < x.low) return NULL;
    return ranges;
}

// A solution as a term inside a disjunct would have it: all is 0 where the scale is.
typedef struct {
    double scale, argument, result;
} Spot;

static Spot spot_of(const Relaxation *r, const Curve *curve, const double *x) {
    const Range *ranges = indicated(r, curve);
    if (!ranges) return (Spot){x[curve->scale], x[curve->argument], x[curve->result]};
    double y = x[indicator_of(r, curve)],
           on = r->estimators->indicators.on[curve->term] ? y : 1 - y;
    return (Spot){on, x[curve->argument] - (1 - on) * ranges[ARGUMENT_OFF].low,
                  x[curve->result] - (1 - on) * ranges[RESULT_OFF].low};
}

int leaking_indicator(const Relaxation *r, const Curve *curve, const double *x) {
    const Range *ranges = indicated(r, curve);
    if (!ranges) return ONE;
    double on = spot_of(r, curve, x).scale, argument = x[curve->argument];
    Range range = ranges[on > 0.5 ? ARGUMENT_ON : ARGUMENT_OFF];
    bool leaks = fabs(argument - clip(argument, range.low, range.high)) > 1e-7;
    return leaks && lesser(on, 1 - on) <= TOL_INTEGRALITY ? indicator_of(r, curve) : ONE;
}

static Range curve_range(const Relaxation *r, const Curve *curve) {
    const Term *term = &r->problem->terms[curve->term];
    Box box = is_global(r, curve) ? r->estimators->box : box_of(r);
    Range x = range_when_on(r->problem, box, term->on, term->left);
    const Range *ranges = indicated(r, curve);
    if (ranges)
        x = (Range){greater(x.low, ranges[ARGUMENT_ON].low),
                    lesser(x.high, ranges[ARGUMENT_ON].high)};
    x.low = greater(x.low, operator_of(r, curve)->domain_start);
    return uncrossed(x);
}

// Slopes that stay as the box narrows keep the basis dual feasible.
bool is_global(const Relaxation *r, const Curve *curve) {
    const Term *term = &r->problem->terms[curve->term];
    Range first = range_of(r->estimators->box, term->left);
    bool has_secant = has_line(curve, 0, 1) || has_line(curve, 0, -1);
    return !has_secant && term->on == ONE && indicator_of(r, curve) == ONE &&
           isfinite(first.high - first.low);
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

static void draw_line(double *entries, double sign, Line line) {
    bool finite = isfinite(line.slope + line.gap);
    entries[0] = finite ? sign : 0;
    entries[1] = finite ? -sign * line.slope : 0;
    entries[2] = finite ? -line.gap : 0;
}

// The line's gap holds where the unit is on. Where it is off, the gap is that of one point.
static void indicate_line(Relaxation *r, const Curve *curve, int row) {
    const Range *ranges = indicated(r, curve);
    double *entries = entries_of(r, row), gaps[2] = {-entries[2], -entries[2]};
    if (ranges) {
        Range w = product_range((Range){entries[0], entries[0]}, ranges[RESULT_OFF]);
        Range x = product_range((Range){entries[1], entries[1]}, ranges[ARGUMENT_OFF]);
        gaps[!r->estimators->indicators.on[curve->term]] =
            w.low + x.low - TOL_OUTWARD * (fabs(w.low) + fabs(x.low));
    }
    entries[2] = gaps[0] - gaps[1];
    entries[2] += 2 * TOL_EPSILON * fabs(entries[2]);
    r->program.rows.lower[row] = gaps[0];
}

static Line line_with(const Operator *f, int sign, Range x, double slope, double near) {
    return (Line){slope, contact(f, sign, slope, x, near).gap};
}

// A tangent that could only repeat the secant or the last facet is left blank.
static Line tangent_of(const Operator *f, int sign, int bend, Range x, double point, Range *facet) {
    const Line blank = {0, NAN};
    if (bend == sign || !isfinite(x.high - x.low))
        return line_with(f, sign, x, tangent_slope(f, x, point), point);
    if (bend || (point >= facet->low && point <= facet->high)) return blank;
    Line line = envelope_at(f, sign, x, point);
    if (line.facet.low < line.facet.high) *facet = line.facet;
    return line;
}

static void draw_curve(Relaxation *r, int c) {
    Curve *curve = &r->curves[c];
    const Operator *f = operator_of(r, curve);
    Range x = curve_range(r, curve), drawn_range = r->drawn_range[c];
    bool same = x.low == drawn_range.low && x.high == drawn_range.high && isfinite(x.high - x.low);
    bool is_indicated = indicated(r, curve);
    same &= is_indicated == r->drawn_indicated[c];
    double placed[LINES], *drawn = &r->drawn_points[(size_t)MOVABLE * c];
    place(r, x, &r->points[(size_t)MOVABLE * c], placed);
    bool moved[LINES] = {false}, any = false;
    for (int p = 0; p < MOVABLE; p++)
        any |= moved[FIRST_MOVABLE + p] = placed[FIRST_MOVABLE + p] != drawn[p];
    if (same && !any) return;
    int bend = curve->curvature ? curve->curvature : curvature_on(f, x);
    int row = curve->first_row;
    Range facets[2] = {{INF, -INF}, {INF, -INF}};
    for (int line = 0; line < LINES; line++)
        for (int sign = 1; sign >= -1; sign -= 2) {
            if (!has_line(curve, line, sign)) continue;
            if (!same || moved[line] || (line && !bend)) {
                draw_line(entries_of(r, row), sign,
                          line ? tangent_of(f, sign, bend, x, placed[line], &facets[sign > 0])
                               : line_with(f, sign, x, secant_slope(f, x), NAN));
                if (indicator_of(r, curve) != ONE) indicate_line(r, curve, row);
                add_ticks(r, (f->data ? 600 : 80) * (bend ? 1 : 2));
            }
            row++;
        }
    r->drawn_range[c] = x;
    r->drawn_indicated[c] = is_indicated;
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

double curve_shortfall(const Relaxation *r, const Curve *curve, const double *x) {
    const Operator *f = operator_of(r, curve);
    Spot at = spot_of(r, curve, x);
    if (!(at.scale > 1e-9)) return -at.result;
    return at.scale * value_at(f, greater(at.argument / at.scale, f->domain_start)) - at.result;
}

static bool cuts_off(const Relaxation *r, const Curve *curve, const double *x) {
    double shortfall = curve_shortfall(r, curve, x);
    Spot at = spot_of(r, curve, x);
    double least = 1e-8 * (1e-2 + lesser(fabs(shortfall + at.result), 1e12));
    int sign = shortfall > 0 ? 1 : -1;
    if (!has_line(curve, FIRST_MOVABLE, sign) || !(sign * shortfall > least)) return false;
    const Operator *f = operator_of(r, curve);
    Range range = curve_range(r, curve);
    int bend = curvature_on(f, range);
    if (bend || !isfinite(range.high - range.low)) return bend == sign;
    Line line = envelope_at(f, sign, range, clip(at.argument / at.scale, range.low, range.high));
    double miss = line.gap * at.scale - sign * (at.result - line.slope * at.argument);
    return miss > 0.1 * sign * shortfall;
}

int move_tangents(Relaxation *r, const double *x, bool all) {
    int moved = 0;
    for (int c = 0; c < r->curve_count; c++) {
        const Curve *curve = &r->curves[c];
        double *points = &r->points[(size_t)MOVABLE * c];
        Spot at = spot_of(r, curve, x);
        if (!(at.scale > 1e-9) || !(all || cuts_off(r, curve, x))) continue;
        Range range = curve_range(r, curve);
        COPY(points, &r->drawn_points[(size_t)MOVABLE * c], MOVABLE);
        move_to(points, range, clip(at.argument / at.scale, range.low, range.high));
        moved++;
    }
    add_ticks(r, 40 * r->curve_count);
    return moved;
}
