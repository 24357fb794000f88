#include "simplex.h"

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
    TAKE(arena, s->edge, n + m);
    TAKE(arena, s->support, n + 1);
    TAKE(arena, s->work, n);
    TAKE(arena, s->weight, n + m);
    TAKE(arena, s->in_basis, n + m);
    TAKE(arena, s->breakpoints, n + m + 1);
    factor_init(&s->factor, arena, n);
}

// Hold a constraint at the side that was asked for, if it has that side.
static void hold(Scaled *lp, int k, int side) {
    bool has_lower = lp->lower[k] > -INF, has_upper = lp->upper[k] < INF;
    side = has_upper && (side == AT_UPPER || !has_lower) ? AT_UPPER
           : has_lower                                   ? AT_LOWER
                                                         : BETWEEN;
    lp->side[k] = (int8_t)side;
}

// Returns how many there are.
WIDE static int list_nonzeros(const double *restrict vector, int n, int *restrict index) {
    int count = 0;
    for (int first = 0; first < n; first += BITS) {
        uint64_t bits = 0;
        for (int64_t b = 0, length = block_length(first, n); b < length; b++)
            bits |= (uint64_t)(fabs(vector[first + b]) > ZERO) << b;
        while (bits) index[count++] = first + take_bit(&bits);
    }
    return count;
}

// Fill in the rows' part of a vector over all constraints, from the columns' part.
static void extend_to_rows(Simplex *s, double *restrict vector) {
    const int *restrict row = s->row, *restrict start = s->column_start;
    const double *restrict value = s->column_value;
    int *restrict moving = s->support, n = s->lp.n, entries = 0;
    int count = list_nonzeros(vector, n, moving);
    CLEAR(vector + n, s->lp.matrix.count);
    for (int c = 0; c < count; c++) {
        int j = moving[c];
        double x = vector[j];
        for (int k = start[j]; k < start[j + 1]; k++) vector[row[k]] += x * value[k];
        entries += start[j + 1] - start[j];
    }
    s->ticks += entries + 8 * count + n;
}

// Returns the largest miss of a constraint in the basis, which only rounding causes.
static double compute_levels(Simplex *s) {
    Scaled *lp = &s->lp;
    double miss = 0;
    for (int slot = 0; slot < lp->n; slot++) s->work[slot] = held_level(lp, s->basis[slot]);
    COPY(lp->level, s->work, lp->n);
    solve(&s->factor, lp->level, NULL, 0);
    extend_to_rows(s, lp->level);
    for (int slot = 0; slot < lp->n; slot++) {
        miss = greater(miss, fabs(lp->level[s->basis[slot]] - s->work[slot]));
        lp->level[s->basis[slot]] = s->work[slot];
    }
    s->ticks += 6 * lp->n;
    return miss;
}

static bool is_feasible(const Scaled *lp) {
    for (int k = 0; k < lp->n + lp->matrix.count; k++)
        if (violation(lp, k) > TOL_LP_FEASIBILITY) return false;
    return true;
}

void compute_multipliers(Simplex *s) {
    Scaled *lp = &s->lp;
    COPY(s->work, lp->cost, lp->n);
    solve_transposed(&s->factor, s->work);
    CLEAR(lp->multiplier, lp->n + lp->matrix.count);
    for (int slot = 0; slot < lp->n; slot++) lp->multiplier[s->basis[slot]] = s->work[slot];
}

static bool factor_basis(Simplex *s) {
    Scaled *lp = &s->lp;
    int n = lp->n, count = 0, all = n + lp->matrix.count;
    for (int k = 0; k < all; k++)
        if (lp->side[k] != SLACK && count < n) s->basis[count++] = k;
    if (!factorise(&s->factor, &lp->matrix, n, s->basis, count)) return false;
    for (int slot = 0; slot < n; slot++) s->in_basis[s->basis[slot]] = true;
    for (int k = 0; k < all; k++) {
        if (s->in_basis[k] != (lp->side[k] != SLACK)) { // the basis was singular
            lp->multiplier[k] = 0;
            lp->side[k] = SLACK;
            s->weight[k] = 1;
            if (s->in_basis[k]) hold(lp, k, AT_LOWER);
        }
        s->in_basis[k] = false;
    }
    s->ticks += 3 * all;
    return s->factored = true;
}

