// Tangent planes of convex and concave shapes. `loa/relaxations/cuts/shapes.py` finds them.
#include "relaxation.h"

// One shape's part of the arrays.
typedef struct {
    int kind, count;
    const int *base;
    const double *weight, *exponent;
} Shape;

static Shape shape_of(const Relaxation *r, int m) {
    const Shapes *all = &r->estimators->shapes;
    int first = all->start[m];
    return (Shape){all->kind[m], all->start[m + 1] - first, all->base + first, all->weight + first,
                   all->exponent + first};
}

// Each of these overwrites the point with the gradient there, and returns the plane's constant.

static double monomial_plane(Shape s, double *u) {
    double logarithm = 0, degree = 0;
    for (int b = 0; b < s.count; b++)
        logarithm += s.exponent[b] * log(u[b]), degree += s.exponent[b];
    double level = exp(logarithm);
    for (int b = 0; b < s.count; b++) u[b] = level * s.exponent[b] / u[b];
    return level * (1 - degree);
}

static double norm_plane(Shape s, double *u) {
    double p = s.exponent[0], largest = 0, sum = 0;
    for (int b = 0; b < s.count; b++) largest = greater(largest, fabs(u[b]));
    for (int b = 0; b < s.count; b++) sum += s.weight[b] * pow(fabs(u[b] /= largest), p);
    double share = pow(sum, 1 / p - 1);
    for (int b = 0; b < s.count; b++)
        u[b] = copysign(share * s.weight[b] * pow(fabs(u[b]), p - 1), u[b]);
    return 0;
}

// For any shares that add up to 1, the constant is their entropy relative to the weights.
static double log_sum_exp_plane(Shape s, double *u) {
    double largest = -INF, sum = 0, constant = 0;
    for (int b = 0; b < s.count; b++)
        largest = greater(largest, u[b] = s.exponent[b] * u[b] + log(s.weight[b]));
    for (int b = 0; b < s.count; b++) sum += u[b] = exp(u[b] - largest);
    for (int b = 0; b < s.count; b++) {
        double share = u[b] / sum;
        if (share > 0) constant += share * (log(s.weight[b]) - log(share));
        u[b] = share * s.exponent[b];
    }
    return constant - TOL_OUTWARD * (1 + fabs(constant));
}

static double quotient_plane(Shape s, double *u) {
    double divisor = u[0];
    u[0] = 0;
    for (int b = 1; b < s.count; b++) {
        double ratio = u[b] / divisor;
        u[0] -= s.weight[b] * ratio * ratio * (1 + TOL_OUTWARD);
        u[b] = 2 * s.weight[b] * ratio;
    }
    return 0;
}

static double plane_of(Shape s, double *u) {
    if (s.kind == MONOMIAL) return monomial_plane(s, u);
    if (s.kind == NORM) return norm_plane(s, u);
    return s.kind == LOG_SUM_EXP ? log_sum_exp_plane(s, u) : quotient_plane(s, u);
}

static bool must_be_positive(Shape s, int b) {
    return s.kind == MONOMIAL || (s.kind == NORM && s.exponent[0] < 1) ||
           (s.kind == QUOTIENT && !b);
}

// Where a plane's point begins among the relaxation's.
static int offset_of(const Relaxation *r, int m, int plane) {
    return MOVABLE * (r->curve_count + r->estimators->shapes.start[m]) +
           plane * shape_of(r, m).count;
}

// The entries for the result, the switch and each base. The point stands in the last of them.
static void draw_plane(Relaxation *r, int m, double *entries) {
    Shape s = shape_of(r, m);
    double sign = r->estimators->shapes.sign[m], factor = -sign * r->estimators->shapes.factor[m];
    if (s.kind != LOG_SUM_EXP) factor *= 1 + TOL_OUTWARD * (factor < 0 ? -1 : 1);
    entries[0] = sign;
    entries[1] = plane_of(s, entries + 2);
    double sum = 0;
    for (int k = 1; k < s.count + 2; k++) sum += entries[k] *= factor;
    if (!isfinite(sum)) CLEAR(entries, s.count + 2);
    add_ticks(r, 30 + 30 * s.count);
}

