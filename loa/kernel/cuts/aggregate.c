// Rows are summed before they are rounded. Sums along paths give MIR and cover cuts (Marchand and
// Wolsey 2001), and the rows of the simplex tableau give Gomory's mixed-integer cuts.
#include <stdlib.h>

#include "cuts.h"

enum { LONGEST_PATH = 6, TABLEAU_ROWS = 200 };
static const double TIGHT = 1e-6; // of a variable's unit

// Adds `multiplier * (row - level) = 0`. The limit is for the blur that presolve leaves in a side.
static void add_row(Separator *s, int i, double multiplier) {
    const Rows *rows = &s->relaxation->program.rows;
    for (int k = rows->start[i]; k < rows->start[i + 1]; k++)
        sum_add(&s->equation, rows->column[k], multiplier * rows->value[k], 0);
    sum_add(&s->equation, s->size + i, -multiplier, 0);
    s->equation.limit += TOL_BLUR * fabs(multiplier * s->variables[s->size + i].level);
    s->ticks += 10 + 6 * (rows->start[i + 1] - rows->start[i]);
}

static bool cut_with_equation(Separator *s) {
    bool found = false;
    for (int sign = 1; sign >= -1; sign -= 2) {
        if (!to_knapsack(s, sign) || !round_knapsack(s)) continue;
        to_columns(s);
        found |= keep_cut(s);
    }
    return found;
}

static double slack_of(const Variable *v) {
    return lesser(v->distance[0], v->distance[1]) / v->unit;
}

// Eliminates the continuous column that is farthest from its bounds, by a row that is tight.
static bool extend_path(Separator *s) {
    const Sum *equation = &s->equation;
    const Rows *rows = &s->relaxation->program.rows;
    double farthest = 0, multiplier = 0;
    int chosen = -1;
    for (int e = 0; e < equation->count; e++) {
        int j = equation->index[e];
        const Variable *v = &s->variables[j];
        double weight = equation->value[j];
        double distance = fabs(weight) * v->unit * lesser(slack_of(v), 1e3);
        if (j >= s->size || v->integer || slack_of(v) < TIGHT || !(distance > farthest) ||
            fabs(weight) <= 1e3 * equation->error[j])
            continue;
        double least = INF;
        for (int k = s->column_start[j]; k < s->column_start[j + 1]; k++) {
            int i = s->column_row[k], length = rows->start[i + 1] - rows->start[i];
            const Variable *row = &s->variables[s->size + i];
            double pivot = fabs(s->column_value[k]) * v->unit / row->unit;
            double cost = length * (row->range.low == row->range.high ? 1 : 10) *
                          (1 + random_share(&s->relaxation->lp->simplex));
            if (equation->listed[s->size + i] || pivot < 1e-4 || cost >= least) continue;
            least = cost, farthest = distance, chosen = i;
            multiplier = -weight / s->column_value[k];
        }
        s->ticks += 8 * (s->column_start[j + 1] - s->column_start[j]);
    }
    s->ticks += 10 * equation->count;
    if (chosen >= 0) add_row(s, chosen, multiplier);
    return chosen >= 0;
}

// The first pass counts, and the second fills each list from its end.
static void list_tight_rows(Separator *s) {
    const Rows *rows = &s->relaxation->program.rows;
    for (int pass = 0; pass < 2; pass++) {
        for (int i = 0; i < s->row_count; i++) {
            if (slack_of(&s->variables[s->size + i]) > TIGHT) continue;
            for (int k = rows->start[i]; k < rows->start[i + 1]; k++) {
                int *start = &s->column_start[rows->column[k]];
                *start += pass ? -1 : 1;
                if (pass) s->column_row[*start] = i, s->column_value[*start] = rows->value[k];
            }
        }
        for (int j = 0; j < s->size && !pass; j++) s->column_start[j + 1] += s->column_start[j];
    }
    s->ticks += 6 * rows->start[s->row_count];
}

void separate_mir(Separator *s, Ticks stop) {
    list_tight_rows(s);
    int first = (int)(s->row_count * random_share(&s->relaxation->lp->simplex));
    for (int turn = 0; turn < s->row_count && s->ticks < stop; turn++) {
        int i = (first + turn) % s->row_count;
        bool is_own = i < s->relaxation->problem->rows.count;
        if (slack_of(&s->variables[s->size + i]) > (is_own ? 0.1 : TIGHT)) continue;
        sum_clear(&s->equation);
        add_row(s, i, 1);
        for (int length = 1; !cut_with_equation(s) && length < LONGEST_PATH; length++)
            if (!extend_path(s)) break;
    }
}

static int by_value(const void *first, const void *second) {
    const Entry *a = first, *b = second;
    return a->value > b->value ? -1 : a->value < b->value ? 1 : a->index - b->index;
}

// The sum of the basis's rows in which this constraint is the only one that is not held.
static void add_tableau_row(Separator *s, int constraint) {
    Lp *lp = s->relaxation->lp;
    Simplex *simplex = &lp->simplex;
    double unit = lp->scale[constraint];
    compute_alpha(simplex, constraint);
    sum_clear(&s->equation);
    for (int e = 0; e < simplex->alpha.count; e++) {
        int slot = simplex->alpha.index[e], k = simplex->basis[slot];
        double alpha = simplex->alpha.value[slot];
        if (k >= simplex->lp.n && fabs(alpha) > 1e-11)
            add_row(s, lp->source[k] - s->size, alpha * unit / lp->scale[k]);
    }
    if (constraint >= simplex->lp.n) add_row(s, lp->source[constraint] - s->size, -1);
    s->ticks += simplex->factor.ticks + 3 * simplex->lp.n;
    simplex->factor.ticks = 0;
}

void separate_gomory(Separator *s, Ticks stop) {
    Lp *lp = s->relaxation->lp;
    Simplex *simplex = &lp->simplex;
    int all = simplex->lp.n + simplex->lp.matrix.count, count = 0;
    Entry *fractional;
    if (!TAKE(&s->arena, fractional, all)) return;
    if (!simplex->factored && refactor(simplex) != OPTIMAL) return;
    for (int k = 0; k < all; k++) {
        const Variable *v = &s->variables[lp->source[k]];
        double fraction = v->level - floor(v->level), merit = fraction * (1 - fraction);
        if (v->integer && simplex->lp.side[k] == SLACK && merit > 0.01)
            fractional[count++] = (Entry){k, merit * (1 + random_share(simplex))};
    }
    qsort(fractional, count, sizeof *fractional, by_value);
    for (int e = 0; e < count && e < TABLEAU_ROWS && s->ticks < stop; e++) {
        add_tableau_row(s, fractional[e].index);
        cut_with_equation(s);
    }
}
