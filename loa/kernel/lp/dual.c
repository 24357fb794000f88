// The dual method: a violated constraint enters the basis. Pricing is by Devex, and the ratio test
// is Harris's (1973) with bound flipping (Koberstein 2005).
#include "simplex.h"

static const double LEAST_RATE = 1e-9;
static const double LARGEST_WIDENING = 1e-6;

// The weight of a constraint in the basis is infinite, so it gets no score.
static inline void score_block(const Scaled *lp, int first, const double *restrict rate,
                               double *restrict level, double *restrict weight, double step,
                               double own_weight, double *restrict scores) {
    const double *lower = lp->lower + first, *upper = lp->upper + first;
#pragma GCC unroll 1
    for (int b = 0; b < BLOCK; b++) {
        level[b] += step * rate[b];
        weight[b] = greater(weight[b], rate[b] * rate[b] * own_weight);
        double miss = greater(lower[b] - level[b], level[b] - upper[b]) - TOL_LP_FEASIBILITY;
        scores[b] = miss * fabs(miss) / weight[b];
    }
}

// Move a block's levels along the edge, raise its weights, and find its most violated constraint.
static inline int32_t advance_block(Simplex *s, int block, double step, double own_weight) {
    int first = BLOCK * block;
    double scores[BLOCK];
    score_block(&s->lp, first, s->edge + first, s->lp.level + first, s->weight + first, step,
                own_weight, scores);
    int32_t best = 0;
#pragma GCC unroll 1
    for (int b = 0; b < BLOCK; b++) {
        int32_t merit = (merit_of(scores[b]) | (BLOCK - 1 - b)) & -(int32_t)(scores[b] > 0);
        best = merit > best ? merit : best;
    }
    return best;
}

WIDE static void advance(Simplex *s, double step, double own_weight) {
    for (int b = 0; b < s->block_count; b++)
        s->merit[s->blocks[b]] = advance_block(s, s->blocks[b], step, own_weight);
    s->ticks += 14 * s->block_count;
}

WIDE static void price_all(Simplex *s) {
    for (int block = 0; block < all_blocks(&s->lp); block++)
        s->merit[block] = advance_block(s, block, 0, 0);
    s->ticks += 14 * all_blocks(&s->lp);
}

static int most_violated(Simplex *s) {
    int block = best_merit(s, all_blocks(&s->lp));
    return block < 0 ? -1 : BLOCK * (block + 1) - 1 - s->merit[block] % BLOCK;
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
        if (rate >= 0.1 * lesser(largest, 1)) ratio.chosen = best, ratio.flipped = first;
    }
    return ratio;
}

static void flip(Simplex *s, int count) {
    Scaled *lp = &s->lp;
    for (int b = 0; b < count; b++) {
        int k = s->basis[s->moving.index[b] = s->breakpoints[b].index];
        lp->side[k] = (int8_t)-lp->side[k];
        s->work[b] = lp->side[k] * (lp->lower[k] - lp->upper[k]);
    }
    compute_edge(s, count, s->work);
    advance(s, 1, 0);
}

// Devex's update of the weights goes with the step that takes the entering constraint to its side.
static void primal_step(Simplex *s, int slot, int entering, double target) {
    double pivot = s->alpha.value[slot], own = lesser(s->weight[entering] / (pivot * pivot), 1e30);
    s->weight[s->basis[slot]] = 1;
    s->weight[entering] = INF;
    advance(s, (target - s->lp.level[entering]) / s->edge[entering], own);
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
    for (int k = 0; k < all; k++) { // a miss counts as a share of its constraint's range
        double width = clip(lp->upper[k] - lp->lower[k], 0.01, 2);
        s->weight[k] = lp->side[k] == SLACK ? width * width : INF;
    }
    for (int k = all; k < BLOCK * all_blocks(lp); k++) s->weight[k] = INF;
    price_all(s);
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
            s->merit[entering / BLOCK] = advance_block(s, entering / BLOCK, 0, 0);
            continue;
        }
        Breakpoint point = s->breakpoints[ratio.chosen];
        int slot = point.index;
        if (ratio.flipped) flip(s, ratio.flipped);
        s->moving.index[0] = slot;
        compute_edge(s, 1, &(double){1});
        if (pivot_is_sound(s, slot, entering)) {
            double step = greater(point.room, 0) / point.rate;
            dual_step(s, entering, side * step);
            value += step * miss;
            primal_step(s, slot, entering, *target);
            ending = exchange(s, slot, entering, side);
        } else
            ending = s->factor.update_count ? refactor(s) : FAILED;
        if (ending != OPTIMAL) return ending;
        if (!s->factor.update_count) price_all(s); // new factors have brought new levels
    }
    return OPTIMAL;
}
