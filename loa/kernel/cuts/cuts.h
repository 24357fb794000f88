// Cuts that hold wherever the integers are whole, and that the last LP's solution violates.
//
// Variable k < size is a column, and size + i is the level of row i. The simplex only suggests
// multipliers: each cut is derived from the rows as they were given, with its rounding errors.
#pragma once

#include "../relaxation/relaxation.h"
#include "sum.h"

// `constant + slope * x[binary]`, which with the binary ONE and no slope is a plain bound.
typedef struct {
    int binary;
    double constant, slope;
} Bound;

typedef struct {
    Range range;
    double level, unit; // the latter is what a large change in it is
    bool integer;
    Bound nearest[2];   // below and above, by the implications
    double distance[2]; // to those
} Variable;

// `z = sign * (variable - bound)` lies between 0 and `width`.
typedef struct {
    int variable, sign;
    Bound bound;
    double weight, level, width, unit;
} Item;

// `weight . z <= limit`. The integer items come last.
typedef struct {
    Item *items;
    int count, first_integer;
    double limit;
} Knapsack;

typedef enum { IMPLIED_BOUNDS, CLIQUES, MIR, GOMORY } Method;

typedef struct {
    int first, length;
    double limit, efficacy, norm; // the norm is in the variables' units
    Method method;
} Cut;

typedef struct {
    Relaxation *relaxation;
    const Implications *implications;
    int size, row_count;
    Variable *variables;
    int *column_start, *column_row; // the rows that a path may take, by column
    double *column_value;
    Sum equation, work;
    Knapsack knapsack;
    double *weights; // one for each item
    int longest;     // the most entries in a cut

    Method method; // the separator that is running
    Cut *cuts;
    Entry *entries;
    int cut_count, cut_capacity, entry_count, entry_capacity;
    Ticks ticks;
    Arena arena;
} Separator;

static const double LEAST_EFFICACY = 1e-4;

// knapsack.c
// From `sign * equation <= 0`. False if it has no fractional integer, or a variable with no bound.
bool to_knapsack(Separator *s, int sign);
void complement(Knapsack *knapsack, Item *item);
// Leaves the knapsack in `s->work`, in columns.
void to_columns(Separator *s);

// rounding.c. Replaces the knapsack by a cut. False if none is violated.
bool round_knapsack(Separator *s);

// aggregate.c
void separate_mir(Separator *s, Ticks stop);
void separate_gomory(Separator *s, Ticks stop);

// logic.c
void find_nearest_bounds(Separator *s);
void separate_implied_bounds(Separator *s);
void separate_cliques(Separator *s);

// select.c
// Takes `s->work` as a cut, if it is deep and sparse enough once its errors are paid for.
bool keep_cut(Separator *s);
// Chooses deep cuts that are unlike each other, for as long as `chosen` has room.
void select_cuts(Separator *s, Rows *chosen, int most_entries, int *found_by);
