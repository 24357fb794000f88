// The bound that any multipliers prove (Neumaier and Shcherbina 2004).
//
// It reads the program as it was given, and nothing of the scaled LP but one multiplier for each
// row. So a fault in scaling, in the factors or in either simplex can only weaken it.
#include "lp.h"

enum { REFINEMENTS = 2 };

// Fills in the duals and the reduced costs, and returns the rows' part of the bound.
static double price_rows(Lp *lp, const double *cost, double least, double *magnitude) {
    const Rows *rows = &lp->program.rows;
    const Scaled *scaled = &lp->simplex.lp;
    double *reduced = lp->answer.reduced_costs, *shares = lp->shares;
    double bound = 0, factor = cost ? lp->cost_scale : 1;
    int size = lp->program.size;
    if (cost)
        COPY(reduced, cost, size);
    else
        CLEAR(reduced, size);
    CLEAR(shares, size);
    CLEAR(lp->answer.duals, rows->count);
    for (int k = scaled->n; k < scaled->n + scaled->matrix.count; k++) {
        if (fabs(scaled->multiplier[k]) <= least) continue;
        int i = lp->source[k] - size;
        double dual = scaled->multiplier[k] * factor / lp->scale[k];
        double side = dual > 0 ? rows->lower[i] : rows->upper[i];
        if (!isfinite(side)) continue;
        lp->answer.duals[i] = dual;
        bound += dual * side;
        *magnitude += fabs(dual * side);
        for (int e = rows->start[i]; e < rows->start[i + 1]; e++) {
            reduced[rows->column[e]] -= dual * rows->value[e];
            shares[rows->column[e]] += fabs(dual * rows->value[e]);
        }
    }
    return bound;
}

// A NULL cost is 0, as for a ray. Multipliers up to `least` are left out.
static double dual_bound(Lp *lp, const double *cost, double least) {
    const Program *program = &lp->program;
    double magnitude = 0, bound = price_rows(lp, cost, least, &magnitude);
    // No solution shows how large the points of an LP are if it seems to have none.
    double reach = cost ? TOL_REACH : TOL_FAR;
    lp->leans_far = false;
    for (int j = 0; j < program->size; j++) {
        double reduced = lp->answer.reduced_costs[j], shares = lp->shares[j];
        double lower = program->lower[j], upper = program->upper[j];
        double end = reduced > 0 ? lower : upper, extent = fabs(end);
        if (fabs(reduced) <= TOL_CANCELLATION * shares) {
            // It is 0 but for rounding, so either end may be the one that counts.
            if ((extent = greater(-lower, upper)) > TOL_FAR && lower < upper) {
                double nearest = clip(0, lower, upper);
                end = clip(nearest - copysign(reach, reduced), lower, upper);
                extent = fabs(nearest) + reach;
                lp->answer.reduced_costs[j] = 0;
            }
        } else if (extent > TOL_REACH && lp->position[j] >= 0)
            lp->leans_far |= lp->simplex.lp.side[lp->position[j]] == SLACK;
        bound += reduced * end - TOL_EPSILON * shares * extent;
        magnitude += fabs(reduced * end);
    }
    lp->simplex.ticks += 8 * program->size + 3 * lp->simplex.lp.matrix.count;
    bound -= TOL_CANCELLATION * magnitude;
    return bound < INF ? bound : -INF;
}

static double largest_multiplier(const Scaled *scaled) {
    double largest = 0;
    for (int k = scaled->n; k < scaled->n + scaled->matrix.count; k++)
        largest = greater(largest, fabs(scaled->multiplier[k]));
    return largest;
}

// One step of iterative refinement, which takes the basic columns' reduced costs towards 0.
static void refine(Lp *lp, double factor, double size) {
    Simplex *s = &lp->simplex;
    Scaled *scaled = &s->lp;
    for (int k = 0; k < scaled->n; k++) {
        int j = lp->source[k];
        double residual = lp->answer.reduced_costs[j] * lp->unit[j] / factor;
        // A larger one is meant, as that of the column whose bound a ray violates.
        s->work[k] = scaled->side[k] == SLACK && fabs(residual) <= 1e-6 * size ? residual : 0;
    }
    solve_transposed(&s->factor, s->work);
    for (int slot = 0; slot < scaled->n; slot++) {
        int k = s->basis[slot];
        if (k < scaled->n) continue;
        if (lp->answer.duals[lp->source[k] - lp->program.size] == 0) scaled->multiplier[k] = 0;
        scaled->multiplier[k] += s->work[slot];
    }
}

// Rounding leaves a basic column a reduced cost, which a far end turns into a large loss. So the
// multipliers are refined, and those that should be 0 are left out, until the target is reached.
static double repaired_bound(Lp *lp, const double *cost, double target) {
    double bound = dual_bound(lp, cost, 0);
    if (bound >= target || !lp->leans_far) return bound;
    double size = largest_multiplier(&lp->simplex.lp);
    bound = dual_bound(lp, cost, TOL_CANCELLATION * size);
    for (int step = 0; step < REFINEMENTS && bound < target && lp->leans_far; step++) {
        if (!simplex_factorise(&lp->simplex)) break;
        refine(lp, cost ? lp->cost_scale : 1, greater(size, 1));
        bound = dual_bound(lp, cost, (step ? TOL_EPSILON : 1) * TOL_CANCELLATION * size);
    }
    return bound > -INF ? bound : dual_bound(lp, cost, TOL_LP_FEASIBILITY * lesser(size, 1));
}

double prove_bound(Lp *lp, double target) { return repaired_bound(lp, lp->program.cost, target); }

bool proves_infeasible(Lp *lp) {
    double margin = TOL_LP_MARGIN * largest_multiplier(&lp->simplex.lp);
    double surplus = margin > 0 ? repaired_bound(lp, NULL, margin) - margin : 0;
    if (surplus > 0) lp->answer.dual_bound = surplus;
    return surplus > 0;
}
