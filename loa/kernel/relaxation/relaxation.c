#include "relaxation.h"

// Laying out. The first pass, with no arrays yet, only counts.

typedef struct {
    Rows *rows;
    int count, entries;
} Layout;

static void add_entry(Layout *layout, int column, double value) {
    if (layout->rows->start) {
        layout->rows->column[layout->entries] = column;
        layout->rows->value[layout->entries] = value;
    }
    layout->entries++;
}

static void end_row(Layout *layout, double lower, double upper) {
    if (layout->rows->start) {
        layout->rows->lower[layout->count] = lower;
        layout->rows->upper[layout->count] = upper;
        layout->rows->start[layout->count + 1] = layout->entries;
    }
    layout->count++;
}

static void add_rows(Layout *layout, const Rows *rows) {
    for (int i = 0; i < rows->count; i++) {
        for (int k = rows->start[i]; k < rows->start[i + 1]; k++)
            add_entry(layout, rows->column[k], rows->value[k]);
        end_row(layout, rows->lower[i], rows->upper[i]);
    }
}

static void add_curve(Layout *layout, Relaxation *r, Curve curve) {
    int count = curve_rows(&curve);
    int binary = curve.term == curve.owner ? r->estimators->indicators.binary[curve.term] : ONE;
    curve.first_row = layout->count;
    if (count) r->curves[r->curve_count++] = curve;
    for (int i = 0; i < count; i++) {
        add_entry(layout, curve.result, 0);
        add_entry(layout, curve.argument, 0);
        add_entry(layout, binary == ONE ? curve.scale : binary, 0);
        end_row(layout, 0, INF);
    }
}

static void add_envelopes(Layout *layout, Relaxation *r) {
    const Problem *problem = r->problem;
    const Estimators *e = r->estimators;
    r->curve_count = 0;
    for (int k = 0; k < problem->term_count; k++) {
        const Term *term = &problem->terms[k];
        r->first_row[k] = layout->count;
        if (term->kind != PRODUCT)
            add_curve(layout, r,
                      (Curve){k, k, term->result, term->left, term->on, e->under[k], e->over[k],
                              e->curvature[k]});
        for (int i = 0; term->kind == PRODUCT && i < product_rows(e, k); i++) {
            add_entry(layout, term->result, 0);
            add_entry(layout, term->left, 0);
            add_entry(layout, term->right, 0);
            add_entry(layout, term->on, 0);
            end_row(layout, 0, INF);
        }
    }
    r->first_row[problem->term_count] = layout->count;
}

static Layout lay_out(Relaxation *r) {
    const Problem *problem = r->problem;
    const Shapes *shapes = &r->estimators->shapes;
    Layout layout = {&r->program.rows, 0, 0};
    add_rows(&layout, &problem->rows);
    add_envelopes(&layout, r);
    add_rows(&layout, &r->estimators->cuts.rows);
    r->first_plane = layout.count;
    for (int plane = 0; plane < MOVABLE * shapes->count; plane++) {
        int m = plane / MOVABLE;
        add_entry(&layout, shapes->result[m], 0);
        add_entry(&layout, shapes->on[m], 0);
        for (int b = shapes->start[m]; b < shapes->start[m + 1]; b++)
            add_entry(&layout, shapes->base[b], 0);
        end_row(&layout, 0, INF);
    }
    for (int k = 0; k < r->estimators->perspective_count; k++)
        add_curve(&layout, r, r->estimators->perspectives[k]);
    add_rows(&layout, &r->estimators->pool);
    for (int j = 0; j < problem->size; j++)
        if (problem->cost[j] != 0) add_entry(&layout, j, problem->cost[j]);
    end_row(&layout, -INF, INF);
    return layout;
}

static void take_arrays(Relaxation *r, Arena *arena, Layout layout) {
    const Shapes *shapes = &r->estimators->shapes;
    Rows *rows = &r->program.rows;
    int size = r->problem->size;
    Box box = take_box(arena, size);
    r->program = (Program){size, r->problem->cost, box.lower, box.upper, {.count = layout.count}};
    r->point_count = MOVABLE * (r->curve_count + shapes->start[shapes->count]);
    TAKE(arena, rows->start, layout.count + 1);
    TAKE(arena, rows->column, layout.entries);
    TAKE(arena, rows->value, layout.entries);
    TAKE(arena, rows->lower, layout.count);
    TAKE(arena, rows->upper, layout.count);
    TAKE(arena, r->points, r->point_count);
    TAKE(arena, r->drawn_points, r->point_count);
    TAKE(arena, r->drawn_range, r->curve_count);
    TAKE(arena, r->drawn_indicated, r->curve_count);
    TAKE(arena, r->scratch, 2 * size + 2);
    TAKE(arena, r->distance, 2 * size);
    if (!arena->failed) r->lp = loa_lp_new(size, layout.count, layout.entries);
}

