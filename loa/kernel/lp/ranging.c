// How far a column can move from an LP's solution before the cost reaches a cutoff.
//
// Its row of the tableau writes it as a sum of rows and columns. The proof of the LP's bound
// charges each of those for leaving its side, which makes a knapsack (Driebeek 1966; Tomlin 1971).
// The sum is formed from the program as given, so a fault in the tableau only weakens the range.
#include "lp.h"

static const double FREE = 1e-3; // of the gap: a move that costs less is granted at once

typedef struct {
    double gap;
    Range reach; // of the sum, at no cost
    double magnitude;
    Move *moves;
    int count;
} Knapsack;

// `weight` times something in a range, which pays `price` for each unit of its way from `end`.
static inline void add_part(Knapsack *k, double weight, Range range, double price, double end) {
    double width = price > 0 ? range.high - end : end - range.low, cost = fabs(price) * width;
    if (cost > FREE * k->gap && fabs(end) <= TOL_FAR) {
        k->moves[k->count++] = (Move){weight / price, cost};
        range = (Range){end, end};
    }
    k->reach.low += lesser(weight * range.low, weight * range.high);
    k->reach.high += greater(weight * range.low, weight * range.high);
}

static void add_row(Knapsack *k, Lp *lp, int i, double weight) {
    const Program *program = &lp->program;
    const Rows *rows = &program->rows;
    Range level = {0, 0};
    for (int e = rows->start[i]; e < rows->start[i + 1]; e++) {
        int j = rows->column[e];
        double a = rows->value[e], low = a * program->lower[j], high = a * program->upper[j];
        if (a == 0) continue;
        level = (Range){level.low + lesser(low, high), level.high + greater(low, high)};
        k->magnitude += fabs(weight) * greater(fabs(low), fabs(high));
        lp->remainder[j] -= weight * a;
    }
    level = (Range){greater(level.low, rows->lower[i]), lesser(level.high, rows->upper[i])};
    double dual = lp->answer.duals[i];
    add_part(k, weight, level, dual, dual > 0 ? rows->lower[i] : rows->upper[i]);
    lp->simplex.ticks += 20 + 8 * (rows->start[i + 1] - rows->start[i]);
}

static inline void add_remainder(Knapsack *k, Lp *lp, int j) {
    if (lp->remainder[j] == 0) return;
    Range range = {lp->program.lower[j], lp->program.upper[j]};
    double price = lp->answer.reduced_costs[j];
    add_part(k, lp->remainder[j], range, price, price > 0 ? range.low : range.high);
    lp->remainder[j] = 0;
}

// The most that the gap buys in a direction, the cheapest first. It gives up at `limit`.
static double farthest(Knapsack *k, int way, double limit) {
    double reached = way > 0 ? k->reach.high : -k->reach.low, gap = k->gap;
    while (gap > 0 && reached < limit) {
        Move *best = NULL;
        double yield = 0;
        for (Move *move = k->moves; move < k->moves + k->count; move++)
            if (way * move->yield > yield) best = move, yield = way * move->yield;
        if (!best) break;
        reached += yield * lesser(best->cost, gap);
        gap -= best->cost;
        *best = k->moves[--k->count];
    }
    reached += TOL_OUTWARD * (k->magnitude + fabs(reached));
    return reached < limit ? reached : INF;
}

Range range_below(Lp *lp, int column, double cutoff, Range useful) {
    Simplex *s = &lp->simplex;
    const Rows *rows = &lp->program.rows;
    int at = lp->position[column], n = s->lp.n, size = lp->program.size, count = 0;
    if (at < 0 || s->lp.side[at] != SLACK || !s->factored) return (Range){-INF, INF};
    Knapsack k = {(cutoff - lp->answer.dual_bound) * (1 + TOL_LP_FEASIBILITY), .moves = lp->moves};
    compute_alpha(s, at);
    lp->remainder[column] = 1;
    for (int e = 0; e < s->alpha.count; e++) {
        int slot = s->alpha.index[e], held = s->basis[slot];
        if (held < n) continue;
        int i = s->support[count++] = lp->source[held] - size;
        add_row(&k, lp, i, s->alpha.value[slot] * lp->scale[at] / lp->scale[held]);
    }
    add_remainder(&k, lp, column);
    for (const int *i = s->support; i < s->support + count; i++)
        for (int e = rows->start[*i]; e < rows->start[*i + 1]; e++)
            add_remainder(&k, lp, rows->column[e]);
    collect_ticks(lp);
    return (Range){-farthest(&k, -1, -useful.low), farthest(&k, 1, useful.high)};
}