bool simplex_factorise(Simplex *s) {
    if (s->factored) return true;
    for (int k = 0; k < s->lp.n + s->lp.matrix.count; k++)
        if (s->lp.side[k] != SLACK) hold(&s->lp, k, s->lp.side[k]);
    return factor_basis(s);
}

Ending refactor(Simplex *s) {
    if (!factor_basis(s)) return NO_MEMORY;
    compute_levels(s);
    return OPTIMAL;
}

WIDE void compute_alpha(Simplex *s, int constraint) {
    const Rows *matrix = &s->lp.matrix;
    int n = s->lp.n, i = constraint - n;
    CLEAR(s->alpha.value, n);
    if (i < 0)
        s->alpha.value[constraint] = 1;
    else
        for (int k = matrix->start[i]; k < matrix->start[i + 1]; k++)
            s->alpha.value[matrix->column[k]] = matrix->value[k];
    solve_transposed(&s->factor, s->alpha.value);
    double *restrict value = s->alpha.value;
    for (int j = 0; j < n; j++) value[j] = fabs(value[j]) > ZERO ? value[j] : 0;
    s->alpha.count = list_nonzeros(value, n, s->alpha.index);
}

void compute_edge(Simplex *s, int count, const double *amounts) {
    CLEAR(s->edge, s->lp.n);
    for (int k = 0; k < count; k++) s->edge[s->support[k]] = amounts[k];
    solve(&s->factor, s->edge, s->support, count);
    extend_to_rows(s, s->edge);
}

WIDE void move_along_edge(Simplex *s, double step) {
    const double *restrict rate = s->edge;
    double *restrict level = s->lp.level;
    int all = s->lp.n + s->lp.matrix.count;
    for (int k = 0; k < all; k++) level[k] += step * rate[k];
    s->ticks += all / 2;
}

// The pivot is computed twice, by row and by column. Fresh factors get the benefit of the doubt.
bool pivot_is_sound(const Simplex *s, int slot, int entering) {
    double pivot = s->alpha.value[slot], error = fabs(pivot - s->edge[entering]);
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
    s->next_poll = s->ticks + s->factor.ticks + s->host->between_polls;
    return s->host->poll() ? STOPPED : OPTIMAL;
}

static bool is_cold(const Simplex *s) {
    for (int slot = 0; slot < s->lp.n; slot++)
        if (s->basis[slot] >= s->lp.n) return false;
    return true;
}

// Where a multiplier has the wrong sign the cost is shifted, and the primal method mends that
// later. Returns whether it was. Going to the other side instead would throw a warm start far off.
static bool make_dual_feasible(Simplex *s, double perturbation, bool may_flip) {
    Scaled *lp = &s->lp;
    bool shifted = false;
    for (int slot = 0; slot < lp->n; slot++) {
        int k = s->basis[slot];
        double y = lp->multiplier[k];
        if (lp->lower[k] == lp->upper[k]) continue;
        if (may_flip && fabs(y) > 1e-9) hold(lp, k, y > 0 ? AT_LOWER : AT_UPPER);
        int sign = lp->side[k] == BETWEEN ? 0 : lp->side[k];
        shifted |= fabs(y) > 1e-6 && sign * y <= 0;
        double least = perturbation * (1 + random_share(s)) /
                       greater(1, lesser(lp->upper[k] - lp->lower[k], 100));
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
    s->next_poll = s->ticks + s->factor.ticks + s->host->between_polls;
    bool has_levels = s->factored && new_cost;
    if (!simplex_factorise(s)) return NO_MEMORY;
    if (new_cost && !has_levels) compute_levels(s);
    for (int pass = 0; pass < 8; pass++) {
        Ending ending = OPTIMAL;
        if (pass || !new_cost) {
            compute_multipliers(s);
            bool shifted = make_dual_feasible(s, pass ? 0 : PERTURBATION, !pass && is_cold(s));
            compute_levels(s);
            ending = run_dual(s, shifted ? INF : cutoff);
        }
        if (ending == OPTIMAL) ending = run_primal(s);
        if (ending != OPTIMAL) return ending;
        if (!s->pivots) return OPTIMAL;
        if (compute_levels(s) > TOL_LP_FEASIBILITY && s->factor.update_count) {
            if (refactor(s) != OPTIMAL) return NO_MEMORY;
        } else if (is_feasible(lp))
            return OPTIMAL;
    }
    return FAILED;
}