Relaxation *loa_relaxation_new(const Estimators *estimators) {
    Arena arena = {0};
    Relaxation *r;
    if (!TAKE(&arena, r, 1)) return NULL;
    r->estimators = estimators;
    r->problem = estimators->problem;
    TAKE(&arena, r->first_row, r->problem->term_count + 1);
    TAKE(&arena, r->curves, r->problem->term_count + estimators->perspective_count);
    TAKE(&arena, r->settled, estimators->shapes.count + estimators->perspective_count);
    if (!arena.failed) take_arrays(r, &arena, lay_out(r));
    if (!r->lp) {
        arena_free(arena);
        return NULL;
    }
    lay_out(r);
    for (int k = 0; k < r->point_count; k++) r->points[k] = r->drawn_points[k] = NAN;
    for (int c = 0; c < r->curve_count; c++) r->drawn_range[c].low = NAN;
    r->arena = arena;
    return r;
}

void loa_relaxation_free(Relaxation *r) {
    if (!r) return;
    loa_lp_free(r->lp);
    arena_free(r->arena);
}

// Solving

static void draw_bound_products(Relaxation *r) {
    const BoundProducts *cuts = &r->estimators->cuts;
    double *entries = entries_of(r, r->first_row[r->problem->term_count]);
    for (int i = 0; i < cuts->rows.count; i++) {
        double bound = (cuts->at_upper[i] ? r->program.upper : r->program.lower)[cuts->factor[i]];
        for (int k = cuts->rows.start[i]; k < cuts->rows.start[i + 1]; k++)
            entries[k] = isfinite(bound) ? cuts->rows.value[k] + cuts->per_bound[k] * bound : 0;
    }
}

void loa_estimate(Relaxation *r) {
    draw_envelopes(r);
    draw_bound_products(r);
    draw_planes(r);
}

static Ending solve_once(Relaxation *r, const Host *host, double cutoff) {
    for (;;) {
        loa_estimate(r);
        Ending ending = loa_lp_solve(r->lp, host, &r->program, cutoff);
        if (ending != UNBOUNDED || !r->point_count || r->reach >= 1e12) return ending;
        r->reach *= 100;
        CLEAR(r->lp->answer.basis, r->program.size + r->program.rows.count);
    }
}

Ending loa_relax(Relaxation *r, const Host *host, double cutoff, int rounds) {
    Answer *answer = &r->lp->answer;
    for (double best = -INF;;) {
        Ending ending = solve_once(r, host, cutoff);
        double gain = answer->bound - best;
        answer->bound = best = greater(best, answer->bound);
        if (ending != OPTIMAL || best >= cutoff) return ending;
        r->moved = move_tangents(r, answer->x, false) + move_planes(r, answer->x, false);
        if (!r->moved || !--rounds || gain <= lesser(0.05 * (cutoff - best), 1e-3 * fabs(best)))
            return OPTIMAL;
    }
}

// Move one tangent of every convex part to x.
EXPORT void loa_touch(Relaxation *r, const double *x) {
    loa_estimate(r);
    move_tangents(r, x, true);
    move_planes(r, x, true);
}

// The product `ratio * scale = argument` under a convex perspective. Its planes already keep the
// ratio in its range, which is all that is asked of it.
static bool is_idle_ratio(const Estimators *e, int p) {
    if (e->parts.whole[p] < e->shapes.count) return false;
    const Curve *curve = &e->perspectives[e->parts.whole[p] - e->shapes.count];
    bool is_convex = curve->curvature && !(curve->curvature > 0 ? curve->over : curve->under);
    return is_convex && e->problem->terms[e->parts.part[p]].result == curve->argument;
}

void loa_errors(Relaxation *r, const double *x, double *errors) {
    const Estimators *estimators = r->estimators;
    for (int k = 0; k < r->problem->term_count; k++) {
        const Term *term = &r->problem->terms[k];
        double shortfall = term_value(r->problem, term, x) - x[term->result];
        bool counts = (shortfall > 0 ? estimators->under : estimators->over)[k];
        errors[k] = !isfinite(shortfall) ? 1e6 : counts ? fabs(shortfall) : 0;
    }
    // These errors are for tangents to mend, not for branching.
    for (int m = 0; m < estimators->shapes.count; m++)
        r->settled[m] = plane_excess(r, m, x) > -1e-5;
    for (int k = 0; k < estimators->perspective_count; k++) {
        const Curve *curve = &estimators->perspectives[k];
        double shortfall = curve_shortfall(r, curve, x);
        int sign = shortfall > 0 ? 1 : -1;
        double error = (sign > 0 ? curve->under : curve->over) ? fabs(shortfall) : 0;
        bool settled = curve->curvature == sign || error <= 1e-5 * fabs(x[curve->result]) + 1e-9;
        if (settled) errors[curve->owner] = error;
        r->settled[estimators->shapes.count + k] = settled;
    }
    const Parts *parts = &estimators->parts;
    for (int p = 0; p < parts->count; p++) {
        if (r->settled[parts->whole[p]]) errors[parts->part[p]] *= 1e-3;
        if (is_idle_ratio(estimators, p)) errors[parts->part[p]] = 0;
    }
    add_ticks(r, 8 * r->problem->term_count + 20 * r->curve_count);
}
