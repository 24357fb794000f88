#include "simplex.h"

static const double PERTURBATION = 1e-7;

void simplex_init(Simplex *s, Arena *arena, int n, int m, int entries) {
    Scaled *lp = &s->lp;
    TAKE(arena, lp->matrix.start, m + 1);
    TAKE(arena, lp->matrix.column, entries);
    TAKE(arena, lp->matrix.value, entries);
    TAKE(arena, lp->cost, n);
    TAKE(arena, lp->lower, n + m + BLOCK);
    TAKE(arena, lp->upper, n + m + BLOCK);
    TAKE(arena, lp->level, n + m + BLOCK);
    TAKE(arena, lp->multiplier, n + m);
    TAKE(arena, lp->side, n + m);
    TAKE(arena, s->column_start, n + 2);
    TAKE(arena, s->row, entries);
    TAKE(arena, s->column_value, entries);
    TAKE(arena, s->basis, n);
    TAKE(arena, s->alpha.index, n + 1);
    TAKE(arena, s->alpha.value, n);
    TAKE(arena, s->edge, n + m + BLOCK);
    TAKE(arena, s->moving.index, n + 1);
    s->moving.value = s->edge;
    TAKE(arena, s->blocks, (n + m) / BLOCK + 9);
    TAKE(arena, s->is_hit, (n + m) / BLOCK + 9);
    TAKE(arena, s->merit, n + m / BLOCK + 2);
    TAKE(arena, s->support, n + 1);
    TAKE(arena, s->work, n);
    TAKE(arena, s->weight, n + m + BLOCK);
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

WIDE int best_merit(Simplex *s, int count) {
    enum { RUN = 256 };
    const int32_t *restrict merit = s->merit;
    int32_t best = 0;
    int at = -1;
    for (int first = 0; first < count; first += RUN) {
        int32_t most = 0;
        for (int k = first, end = count - first < RUN ? count : first + RUN; k < end; k++)
            most = merit[k] > most ? merit[k] : most;
        if (most > best) best = most, at = first;
    }
    while (at >= 0 && merit[at] != best) at++;
    s->ticks += 30 + count / 8;
    return at;
}

// Add the rows' part to a vector over all constraints. `is_hit` may be NULL.
static inline void extend_to_rows(Simplex *s, const Vector *columns, uint8_t *restrict is_hit) {
    const int *restrict row = s->row, *restrict start = s->column_start;
    const double *restrict value = s->column_value;
    double *restrict vector = columns->value;
    int entries = 0;
    for (int c = 0, count = columns->count; c < count; c++) {
        unsigned j = columns->index[c];
        double x = vector[j];
        if (is_hit) is_hit[j / BLOCK] = true;
#pragma GCC unroll 1
        for (int k = start[j], end = start[j + 1]; k < end; k++) {
            vector[row[k]] += x * value[k];
            if (is_hit) is_hit[(unsigned)row[k] / BLOCK] = true;
        }
        entries += start[j + 1] - start[j];
    }
    s->ticks += entries + 8 * columns->count;
}

static void list_hit_blocks(Simplex *s) {
    int count = 0;
    for (int first = 0, all = all_blocks(&s->lp); first < all; first += 8) {
        uint64_t eight;
        memcpy(&eight, s->is_hit + first, sizeof eight);
        if (!eight) continue;
        for (int b = first; b < first + 8; b++) s->blocks[count] = b, count += s->is_hit[b];
        CLEAR(s->is_hit + first, 8);
    }
    s->block_count = count;
    s->ticks += 3 * count + all_blocks(&s->lp) / 8;
}

// Returns the largest miss of a constraint in the basis, which only rounding causes.
static double compute_levels(Simplex *s) {
    Scaled *lp = &s->lp;
    double miss = 0;
    for (int slot = 0; slot < lp->n; slot++) s->work[slot] = held_level(lp, s->basis[slot]);
    COPY(lp->level, s->work, lp->n);
    solve(&s->factor, lp->level);
    Vector columns = {.index = s->support, .value = lp->level};
    for (int j = 0; j < lp->n; j++)
        s->support[columns.count] = j, columns.count += lp->level[j] != 0;
    CLEAR(lp->level + lp->n, lp->matrix.count);
    extend_to_rows(s, &columns, NULL);
    for (int slot = 0; slot < lp->n; slot++) {
        miss = greater(miss, fabs(lp->level[s->basis[slot]] - s->work[slot]));
        lp->level[s->basis[slot]] = s->work[slot];
    }
    s->ticks += 7 * lp->n;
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
    s->factorisations++;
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

void compute_alpha(Simplex *s, int constraint) {
    const Rows *matrix = &s->lp.matrix;
    Vector *alpha = &s->alpha;
    int i = constraint - s->lp.n;
    for (int k = 0; k < alpha->count; k++) alpha->value[alpha->index[k]] = 0;
    alpha->count = 0;
    if (i < 0)
        alpha->value[alpha->index[alpha->count++] = constraint] = 1;
    else
        for (int k = matrix->start[i]; k < matrix->start[i + 1]; k++)
            alpha->value[alpha->index[alpha->count++] = matrix->column[k]] = matrix->value[k];
    solve_transposed_sparse(&s->factor, alpha);
}

static void clear_edge(Simplex *s) {
    for (int b = 0, end = 0; b < s->block_count; b = end) {
        end = b + 1; // nearby blocks are cleared in one go
        while (end < s->block_count && s->blocks[end] <= s->blocks[end - 1] + 4) end++;
        int first = BLOCK * s->blocks[b];
        CLEAR(s->edge + first, BLOCK * (s->blocks[end - 1] + 1) - first);
    }
}

void compute_edge(Simplex *s, int count, const double *amounts) {
    clear_edge(s);
    for (int k = 0; k < count; k++) s->edge[s->moving.index[k]] = amounts[k];
    s->moving.count = count;
    solve_sparse(&s->factor, &s->moving);
    if (2 * s->moving.count < all_blocks(&s->lp)) {
        extend_to_rows(s, &s->moving, s->is_hit);
        list_hit_blocks(s);
        return;
    }
    extend_to_rows(s, &s->moving, NULL); // it would hit most blocks
    s->block_count = all_blocks(&s->lp);
    for (int b = 0; b < s->block_count; b++) s->blocks[b] = b;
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

// Under a shifted cost, passing the cutoff proves nothing. But such an LP mostly ends above it, and
// gets there sooner if the wrong signs are then mended by flips.
static Ending by_dual(Simplex *s, double cutoff, bool is_first) {
    for (int attempt = 0;; attempt++) {
        compute_multipliers(s);
        bool may_flip = attempt || (is_first && is_cold(s));
        bool shifted = make_dual_feasible(s, is_first ? PERTURBATION : 0, may_flip);
        compute_levels(s);
        Ending ending = run_dual(s, shifted && attempt ? INF : cutoff);
        if (ending != CUT_OFF || !shifted) return ending;
    }
}

Ending simplex_solve(Simplex *s, double cutoff, bool new_cost) {
    Scaled *lp = &s->lp;
    int all = lp->n + lp->matrix.count;
    s->pivots = s->factorisations = 0;
    s->pivot_limit = 200 + 3 * all;
    s->next_poll = s->ticks + s->factor.ticks + s->host->between_polls;
    bool has_levels = s->factored && new_cost;
    if (!simplex_factorise(s)) return NO_MEMORY;
    if (new_cost && !has_levels) compute_levels(s);
    for (int pass = 0; pass < 8; pass++) {
        Ending ending = pass || !new_cost ? by_dual(s, cutoff, !pass) : OPTIMAL;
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
