#include "tape.h"

// Of a rate, so that a constant argument hides an infinite slope.
static double chained(double outer, double inner) { return inner == 0 ? 0 : outer * inner; }

Point evaluate_tape(Tape tape, double x, bool with_slope) {
    Point at[MOST_STEPS + 1];
    at[0] = (Point){x, with_slope};
    for (int k = 0; k < tape.count; k++) {
        const Step *step = &tape.steps[k];
        Point u = at[step->left], v = at[step->right];
        if (step->kind == SUM)
            at[k + 1] = (Point){step->a * u.value + chained(v.value, step->b) + step->c,
                                step->a * u.slope + chained(v.slope, step->b)};
        else if (step->kind == TIMES)
            at[k + 1] = (Point){u.value * v.value, u.slope * v.value + u.value * v.slope};
        else {
            double inside = greater(u.value, step->f.domain_start);
            at[k + 1].value = value_at(&step->f, inside);
            at[k + 1].slope = u.slope == 0 ? 0 : slope_at(&step->f, inside) * u.slope;
        }
    }
    return at[tape.count];
}

// Intervals. An end that is NaN, as after inf - inf, becomes infinite.

static inline Range widened(Range r, double share) {
    return (Range){greater(-INF, r.low * (r.low > 0 ? 1 - share : 1 + share)),
                   lesser(INF, r.high * (r.high > 0 ? 1 + share : 1 - share))};
}

static inline Range plus(Range u, Range v) {
    return widened((Range){u.low + v.low, u.high + v.high}, TOL_EPSILON);
}

static inline Range times(Range u, Range v) { return widened(product_range(u, v), TOL_EPSILON); }

static inline Range scaled(double a, Range u) {
    if (a == 0) return (Range){0, 0};
    Range r = a > 0 ? (Range){a * u.low, a * u.high} : (Range){a * u.high, a * u.low};
    return fabs(a) == 1 ? r : widened(r, TOL_EPSILON);
}

static Enclosure sum(const Step *step, const Enclosure *u, const Enclosure *v, int order) {
    Enclosure w = {plus(plus(scaled(step->a, u->value), scaled(step->b, v->value)),
                        (Range){step->c, step->c})};
    if (order > 0) w.slope = plus(scaled(step->a, u->slope), scaled(step->b, v->slope));
    if (order > 1) w.bend = plus(scaled(step->a, u->bend), scaled(step->b, v->bend));
    return w;
}

static Enclosure product(const Enclosure *u, const Enclosure *v, int order) {
    Enclosure w = {times(u->value, v->value)};
    if (order > 0) w.slope = plus(times(u->slope, v->value), times(u->value, v->slope));
    if (order > 1)
        w.bend = plus(plus(times(u->bend, v->value), times(u->value, v->bend)),
                      scaled(2, times(u->slope, v->slope)));
    return w;
}

static Enclosure applied(const Operator *f, const Enclosure *u, int order) {
    Range x = {greater(u->value.low, f->domain_start), greater(u->value.high, f->domain_start)};
    Enclosure w = {widened(image_of(f, x), TOL_TERM_ROUNDING)};
    if (!order) return w;
    Derivatives own = f->function->derivatives(f, x);
    if (u->value.low < f->domain_start) // it is flat up to there, and then has a kink
        own = (Derivatives){{lesser(own.slope.low, 0), greater(own.slope.high, 0)}, {-INF, INF}};
    own.slope = widened(own.slope, TOL_CANCELLATION);
    w.slope = times(own.slope, u->slope);
    if (order > 1) {
        Range size = magnitudes(u->slope), bend = widened(own.bend, TOL_CANCELLATION);
        w.bend = plus(times(bend, times(size, size)), times(own.slope, u->bend));
    }
    return w;
}

Enclosure enclose(Tape tape, Range x, int order) {
    Enclosure at[MOST_STEPS + 1];
    at[0] = (Enclosure){x, {1, 1}, {0, 0}};
    for (int k = 0; k < tape.count; k++) {
        const Step *step = &tape.steps[k];
        const Enclosure *u = &at[step->left], *v = &at[step->right];
        at[k + 1] = step->kind == SUM     ? sum(step, u, v, order)
                    : step->kind == TIMES ? product(u, v, order)
                                          : applied(&step->f, u, order);
    }
    return at[tape.count];
}
