#include "simplex.h"

static const Ticks BETWEEN_POLLS = 10000000;
static const double PERTURBATION = 1e-7;

void simplex_init(Simplex *s, Arena *arena, int n, int m, int entries) {
    Scaled *lp = &s->lp;
    TAKE(arena, lp->matrix.start, m + 1);
    TAKE(arena, lp->matrix.column, entries);
    TAKE(arena, lp->matrix.value, entries);
    TAKE(arena, lp->cost, n);
    TAKE(arena, lp->lower, n + m);
    TAKE(arena, lp->upper, n + m);
    TAKE(arena, lp->level, n + m);
    TAKE(arena, lp->multiplier, n + m);
    TAKE(arena, lp->side, n + m);
    TAKE(arena, s->column_start, n + 2);
    TAKE(arena, s->row, entries);
    TAKE(arena, s->column_value, entries);
    TAKE(arena, s->basis, n);
    TAKE(arena, s->alpha.index, n + 1);
    TAKE(arena, s->alpha.value, n);
    TAKE(arena, s->edge.index, n + m + 1);
    TAKE(arena, s->edge.value, n + m);
    TAKE(arena, s->work, n);
    TAKE(arena, s->weight, n + m);
    TAKE(arena, s->violated, n + m + 1);
    TAKE(arena, s->listed, n + m);
    TAKE(arena, s->in_edge, n + m);
    TAKE(arena, s->breakpoints, n + m + 1);
    factor_init(&s->factor, arena, n);
}

// Hold a constraint at the side that was asked for, if it has that side.
static void hold(Scaled *lp, int k, int side) {
    bool has_lower = lp->lower[k] > -INF, has_upper = lp->upper[k] < INF;
    side = has_upper && (side == AT_UPPER || !has_lower) ? AT_UPPER : has_lower ? AT_LOWER : BETWEEN;
    lp->side[k] = (int8_t)side;
    lp->level[k] = side == AT_UPPER ? lp->upper[k] : side == AT_LOWER ? lp->lower[k] : 0;
}

// Returns the largest miss of a row in the basis, which only rounding causes.
static double compute_levels(Simplex *s) {
    Scaled *lp = &s->lp;
    const Rows *matrix = &lp->matrix;
    int n = lp->n, count = n + matrix->count;
    double *x = s->work, miss = 0;
    for (int slot = 0; slot < n; slot++) x[slot] = lp->level[s->basis[slot]];
    solve(&s->factor, x);
    for (int j = 0; j < n; j++) {
        if (lp->side[j] == SLACK) lp->level[j] = x[j];
        x[j] = 0;
    }
    for (int i = 0; i < matrix->count; i++) {
        double level = 0;
        for (int k = matrix->start[i]; k < matrix->start[i + 1]; k++)
            level += matrix->value[k] * lp->level[matrix->column[k]];
        bool slack = lp->side[n + i] == SLACK;
        miss = greater(miss, slack ? 0 : fabs(level - lp->level[n + i]));
        lp->level[n + i] = slack ? level : lp->level[n + i];
    }
    s->violated_count = 0;
    for (int k = 0; k < count; k++) {
        s->listed[k] = violation(lp, k) > TOL_LP_FEASIBILITY;
        s->violated[s->violated_count] = k;
        s->violated_count += s->listed[k];
    }
    s->ticks += matrix->start[matrix->count] + 4 * count;
    return miss;
}

void compute_multipliers(Simplex *s) {
    Scaled *lp = &s->lp;
    COPY(s->work, lp->cost, lp->n);
    solve_transposed(&s->factor, s->work);
    CLEAR(lp->multiplier, lp->n + lp->matrix.count);
    for (int slot = 0; slot < lp->n; slot++) lp->multiplier[s->basis[slot]] = s->work[slot];
    CLEAR(s->work, lp->n);
}

static bool factor_basis(Simplex *s) {
    Scaled *lp = &s->lp;
    int n = lp->n, count = 0, all = n + lp->matrix.count;
    for (int k = 0; k < all; k++)
        if (lp->side[k] != SLACK && count < n) s->basis[count++] = k;
    if (!factorise(&s->factor, &lp->matrix, n, s->basis, count)) return false;
    for (int slot = 0; slot < n; slot++) s->in_edge[s->basis[slot]] = true;
    for (int k = 0; k < all; k++) {
        if (s->in_edge[k] != (lp->side[k] != SLACK)) { // the basis was singular
            lp->multiplier[k] = 0;
            lp->side[k] = SLACK;
            if (s->in_edge[k]) hold(lp, k, AT_LOWER);
        }
        s->in_edge[k] = false;
    }
    s->ticks += 3 * all;
    return s->factored = true;
}

Ending refactor(Simplex *s) {
    if (!factor_basis(s)) return NO_MEMORY;
    compute_levels(s);
    return OPTIMAL;
}

static void list_nonzeros(Vector *v, int n) {
    int count = 0;
    for (int j = 0; j < n; j++) {
        bool counts = fabs(v->value[j]) > ZERO;
        v->index[count] = j;
        v->value[j] = counts ? v->value[j] : 0;
        count += counts;
    }
    v->count = count;
}

void compute_alpha(Simplex *s, int constraint) {
    const Rows *matrix = &s->lp.matrix;
    int n = s->lp.n, i = constraint - n;
    CLEAR(s->alpha.value, n);
    if (i < 0)
        s->alpha.value[constraint] = 1;
    else
        for (int k = matrix->start[i]; k < matrix->start[i + 1]; k++)
            s->alpha.value[matrix->column[k]] = matrix->value[k];
    solve_transposed(&s->factor, s->alpha.value);
    list_nonzeros(&s->alpha, n);
}

