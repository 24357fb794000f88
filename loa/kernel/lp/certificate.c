// The bound that any multipliers prove (Neumaier and Shcherbina 2004).
//
// It reads the program as it was given, and nothing of the scaled LP but one multiplier for each
// row. So a fault in scaling, in the factors or in either simplex can only weaken it.
#include "lp.h"

// How far out a forgiven column is still charged for. No solution shows how large the points of
// an LP are if it seems to have none, so a proof of that must hold for all but the farthest.
static double reach(const Program *program, int j, bool is_ray) {
    double nearer = lesser(fabs(program->lower[j]), fabs(program->upper[j]));
    return (nearer > TOL_FAR ? 0 : nearer) + (is_ray ? TOL_FAR : 0);
}

// `size` is that of the scaled multipliers, and a NULL cost is 0. Those up to `least` are left out.
static double dual_bound(Lp *lp, const double *cost, double factor, double size, double least) {
    const Program *program = &lp->program;
    const Rows *rows = &program->rows;
    const Scaled *scaled = &lp->simplex.lp;
    double *reduced = lp->answer.reduced_costs, *shares = lp->shares;
    double bound = 0, magnitude = 0, rounding = 0;
    if (cost)
        COPY(reduced, cost, program->size);
    else
        CLEAR(reduced, program->size);
    CLEAR(shares, program->size);
    CLEAR(lp->answer.duals, rows->count);
    for (int k = scaled->n; k < scaled->n + scaled->matrix.count; k++) {
        if (fabs(scaled->multiplier[k]) <= least) continue;
        int i = lp->source[k] - program->size;
        double dual = scaled->multiplier[k] * factor / lp->scale[k];
        double side = dual > 0 ? rows->lower[i] : rows->upper[i];
        if (!isfinite(side)) continue;
        lp->answer.duals[i] = dual;
        bound += dual * side;
        magnitude += fabs(dual * side);
        for (int e = rows->start[i]; e < rows->start[i + 1]; e++) {
            reduced[rows->column[e]] -= dual * rows->value[e];
            shares[rows->column[e]] += fabs(dual * rows->value[e]);
        }
    }
    for (int j = 0; j < program->size; j++) {
        double end = reduced[j] > 0 ? program->lower[j] : program->upper[j];
        if (fabs(end) > TOL_FAR && program->lower[j] < program->upper[j]) {
            // No bound would survive rounding error on a column without an end, so forgive that.
            double noise =
                lesser(TOL_DUAL_NOISE * shares[j], TOL_MOST_DUAL_NOISE * size / lp->unit[j]);
            if (isinf(end) && !(cost && cost[j] != 0)) noise += TOL_OUTWARD * size / lp->unit[j];
            if (fabs(reduced[j]) <= noise) end = -copysign(reach(program, j, !cost), reduced[j]);
        } else
            rounding += shares[j] * fabs(end);
        bound += reduced[j] * end;
        magnitude += fabs(reduced[j] * end);
    }
    lp->simplex.ticks += 8 * program->size + 3 * scaled->matrix.count;
    bound -= TOL_CANCELLATION * magnitude + TOL_EPSILON * rounding;
    return bound < INF ? bound : -INF;
}

// A faint multiplier can lean on a column that has no end, and then the others prove more alone.
// If such a column is a dear slack, slightly smaller multipliers leave it some of its cost.
double prove_bound(Lp *lp) {
    double unit = lp->cost_scale, bound = dual_bound(lp, lp->program.cost, unit, unit, 0);
    if (bound == -INF) bound = dual_bound(lp, lp->program.cost, unit, unit, TOL_LP_FEASIBILITY);
    return bound > -INF ? bound : dual_bound(lp, lp->program.cost, (1 - 1e-6) * unit, unit, 0);
}

bool proves_infeasible(Lp *lp) {
    const Scaled *scaled = &lp->simplex.lp;
    double size = 0;
    for (int k = scaled->n; k < scaled->n + scaled->matrix.count; k++)
        size = greater(size, fabs(scaled->multiplier[k]));
    double surplus = size > 0 ? dual_bound(lp, NULL, 1, size, 0) - TOL_LP_MARGIN * size : 0;
    if (surplus > 0) lp->answer.dual_bound = surplus;
    return surplus > 0;
}
