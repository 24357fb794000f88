// The primal method: a constraint whose multiplier has the wrong sign leaves the basis. Pricing is
// by Devex, and the ratio test is Harris's (1973).
#include "simplex.h"

static const double LEAST_RATE = 1e-9;

// A wrong sign costs the bound its multiplier times the range, so a wide range must be stricter.
static inline void price(Simplex *s, int slot) {
    const Scaled *lp = &s->lp;
    int k = s->basis[slot];
    double y = lp->multiplier[k], wrong = lp->side[k] == BETWEEN ? fabs(y) : -lp->side[k] * y;
    bool matters = wrong * lesser(lp->upper[k] - lp->lower[k], 1e3) > TOL_LP_FEASIBILITY;
    s->merit[slot] = matters && s->weight[k] < INF ? merit_of(y * y / s->weight[k]) : 0;
}

static void price_all(Simplex *s) {
    for (int slot = 0; slot < s->lp.n; slot++) price(s, slot);
    s->ticks += 3 * s->lp.n;
}

static inline void move_block(double *restrict level, const double *restrict rate, double step) {
#pragma GCC unroll 1
    for (int b = 0; b < BLOCK; b++) level[b] += step * rate[b];
}

WIDE static void move_along_edge(Simplex *s, double step) {
    for (int b = 0; b < s->block_count; b++) {
        int first = BLOCK * s->blocks[b];
        move_block(s->lp.level + first, s->edge + first, step);
    }
    s->ticks += 4 * s->block_count;
}

// Those of a block that a step along the edge would take past a side.
static inline uint64_t passing(const Simplex *s, int first, double step) {
    const double *restrict edge = s->edge + first, *restrict level = s->lp.level + first;
    const double *restrict lower = s->lp.lower + first, *restrict upper = s->lp.upper + first;
    uint64_t bits = 0;
#pragma GCC unroll 1
    for (int64_t b = 0; b < BLOCK; b++) {
        double reached = level[b] + step * edge[b];
        bool passes = (reached < lower[b]) | (reached > upper[b]);
        bits |= (uint64_t)(passes & (fabs(edge[b]) > LEAST_RATE)) << b;
    }
    return bits;
}

// The constraint that stops a move along the edge. Its index is -1 if none does within `longest`.
WIDE static Breakpoint ratio_test(Simplex *s, int direction, double longest) {
    const Scaled *lp = &s->lp;
    double step = longest;
    int count = 0;
    for (const int *block = s->blocks; block < s->blocks + s->block_count; block++)
        for (uint64_t bits = passing(s, BLOCK * *block, direction * step); bits;) {
            int k = BLOCK * *block + take_bit(&bits);
            double rate = direction * s->edge[k];
            double room = rate > 0 ? lp->upper[k] - lp->level[k] : lp->level[k] - lp->lower[k];
            room = greater(room, 0);
            rate = fabs(rate);
            if (lp->side[k] != SLACK || room > step * rate) continue;
            step = lesser(step, (room + TOL_LP_FEASIBILITY / 4) / rate);
            s->breakpoints[count++] = (Breakpoint){k, room, rate};
        }
    Breakpoint best = {-1, longest, 0};
    for (int b = 0; b < count && step < longest; b++) {
        Breakpoint point = s->breakpoints[b];
        if (point.room <= step * point.rate && point.rate > best.rate) best = point;
    }
    s->ticks += 16 * s->block_count + 10 * count;
    return best;
}

static void update_multipliers(Simplex *s, int slot, int entering) {
    Scaled *lp = &s->lp;
    int leaving = s->basis[slot];
    double pivot = s->alpha.value[slot], step = lp->multiplier[leaving] / pivot;
    double own = s->weight[leaving] / (pivot * pivot);
    for (int e = 0; e < s->alpha.count; e++) {
        int k = s->basis[s->alpha.index[e]];
        double rate = s->alpha.value[s->alpha.index[e]];
        lp->multiplier[k] -= step * rate;
        s->weight[k] = greater(s->weight[k], rate * rate * own);
        price(s, s->alpha.index[e]);
    }
    lp->multiplier[entering] = step;
    s->weight[entering] = clip(own, 1, 1e12);
    s->ticks += 7 * s->alpha.count;
}

// One move along the edge of a slot.
static Ending step_from(Simplex *s, int slot) {
    Scaled *lp = &s->lp;
    int leaving = s->basis[slot], direction = lp->multiplier[leaving] < 0 ? 1 : -1;
    double far_side = direction > 0 ? lp->upper[leaving] : lp->lower[leaving];
    double longest = fabs(far_side - lp->level[leaving]);
    Breakpoint stop = ratio_test(s, direction, longest);
    int entering = stop.index;
    if (entering < 0) {
        // A ray that hardly gains is passed over, as rounding may be all that it is.
        if (longest == INF) {
            s->weight[leaving] = INF;
            return fabs(lp->multiplier[leaving]) > TOL_LP_FEASIBILITY ? UNBOUNDED : OPTIMAL;
        }
        move_along_edge(s, direction * longest);
        lp->level[leaving] = far_side;
        lp->side[leaving] = direction > 0 ? AT_UPPER : AT_LOWER;
        return OPTIMAL;
    }
    compute_alpha(s, entering);
    if (!pivot_is_sound(s, slot, entering)) return s->factor.update_count ? refactor(s) : FAILED;
    int side = direction * s->edge[entering] > 0 ? AT_UPPER : AT_LOWER;
    update_multipliers(s, slot, entering);
    move_along_edge(s, direction * stop.room / stop.rate);
    // One that was just past its side is held there, since a step back could upset others.
    lp->lower[entering] = lesser(lp->lower[entering], stop.room > 0 ? INF : lp->level[entering]);
    lp->upper[entering] = greater(lp->upper[entering], stop.room > 0 ? -INF : lp->level[entering]);
    lp->level[entering] = side == AT_UPPER ? lp->upper[entering] : lp->lower[entering];
    return exchange(s, slot, entering, side);
}

Ending run_primal(Simplex *s) {
    compute_multipliers(s);
    for (int slot = 0; slot < s->lp.n; slot++) s->weight[s->basis[slot]] = 1;
    price_all(s);
    bool exact = true;
    for (;;) {
        int slot = best_merit(s, s->lp.n);
        if (slot < 0 && exact) return OPTIMAL;
        if ((exact = slot < 0)) { // updated multipliers have drifted
            compute_multipliers(s);
            price_all(s);
            continue;
        }
        Ending ending = before_pivot(s);
        if (ending != OPTIMAL) return ending;
        s->moving.index[0] = slot;
        compute_edge(s, 1, &(double){1});
        int factorisations = s->factorisations;
        ending = step_from(s, slot);
        if (ending != OPTIMAL) return ending;
        if (s->factorisations == factorisations)
            price(s, slot);
        else
            price_all(s); // the slots have changed
    }
}
