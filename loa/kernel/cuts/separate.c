// One round of cuts, as Python asks for it.
#include <stdlib.h>

#include "cuts.h"

static void start_variable(Variable *v, Range range, double level, double unit, bool integer) {
    *v = (Variable){range, level, unit, integer};
    for (int side = 0; side < 2; side++) {
        double end = side ? range.high : range.low;
        v->nearest[side] = (Bound){ONE, end, 0};
        v->distance[side] = fabs(end) < TOL_FAR ? (side ? end - level : level - end) : INF;
    }
}

static void start_column(Separator *s, int j) {
    const Relaxation *r = s->relaxation;
    Range range = range_of(box_of(r), j);
    double width = range.high - range.low, x = r->lp->answer.x[j];
    bool integer = r->problem->integer[j] && width > 0 && range.low == floor(range.low) &&
                   range.high == floor(range.high);
    double unit = integer || width == 0 ? 1 : lesser(width, 100 + 10 * fabs(x));
    start_variable(&s->variables[j], range, x, unit, integer);
}

// A row's level is an integer if it is a sum of whole multiples of integers.
static void start_row(Separator *s, int i) {
    const Rows *rows = &s->relaxation->program.rows;
    Range range = {rows->lower[i], rows->upper[i]};
    double level = 0, unit = 1e-9;
    bool integer = range.low < range.high;
    for (int k = rows->start[i]; k < rows->start[i + 1]; k++) {
        const Variable *v = &s->variables[rows->column[k]];
        double a = rows->value[k];
        bool is_fixed = v->range.low == v->range.high;
        level += a * v->level;
        if (!is_fixed) unit = greater(unit, fabs(a) * v->unit);
        integer &= a == floor(a) && (is_fixed ? v->level == floor(v->level) : v->integer);
    }
    if (integer)
        range = (Range){ceil(range.low - TOL_INTEGRALITY), floor(range.high + TOL_INTEGRALITY)};
    integer &= range.low < range.high;
    start_variable(&s->variables[s->size + i], range, level, integer ? 1 : unit, integer);
}

static void take_arrays(Separator *s) {
    const Rows *rows = &s->relaxation->program.rows;
    int all = s->size + rows->count;
    TAKE(&s->arena, s->variables, all);
    TAKE(&s->arena, s->column_start, s->size + 1);
    TAKE(&s->arena, s->column_row, rows->start[rows->count]);
    TAKE(&s->arena, s->column_value, rows->start[rows->count]);
    TAKE(&s->arena, s->knapsack.items, 2 * all); // the second half is for a copy
    TAKE(&s->arena, s->weights, all);
    sum_init(&s->equation, &s->arena, all);
    sum_init(&s->work, &s->arena, all);
}

// For the relaxation's last LP, which ended OPTIMAL. The cuts hold in its box. `chosen` comes with
// the count that it has room for. False if memory runs out.
EXPORT int loa_separate(Relaxation *r, Rows *chosen, int most_entries, int longest, Ticks allowed,
                        uint32_t seed) {
    const Rows *rows = &r->program.rows;
    Separator s = {r, &r->estimators->implications, r->program.size, rows->count - 1,
                   .longest = longest};
    r->lp->simplex.random = seed;
    take_arrays(&s);
    if (!s.arena.failed) {
        for (int j = 0; j < s.size; j++) start_column(&s, j);
        for (int i = 0; i < rows->count; i++) start_row(&s, i);
        s.ticks = 60 * (s.size + rows->count) + 5 * rows->start[rows->count];
        find_nearest_bounds(&s);
        separate_implied_bounds(&s);
        separate_cliques(&s);
        separate_paths(&s, s.ticks + allowed / 2);
        separate_tableau(&s, s.ticks + allowed / 2);
        select_cuts(&s, chosen, most_entries);
    }
    add_ticks(r, s.ticks);
    free(s.cuts);
    free(s.entries);
    arena_free(s.arena);
    return !s.arena.failed;
}
