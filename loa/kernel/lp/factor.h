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

typedef struct {
    int slot, rank;
    double value;
} Target;

// The steps of a triangular factor, grouped by the rank of the slot that they read.
typedef struct {
    int *start;
    Target *targets;
    int capacity;
    uint64_t *is_read; // one bit for each rank
} Fan;

enum { MOST_UPDATES = 100, DENSE = -1 };
static const double ZERO = 1e-14;

// Sparse vectors are scanned in words, with one bit for each entry, as that loop has no branch.
enum { BITS = 64 };
static inline int take_bit(uint64_t *bits) {
    int lowest = __builtin_ctzll(*bits);
    *bits &= *bits - 1;
    return lowest;
}

typedef struct {
    int n;
    Eta *l, *u, *spare;
    int l_count, l_capacity, u_count, u_capacity, spare_capacity;
    double *inverse_pivot;
    Update updates[MOST_UPDATES];
    Entry *etas;   // the sparse ones, as lists
    double *table; // all of them, n numbers each, and then zeros
    int update_count, eta_count, eta_capacity, table_capacity;
    Ticks ticks, cost, spent_on_updates;

    // For sparse solves. A slot's rank is its place in the order of elimination.
    int *rank, *by_rank, ranked;
    Fan lower[2], upper[2]; // the second of each is for the transpose
    bool has_fans[2];
    double usual_count[2]; // of the nonzeros in a result
    uint64_t *reached;     // by rank, and all 0 between uses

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

// solve.c
void solve(Factor *f, double *x);            // x = inverse(B) x
void solve_transposed(Factor *f, double *x); // x = inverse(B') x
// The same for a vector with few nonzeros, at a cost that follows those of the result.
void solve_sparse(Factor *f, Vector *x);
void solve_transposed_sparse(Factor *f, Vector *x);
// Lists the entries of the first n that count, and sets the others to 0.
void list_nonzeros(Vector *x, int n);
