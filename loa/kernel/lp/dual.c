// The dual method: a violated constraint enters the basis. Pricing is by Devex, and the ratio test
// is Harris's (1973) with bound flipping (Koberstein 2005).
#include "simplex.h"

static const double LEAST_RATE = 1e-9;
static const double LARGEST_WIDENING = 1e-6;

// The weight of a constraint in the basis is infinite.
WIDE static int most_violated(Simplex *s) {
    const double *restrict lower = s->lp.lower, *restrict upper = s->lp.upper;
    const double *restrict level = s->lp.level, *restrict weight = s->weight;
    enum { BLOCK = 16 }; // most blocks hold nothing better, which is quick to see with vectors
    int best = -1, all = s->lp.n + s->lp.matrix.count;
    double merit = 0, squares[BLOCK];
    for (int first = 0; first < all; first += BLOCK) {
        int64_t better = 0;
        int count = all - first < BLOCK ? all - first : BLOCK;
        for (int b = 0, k = first; b < count; b++, k++) {
            double miss = greater(lower[k] - level[k], level[k] - upper[k]) - TOL_LP_FEASIBILITY;
            squares[b] = miss * fabs(miss);
            better += squares[b] > merit * weight[k];
        }
        for (int b = 0, k = first; better && b < count; b++, k++)
            if (squares[b] > merit * weight[k]) best = k, merit = squares[b] / weight[k];
    }
    s->ticks += all;
    return best;
}

static int list_breakpoints(Simplex *s, int direction) {
    const Scaled *lp = &s->lp;
    int count = 0;
    for (int e = 0; e < s->alpha.count; e++) {
        int slot = s->alpha.index[e], k = s->basis[slot], side = (int)lp->side[k];
        double rate = direction * side * s->alpha.value[slot];
        if (side == BETWEEN) rate = fabs(rate) / BETWEEN, side = 0;
        s->breakpoints[count] = (Breakpoint){slot, side * lp->multiplier[k], rate};
        count += (rate > LEAST_RATE) & (lp->lower[k] < lp->upper[k]);
    }
    s->ticks += 8 * s->alpha.count;
    return count;
}

typedef struct {
    int chosen;  // a position in `breakpoints`, or -1
    int flipped; // those before this position go to their other side
    double left; // of the violation, had they all gone there
} Ratio;

// Breakpoints are passed in groups, each as wide as the tolerance allows, until the violation is
// used up. The pivot is the largest of the last group that has a large one.
static Ratio ratio_test(Simplex *s, int count, double left) {
    Breakpoint *points = s->breakpoints;
    Ratio ratio = {-1, 0, left};
    double largest = 0;
    for (int passed = 0; passed < count && ratio.left > 0;) {
        double step = INF, rate = 0;
        for (int b = passed; b < count; b++)
            step = lesser(step,
                          (greater(points[b].room, 0) + TOL_LP_FEASIBILITY / 10) / points[b].rate);
        int first = passed, best = -1;
        for (int b = passed; b < count; b++) {
            Breakpoint point = points[b];
            if (point.room > step * point.rate * (1 + 1e-12)) continue;
            int k = s->basis[point.index];
            ratio.left -= point.rate * (s->lp.upper[k] - s->lp.lower[k]);
            if (point.rate > rate) best = passed, rate = point.rate;
            points[b] = points[passed];
            points[passed++] = point;
        }
        s->ticks += 4 * (count - first);
        if (best < 0) break;
        largest = greater(largest, rate);
        if (rate >= 0.01 * lesser(largest, 1)) ratio.chosen = best, ratio.flipped = first;
    }
    return ratio;
}

static void flip(Simplex *s, int count) {
    Scaled *lp = &s->lp;
    for (int b = 0; b < count; b++) {
        int k = s->basis[s->support[b] = s->breakpoints[b].index];
        lp->side[k] = (int8_t)-lp->side[k];
        s->work[b] = lp->side[k] * (lp->lower[k] - lp->upper[k]);
    }
    compute_edge(s, count, s->work);
    move_along_edge(s, 1);
}

WIDE static void update_weights(Simplex *s, int slot, int entering) {
    const double *restrict rate = s->edge;
    double *restrict weight = s->weight, pivot = s->alpha.value[slot];
    double own = lesser(weight[entering] / (pivot * pivot), 1e30);
    int all = s->lp.n + s->lp.matrix.count;
    for (int k = 0; k < all; k++) weight[k] = greater(weight[k], rate[k] * rate[k] * own);
    weight[s->basis[slot]] = greater(own, 1);
    weight[entering] = INF;
    s->ticks += all / 2;
}

static double largest_rate(const Simplex *s) {
    double largest = 1;
    for (int e = 0; e < s->alpha.count; e++)
        if (s->basis[s->alpha.index[e]] >= s->lp.n)
            largest = greater(largest, fabs(s->alpha.value[s->alpha.index[e]]));
    return largest;
}

// Move the multipliers by a step that gives the entering constraint one.
static void dual_step(Simplex *s, int entering, double step) {
    for (int e = 0; e < s->alpha.count; e++) {
        int slot = s->alpha.index[e];
        s->lp.multiplier[s->basis[slot]] -= step * s->alpha.value[slot];
    }
    s->lp.multiplier[entering] = step;
}

static double objective(const Scaled *lp) {
    double sum = 0;
    for (int j = 0; j < lp->n; j++) sum += lp->cost[j] * lp->level[j];
    return sum;
}

Ending run_dual(Simplex *s, double cutoff) {
    Scaled *lp = &s->lp;
    int all = lp->n + lp->matrix.count;
    for (int k = 0; k < all; k++) s->weight[k] = lp->side[k] == SLACK ? 1 : INF;
    double value = objective(lp); // an estimate, as it ignores the perturbation
    for (int entering; (entering = most_violated(s)) >= 0;) {
        if (value > cutoff && (value = objective(lp)) > cutoff) return CUT_OFF;
        Ending ending = before_pivot(s);
        if (ending != OPTIMAL) return ending;
        int side = lp->level[entering] < lp->lower[entering] ? AT_LOWER : AT_UPPER;
        double *target = (side == AT_LOWER ? lp->lower : lp->upper) + entering;
        double miss = violation(lp, entering);
        compute_alpha(s, entering);
        Ratio ratio = ratio_test(s, list_breakpoints(s, side), miss);
        if (ratio.left > 0 && ratio.left > 2 * TOL_LP_MARGIN * largest_rate(s)) {
            CLEAR(lp->multiplier, all);
            dual_step(s, entering, side);
            return INFEASIBLE;
        }
        if (ratio.chosen < 0) { // too small a miss to prove anything, so let it pass
            if (miss > LARGEST_WIDENING) return FAILED;
            *target = lp->level[entering];
            continue;
        }
        Breakpoint point = s->breakpoints[ratio.chosen];
        int slot = point.index;
        if (ratio.flipped) flip(s, ratio.flipped);
        s->support[0] = slot;
        compute_edge(s, 1, &(double){1});
        if (pivot_is_sound(s, slot, entering)) {
            double step = greater(point.room, 0) / point.rate;
            dual_step(s, entering, side * step);
            value += step * miss;
            update_weights(s, slot, entering);
            move_along_edge(s, (*target - lp->level[entering]) / s->edge[entering]);
            ending = exchange(s, slot, entering, side);
        } else
            ending = s->factor.update_count ? refactor(s) : FAILED;
        if (ending != OPTIMAL) return ending;
    }
    return OPTIMAL;
}
