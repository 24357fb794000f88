#include "lp.h"

enum { RESCUES = 3, FOCUSINGS = 3, RESCALINGS = 2 };
static const double SHARP = 1e-6; // of the cost's parts: how near a bound should be to its solution

Lp *loa_lp_new(int columns, int rows, int entries) {
    Arena arena = {0};
    Lp *lp;
    if (!TAKE(&arena, lp, 1)) return NULL;
    simplex_init(&lp->simplex, &arena, columns, rows, entries);
    TAKE(&arena, lp->answer.x, columns);
    TAKE(&arena, lp->answer.duals, rows);
    TAKE(&arena, lp->answer.reduced_costs, columns);
    TAKE(&arena, lp->answer.basis, columns + rows + 3); // it is packed by fours
    TAKE(&arena, lp->source, columns + rows);
    TAKE(&arena, lp->scale, columns + rows);
    TAKE(&arena, lp->position, columns);
    TAKE(&arena, lp->unit, columns);
    TAKE(&arena, lp->last_entry, columns);
    TAKE(&arena, lp->shares, columns);
    TAKE(&arena, lp->shrink, columns);
    TAKE(&arena, lp->remainder, columns);
    TAKE(&arena, lp->moves, 2 * columns);
    lp->arena = arena;
    if (!arena.failed) return lp;
    arena_free(arena);
    return NULL;
}

void loa_lp_free(Lp *lp) {
    if (!lp) return;
    factor_free(&lp->simplex.factor);
    arena_free(lp->arena);
}

typedef struct {
    double value; // NaN if the solution is not finite
    double parts; // the size of what it pays for, and at least the least cost
} Cost;

static Cost unscale_solution(Lp *lp) {
    const Program *program = &lp->program;
    const Scaled *scaled = &lp->simplex.lp;
    Cost cost = {0, lp->least_cost};
    for (int j = 0; j < program->size; j++) {
        int at = lp->position[j];
        double x = at < 0 ? program->lower[j] : scaled->level[at] * lp->scale[at];
        lp->answer.x[j] = clip(x, program->lower[j], program->upper[j]);
        cost.value += program->cost[j] * lp->answer.x[j];
        if (lp->unit[j] > 0) cost.parts += fabs(program->cost[j] * lp->answer.x[j]);
    }
    return cost;
}

static double shortfall_allowed(const Lp *lp, double size) {
    return SHARP * size + 100 * TOL_CANCELLATION * fabs(lp->cost_offset);
}

static void raise_bound(Lp *lp, double target) {
    lp->answer.dual_bound = prove_bound(lp, target);
    lp->answer.bound = greater(lp->answer.bound, lp->answer.dual_bound);
}

// The simplex sees no cost below its tolerance, which is a share of the largest. So where the bound
// falls short of the solution, it goes on with a cost that is scaled to what the solution pays for.
static Ending sharpen(Lp *lp, double cutoff, Cost *cost) {
    for (int pass = 0;; pass++) {
        *cost = unscale_solution(lp);
        double target = lesser(cutoff, cost->value - shortfall_allowed(lp, cost->parts));
        raise_bound(lp, target);
        lp->is_sharp = lp->answer.bound >= target;
        double scale = lesser(cost->parts, lp->largest_cost);
        bool is_new = !pass || scale > 10 * lp->cost_scale || 10 * scale < lp->cost_scale;
        if (lp->is_sharp || !is_new || pass == FOCUSINGS || isnan(target)) return OPTIMAL;
        focus_cost(lp, scale);
        Ending ending = simplex_solve(&lp->simplex, INF, true);
        if (ending >= STOPPED) return ending;
        if (ending == OPTIMAL) continue;
        lp->simplex.factored = false;
        load_cost(lp);
        return OPTIMAL; // the last solution and its proof stand
    }
}

// Turns a solver's word into what is proved. `strict` also fails a bound far below the solution.
static Ending certify(Lp *lp, Ending claim, double cutoff, bool strict) {
    Answer *answer = &lp->answer;
    if (claim == INFEASIBLE) {
        if (!proves_infeasible(lp)) return FAILED;
        answer->bound = INF;
    }
    if (claim == CUT_OFF) {
        raise_bound(lp, cutoff);
        return answer->bound >= cutoff ? CUT_OFF : FAILED;
    }
    Cost cost;
    if (claim != OPTIMAL || (claim = sharpen(lp, cutoff, &cost)) != OPTIMAL) return claim;
    double allowed = shortfall_allowed(lp, lp->largest_cost + cost.parts);
    if (!isfinite(cost.value) || (strict && cost.value - answer->bound > allowed))
        return answer->bound >= cutoff ? CUT_OFF : FAILED;
    const Scaled *scaled = &lp->simplex.lp;
    for (int k = 0; k < scaled->n + scaled->matrix.count; k++)
        answer->basis[lp->source[k]] = scaled->side[k];
    return OPTIMAL;
}

