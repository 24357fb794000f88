// Conflict analysis by dual proofs (Achterberg 2007; Witzig, Berthold and Heinz 2019).
//
// The multipliers that closed a node need only some of its bounds. Any box that keeps those holds
// no point below the cutoff, and in one that keeps all but one, that one must be broken.
#include <stdlib.h>

#include "tree.h"

enum { BOTH_ENDS = 3 };

static bool has_dual(const Answer *answer, int first_row, int end_row) {
    for (int i = first_row; i < end_row; i++)
        if (answer->duals[i] != 0) return true;
    return false;
}

// The rows that were drawn for the node's box need the ranges that they were drawn from.
static void hold_factors(const Relaxation *r, int8_t *needed) {
    const Answer *answer = &r->lp->answer;
    const Term *terms = r->problem->terms;
    const BoundProducts *cuts = &r->estimators->cuts;
    int count = r->problem->term_count;
    for (int k = 0; k < count; k++)
        if (terms[k].kind == PRODUCT && has_dual(answer, r->first_row[k], r->first_row[k + 1]))
            needed[terms[k].left] = needed[terms[k].right] = BOTH_ENDS;
    for (const Curve *curve = r->curves; curve < r->curves + r->curve_count; curve++)
        if (has_dual(answer, curve->first_row, curve->first_row + curve_rows(curve)) &&
            !is_global(r, curve))
            needed[terms[curve->term].left] = needed[indicator_of(r, curve)] = BOTH_ENDS;
    for (int i = 0; i < cuts->rows.count; i++)
        if (answer->duals[r->first_row[count] + i] != 0) needed[cuts->factor[i]] = BOTH_ENDS;
}

static int by_value(const void *first, const void *second) {
    const Entry *a = first, *b = second;
    return a->value < b->value ? -1 : a->value > b->value ? 1 : a->index - b->index;
}

// Gives up the bounds that the proof's surplus pays for, the cheapest first.
static void hold_dear_bounds(Worker *w, double surplus, int8_t *needed) {
    const Relaxation *r = w->relaxation;
    Box box = box_of(r), root = w->tree->root;
    Entry *prices = w->conflicts.prices;
    int count = 0;
    for (int j = 0; j < r->program.size; j++) {
        double reduced = r->lp->answer.reduced_costs[j], shares = r->lp->shares[j] + fabs(reduced);
        if (needed[j] || shares == 0) continue;
        if (box.lower[j] == root.lower[j] && box.upper[j] == root.upper[j]) continue;
        double blur = TOL_CANCELLATION * shares * greater(-root.lower[j], root.upper[j]);
        if (!(blur < 1e-3 * surplus)) {
            needed[j] = BOTH_ENDS;
            continue;
        }
        surplus -= blur;
        double way = reduced > 0 ? box.lower[j] - root.lower[j] : root.upper[j] - box.upper[j];
        if (way > 0) prices[count++] = (Entry){j, fabs(reduced) * way};
    }
    qsort(prices, count, sizeof *prices, by_value);
    for (int e = 0; e < count; e++)
        if ((surplus -= prices[e].value) < 0)
            needed[prices[e].index] = r->lp->answer.reduced_costs[prices[e].index] > 0 ? 1 : 2;
    add_ticks(w->relaxation, 10 * r->program.size + 60 * count);
}

// The one that has been idle for longest gives way.
static Conflict *room_for(Conflicts *all) {
    if (all->count < MOST_CONFLICTS) return &all->pool[all->count++];
    Conflict *oldest = all->pool;
    for (Conflict *other = all->pool; other < all->pool + all->count; other++)
        if (other->last_use < oldest->last_use) oldest = other;
    return oldest;
}

void learn_conflict(Worker *w, double surplus) {
    Relaxation *r = w->relaxation;
    Box box = box_of(r), root = w->tree->root;
    int8_t *needed = w->conflicts.needed;
    if (!(surplus > 0)) return;
    CLEAR(needed, r->program.size);
    hold_factors(r, needed);
    hold_dear_bounds(w, surplus, needed);
    Conflict conflict = {.last_use = w->conflicts.clock};
    for (int j = 0; j < r->program.size; j++) {
        Range range = {needed[j] & 1 && box.lower[j] > root.lower[j] ? box.lower[j] : -INF,
                       needed[j] & 2 && box.upper[j] < root.upper[j] ? box.upper[j] : INF};
        if (range.low == -INF && range.high == INF) continue;
        if (conflict.length == LONGEST_CONFLICT) return;
        conflict.column[conflict.length] = j;
        conflict.range[conflict.length++] = range;
    }
    Conflict *room = room_for(&w->conflicts);
    *room = conflict;
    w->conflicts.watches[room - w->conflicts.pool] =
        (Watch){{ONE, ONE}, {{-INF, INF}, {-INF, INF}}};
}

// What is left of a range outside a conflict's. It is all of it if that has two parts.
static Range outside(Range own, Range conflict, bool integer) {
    if (own.low >= conflict.low) return (Range){conflict.high + integer, INF};
    return own.high <= conflict.high ? (Range){-INF, conflict.low - integer} : own;
}

// 0 if the box lies in the range, 2 if it lies apart from it, and else 1.
static inline int openness(Box box, int j, Range range) {
    return ((box.lower[j] < range.low) | (box.upper[j] > range.high)) +
           ((box.lower[j] > range.high) | (box.upper[j] < range.low));
}

static int list_due(Conflicts *all, Box box) {
    int count = 0;
    for (int c = 0; c < all->count; c++) {
        const Watch *watch = &all->watches[c];
        int open = openness(box, watch->column[0], watch->range[0]) +
                   openness(box, watch->column[1], watch->range[1]);
        all->due[count] = c;
        count += open < 2;
    }
    return count;
}

bool use_conflicts(Worker *w) {
    Conflicts *all = &w->conflicts;
    Propagator *p = w->propagator;
    all->clock++;
    p->ticks += 3 * all->count;
    for (int k = 0, due = list_due(all, p->box); k < due; k++) {
        Conflict *conflict = &all->pool[all->due[k]];
        Watch *watch = &all->watches[all->due[k]];
        int count = 0, e = 0, j = ONE;
        Range open = {0};
        for (; e < conflict->length && count < 2; e++) {
            int own = openness(p->box, conflict->column[e], conflict->range[e]);
            if (!own) continue;
            watch->column[count] = j = conflict->column[e];
            watch->range[count] = open = conflict->range[e];
            if (!count) watch->column[1] = ONE, watch->range[1] = (Range){-INF, INF};
            count += own;
        }
        p->ticks += 15 + 3 * e;
        if (count > 1) continue;
        conflict->last_use = all->clock;
        if (!count) return false;
        narrow(p, j, outside(range_of(p->box, j), open, p->problem->integer[j]));
    }
    return !p->empty;
}