// A point that is missing is scattered over the box, by multiples of the golden ratio.
static double scattered(Range range, int index, bool positive) {
    double turns = 0.6180339887498949 * (index + 1) * (index + 1), share = turns - floor(turns);
    if (positive) {
        double high = clip(range.high, 1e-9, 1e6), low = greater(range.low, 0.01 * high);
        return low * pow(high / low, share);
    }
    double centre = clip(0, range.low, range.high), reach = 10 * (1 + fabs(centre));
    double low = greater(range.low, centre - reach), high = lesser(range.high, centre + reach);
    return low + share * (high - low);
}

void draw_planes(Relaxation *r) {
    for (int row = 0; row < MOVABLE * r->estimators->shapes.count; row++) {
        int m = row / MOVABLE, first = offset_of(r, m, row % MOVABLE);
        Shape s = shape_of(r, m);
        double *point = r->points + first, *drawn = r->drawn_points + first;
        bool stands = true;
        for (int b = 0; b < s.count; b++) {
            bool positive = must_be_positive(s, b);
            if (!(point[b] > (positive ? 0 : -INF)))
                point[b] = scattered(range_of(box_of(r), s.base[b]), first + b, positive);
            stands &= point[b] == drawn[b];
            drawn[b] = point[b];
        }
        if (stands) continue;
        double *entries = entries_of(r, r->first_plane + row);
        COPY(entries + 2, point, s.count);
        draw_plane(r, m, entries);
    }
}

// The bases at x, with the switch at 1, and off the boundary where the slope is infinite.
static void point_at(const Relaxation *r, int m, const double *x, double *point) {
    Shape s = shape_of(r, m);
    double on = greater(x[r->estimators->shapes.on[m]], 1e-12), largest = 0;
    for (int b = 0; b < s.count; b++)
        largest = greater(largest, fabs(point[b] = x[s.base[b]] / on));
    for (int b = 0; b < s.count; b++)
        if (must_be_positive(s, b) && !(point[b] > 0)) point[b] = 1e-6 * largest + 1e-12;
}

static double level_of(const Relaxation *r, int m, const double *entries, const double *x) {
    const Rows *rows = &r->program.rows;
    const int *column = rows->column + rows->start[r->first_plane + MOVABLE * m];
    double level = 0;
    for (int k = 0, count = shape_of(r, m).count; k < count + 2; k++)
        level += entries[k] * x[column[k]];
    return level;
}

static void draw_tangent(Relaxation *r, int m, const double *x, double *entries) {
    point_at(r, m, x, entries + 2);
    draw_plane(r, m, entries);
}

double plane_excess(Relaxation *r, int m, const double *x) {
    draw_tangent(r, m, x, r->scratch);
    return -level_of(r, m, r->scratch, x) / (1e-9 + fabs(x[r->estimators->shapes.result[m]]));
}

// The slackest plane gives way.
int move_planes(Relaxation *r, const double *x, bool all) {
    int moved = 0;
    for (int m = 0; m < r->estimators->shapes.count; m++) {
        if (!(x[r->estimators->shapes.on[m]] > 1e-9) || !(all || plane_excess(r, m, x) > 1e-7))
            continue;
        int slackest = 0;
        double most = -INF;
        for (int plane = 0; plane < MOVABLE; plane++) {
            double slack = level_of(r, m, entries_of(r, r->first_plane + MOVABLE * m + plane), x);
            if (slack > most) slackest = plane, most = slack;
        }
        point_at(r, m, x, r->points + offset_of(r, m, slackest));
        moved++;
    }
    return moved;
}

// The entries of each shape's plane at x, one after another.
EXPORT void loa_planes_at(Relaxation *r, const double *x, double *entries) {
    for (int m = 0; m < r->estimators->shapes.count; m++) {
        draw_tangent(r, m, x, entries);
        entries += shape_of(r, m).count + 2;
    }
}
