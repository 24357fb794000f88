// Python runs a round of cuts through these calls, one separator at a time, so it can time each.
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

EXPORT void loa_separator_free(Separator *s) {
    free(s->cuts);
    free(s->entries);
    arena_free(s->arena);
    free(s);
}

// Starts a round for the relaxation's last LP, which ended OPTIMAL. The cuts will hold in its box.
// Returns NULL if memory runs out.
EXPORT Separator *loa_separator_new(Relaxation *r, int longest, uint32_t seed) {
    const Rows *rows = &r->program.rows;
    Separator *s = malloc(sizeof *s);
    if (!s) return NULL;
    *s = (Separator){r, &r->estimators->implications, r->program.size, rows->count - 1,
                     .longest = longest};
    r->lp->simplex.random = seed;
    take_arrays(s);
    if (s->arena.failed) {
        loa_separator_free(s);
        return NULL;
    }
    for (int j = 0; j < s->size; j++) start_column(s, j);
    for (int i = 0; i < rows->count; i++) start_row(s, i);
    s->ticks = 60 * (s->size + rows->count) + 5 * rows->start[rows->count];
    find_nearest_bounds(s);
    add_ticks(r, s->ticks);
    return s;
}

// Runs one separator, and returns its ticks. Only MIR and GOMORY can need more than are allowed.
EXPORT Ticks loa_separate(Separator *s, Method method, Ticks allowed) {
    s->method = method;
    s->ticks = 0;
    if (method == IMPLIED_BOUNDS) separate_implied_bounds(s);
    if (method == CLIQUES) separate_cliques(s);
    if (method == MIR) separate_mir(s, allowed);
    if (method == GOMORY) separate_gomory(s, allowed);
    return s->ticks;
}

// `chosen` comes with the count that it has room for, and `found_by` gets the method of each cut.
// Returns false if memory has run out in this round.
EXPORT int loa_select_cuts(Separator *s, Rows *chosen, int most_entries, int *found_by) {
    s->ticks = 0;
    select_cuts(s, chosen, most_entries, found_by);
    add_ticks(s->relaxation, s->ticks);
    return !s->arena.failed;
}