void clear_edge(Simplex *s) {
    for (int k = 0; k < s->edge.count; k++) {
        s->edge.value[s->edge.index[k]] = 0;
        s->in_edge[s->edge.index[k]] = false;
    }
    s->edge.count = 0;
}

void compute_edge(Simplex *s) {
    Vector *edge = &s->edge;
    solve(&s->factor, edge->value);
    list_nonzeros(edge, s->lp.n);
    int columns = edge->count, count = columns, entries = 0;
    double *restrict value = edge->value;
    int *restrict index = edge->index;
    uint8_t *restrict in_edge = s->in_edge;
    const int *restrict row = s->row;
    const double *restrict column_value = s->column_value;
    for (int c = 0; c < columns; c++) {
        int j = index[c], end = s->column_start[j + 1];
        double move = value[j];
        entries += end - s->column_start[j];
        for (int k = s->column_start[j]; k < end; k++) {
            int i = row[k];
            value[i] += move * column_value[k];
            index[count] = i;
            count += !in_edge[i];
            in_edge[i] = true;
        }
    }
    edge->count = count;
    s->ticks += 2 * entries + 8 * columns + 4 * count;
}

void move_along_edge(Simplex *s, double step) {
    const double *restrict lower = s->lp.lower, *restrict upper = s->lp.upper;
    const double *restrict rate = s->edge.value;
    const int *restrict index = s->edge.index;
    const int8_t *restrict side = s->lp.side;
    double *restrict level = s->lp.level;
    uint8_t *restrict listed = s->listed;
    int *restrict violated = s->violated, count = s->violated_count, length = s->edge.count;
    for (int e = 0; e < length; e++) {
        int k = index[e];
        double now = level[k] += (side[k] == SLACK) * step * rate[k];
        int add = (greater(lower[k] - now, now - upper[k]) > TOL_LP_FEASIBILITY) & !listed[k];
        violated[count] = k;
        count += add;
        listed[k] |= (uint8_t)add;
    }
    s->violated_count = count;
}

// The pivot is computed twice, by row and by column. Fresh factors get the benefit of the doubt.
bool pivot_is_sound(const Simplex *s, int slot, int entering) {
    double pivot = s->alpha.value[slot], error = fabs(pivot - s->edge.value[entering]);
    return error < (s->factor.update_count ? 1e-8 : 1e-3) * fabs(pivot);
}

Ending exchange(Simplex *s, int slot, int entering, int side) {
    s->lp.side[s->basis[slot]] = SLACK;
    s->lp.multiplier[s->basis[slot]] = 0;
    s->lp.side[entering] = (int8_t)side;
    s->basis[slot] = entering;
    if (!factor_update(&s->factor, slot, &s->alpha)) return NO_MEMORY;
    return factor_is_stale(&s->factor) ? refactor(s) : OPTIMAL;
}

Ending before_pivot(Simplex *s) {
    if (++s->pivots > s->pivot_limit) return FAILED;
    s->ticks += 100;
    if (s->ticks + s->factor.ticks < s->next_poll) return OPTIMAL;
    s->next_poll = s->ticks + s->factor.ticks + BETWEEN_POLLS;
    return s->host->poll() ? STOPPED : OPTIMAL;
}

// A multiplier of the wrong sign sends its constraint to the other side. Where there is none, the
// cost is shifted instead, and the primal method mends that later. Returns whether it was.
static bool make_dual_feasible(Simplex *s, double perturbation) {
    Scaled *lp = &s->lp;
    bool shifted = false;
    for (int slot = 0; slot < lp->n; slot++) {
        int k = s->basis[slot];
        double y = lp->multiplier[k];
        if (lp->lower[k] == lp->upper[k]) continue;
        if (fabs(y) > 1e-9 && lp->side[k] != (y > 0 ? AT_LOWER : AT_UPPER))
            hold(lp, k, y > 0 ? AT_LOWER : AT_UPPER);
        int sign = lp->side[k] == BETWEEN ? 0 : lp->side[k];
        shifted |= fabs(y) > 1e-6 && sign * y <= 0;
        double least = perturbation * (1 + random_share(s)) / greater(1, lesser(lp->upper[k] - lp->lower[k], 100));
        lp->multiplier[k] = sign * (greater(sign * y, 0) + least);
    }
    s->ticks += 10 * lp->n;
    return shifted;
}

Ending simplex_solve(Simplex *s, double cutoff, bool new_cost) {
    Scaled *lp = &s->lp;
    int all = lp->n + lp->matrix.count;
    s->pivots = 0;
    s->pivot_limit = 200 + 3 * all;
    s->next_poll = s->ticks + s->factor.ticks + BETWEEN_POLLS;
    bool has_levels = s->factored && new_cost;
    if (!s->factored) {
        for (int k = 0; k < all; k++)
            if (lp->side[k] != SLACK) hold(lp, k, lp->side[k]);
        if (!factor_basis(s)) return NO_MEMORY;
    }
    if (new_cost && !has_levels) compute_levels(s);
    for (int pass = 0; pass < 8; pass++) {
        Ending ending = OPTIMAL;
        if (pass || !new_cost) {
            compute_multipliers(s);
            bool shifted = make_dual_feasible(s, pass ? 0 : PERTURBATION);
            compute_levels(s);
            ending = run_dual(s, shifted ? INF : cutoff);
        }
        if (ending == OPTIMAL) ending = run_primal(s);
        if (ending != OPTIMAL) return ending;
        if (!s->pivots) return OPTIMAL;
        if (compute_levels(s) > TOL_LP_FEASIBILITY && s->factor.update_count) {
            if (refactor(s) != OPTIMAL) return NO_MEMORY;
        } else if (!s->violated_count)
            return OPTIMAL;
    }
    return FAILED;
}
