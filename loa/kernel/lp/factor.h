// The inverse of a basis: sparse LU factors, and product-form updates on top of them.
//
// A basis is n constraints, each a row of the matrix or one column's bound. Its square matrix B has
// their coefficients for rows. A constraint's slot in the basis is the column that it pivots on.
#pragma once

#include "../memory.h"

typedef struct {
    int to, from;
    double value;
} Eta; // `x[to] -= value * x[from]`

typedef struct {
    int index;
    double value;
} Entry;

typedef struct {
    int first, length, room;
} Span;

typedef struct {
    int slot, first, end; // `first` is DENSE if it has no list
    double inverse_pivot;
} Update;

typedef struct {
    int count, *index;
    double *value; // by index, and 0 elsewhere
} Vector;

enum { MOST_UPDATES = 100 };

typedef struct {
    int n;
    Eta *l, *u, *spare;
    int l_count, l_capacity, u_count, u_capacity, spare_capacity;
    double *inverse_pivot;
    Update updates[MOST_UPDATES];
    Entry *etas;   // the sparse ones, as lists
    double *table; // all of them, n numbers each
    int update_count, eta_count, eta_capacity, table_capacity;
    Ticks ticks, cost, spent_on_updates;

    // The part that is yet to be eliminated.
    Span *rows, *columns;
    Entry *entries;
    int *members; // each column's rows, with those that are done left in
    int entry_count, entry_capacity, member_count, member_capacity;
    int *column_count, *constraint, *slot, *position, *open, *singletons, singleton_count;
    bool failed;
} Factor;

void factor_init(Factor *f, Arena *arena, int most_columns);
void factor_free(Factor *f);

// Constraint k < n is column k's bound, and n + i is row i. `basis` lists `count` of them, and
// comes back by slot. Bounds replace what is singular or missing. False if memory runs out.
bool factorise(Factor *f, const Rows *matrix, int n, int *basis, int count);
// Put into a slot the constraint whose `solve_transposed` is alpha. False if memory runs out.
bool factor_update(Factor *f, int slot, const Vector *alpha);
bool factor_is_stale(const Factor *f);

// x = inverse(B) x. `support` lists where x is not 0, and has room for n; NULL is everywhere.
void solve(Factor *f, double *x, int *support, int count);
void solve_transposed(Factor *f, double *x); // x = inverse(B') x