static Ending by_own_simplex(Lp *lp, double cutoff, double limit, bool new_cost) {
    Simplex *s = &lp->simplex;
    for (int attempt = 0;; attempt++) {
        Ending claim = simplex_solve(s, attempt ? INF : limit, new_cost && !attempt);
        if (claim == CUT_OFF) compute_multipliers(s);
        Ending ending = certify(lp, claim, cutoff, true);
        if (ending != FAILED || claim == FAILED || attempt) return ending;
        s->factored = claim == CUT_OFF;
    }
}

// An LP that misses by too little for a proof gets a solution, and any ray that is left proves.
static void widen(Lp *lp) {
    Scaled *scaled = &lp->simplex.lp;
    for (int k = scaled->n; k < scaled->n + scaled->matrix.count; k++) {
        scaled->lower[k] -= 2 * TOL_LP_MARGIN;
        scaled->upper[k] += 2 * TOL_LP_MARGIN;
    }
}

void collect_ticks(Lp *lp) {
    Simplex *s = &lp->simplex;
    lp->answer.ticks += s->ticks + s->factor.ticks + s->lp.ticks;
    s->ticks = s->factor.ticks = s->lp.ticks = 0;
}

static Ending settle(Lp *lp, double cutoff, bool new_cost) {
    Simplex *s = &lp->simplex;
    Answer *answer = &lp->answer;
    answer->bound = answer->dual_bound = -INF;
    if (!lp->loaded || !load_cost(lp)) return FAILED;
    double limit = (cutoff - lp->cost_offset) / lp->cost_scale + 1e-7;
    int entries = s->lp.matrix.start[s->lp.matrix.count];
    // A new cost takes few steps, and HiGHS would have to load and factorise the LP for each.
    bool own = entries <= s->host->largest_own || new_cost;
    Ending ending = own ? by_own_simplex(lp, cutoff, limit, new_cost) : FAILED;
    if (ending == UNBOUNDED) ending = FAILED; // it has no certificate, so get a second opinion
    for (int attempt = 0; attempt < RESCUES && ending == FAILED; attempt++) {
        s->factored = false;
        load_cost(lp);
        if (attempt == 1) widen(lp);
        ending =
            certify(lp, s->host->rescue(&s->lp, attempt, attempt ? INF : limit), cutoff, false);
        s->factored = false; // a repair's factors come without the levels that go with them
    }
    s->factored &= ending == OPTIMAL;
    collect_ticks(lp);
    return ending;
}

// Whether the solution misses a row by more than a small share of that row's own parts.
static bool is_coarse(const Lp *lp) {
    const Rows *rows = &lp->program.rows;
    for (int i = 0; i < rows->count; i++) {
        double level = 0, size = 1;
        for (int k = rows->start[i]; k < rows->start[i + 1]; k++) {
            double part = rows->value[k] * lp->answer.x[rows->column[k]];
            level += part, size += fabs(part);
        }
        if (greater(rows->lower[i] - level, level - rows->upper[i]) > SHARP * size) return true;
    }
    return false;
}

// Whether its cost is what rounding leaves of vast parts, as far out along a level ray.
static bool has_drifted(const Lp *lp) {
    double value = 0, parts = 0;
    for (int j = 0; j < lp->program.size; j++) {
        double part = lp->program.cost[j] * lp->answer.x[j];
        value += part, parts += fabs(part);
    }
    return parts > TOL_FAR * fabs(value);
}

// An end of 1e15 mostly stands for none, and a unit to match it blurs all that is near 1. So an LP
// whose solution is too coarse, or too far from its bound, is solved again in units of that
// solution.
Ending loa_lp_solve(Lp *lp, const Host *host, const Program *program, double cutoff) {
    Answer *answer = &lp->answer;
    lp->simplex.host = host;
    lp->program = *program;
    lp->loaded = load_program(lp, false);
    Ending ending = settle(lp, cutoff, false);
    for (int pass = 0; pass < RESCALINGS && lp->has_far_ends; pass++) {
        double bound = answer->bound;
        if (!pass && (ending == FAILED || (ending == OPTIMAL && has_drifted(lp)))) {
            CLEAR(answer->x, program->size);
            CLEAR(answer->basis, program->size + program->rows.count);
        } else if (ending != OPTIMAL || bound >= cutoff || (lp->is_sharp && !is_coarse(lp)))
            break;
        lp->loaded = load_program(lp, true);
        ending = settle(lp, cutoff, false);
        answer->bound = greater(answer->bound, bound);
    }
    return ending;
}

Ending loa_lp_solve_for(Lp *lp, double *cost) {
    lp->program.cost = cost;
    return settle(lp, INF, true);
}
