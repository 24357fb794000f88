// The simplex method in row form, where a basis is as large as the number of columns.
//
// A column's bounds and a row's sides are both constraints: k < n is column k, and n + i is row i.
// The n constraints of the basis are held at a side, and have a multiplier. Nothing that is
// computed here is trusted: `certificate.c` proves what it can from the multipliers.
#pragma once

#include "factor.h"

// Where a constraint is held. At its lower side its multiplier must not be negative.
enum { SLACK = 0, AT_LOWER = 1, AT_UPPER = -1, BETWEEN = 2 };

typedef enum {
    OPTIMAL,
    CUT_OFF,
    INFEASIBLE, // the multipliers are a ray
    UNBOUNDED,
    FAILED,
    STOPPED,
    NO_MEMORY,
} Ending;

// A scaled LP and an answer to it. Python sees this part when HiGHS is asked.
typedef struct {
    int n;
    Rows matrix;
    double *cost, *lower, *upper, *level, *multiplier;
    int8_t *side;
    Ticks ticks; // what HiGHS has taken
} Scaled;

// The way back to Python.
typedef struct {
    int (*poll)(void); // during a long LP; it answers whether to stop
    int (*rescue)(Scaled *lp, int attempt, double cutoff);
    int largest_own;   // the entries of an LP beyond which HiGHS is asked first
    int between_polls; // in ticks
} Host;

typedef struct {
    int index;
    double room, rate; // how far it is from its breakpoint, and how fast it gets there
} Breakpoint;

typedef struct {
    Scaled lp;
    const Host *host;
    int *column_start, *row; // the matrix by columns, with each row as its constraint
    double *column_value;
    int *basis; // by slot
    Factor factor;
    bool factored;

    Vector alpha;   // one constraint as a combination of those in the basis
    double *edge;   // how each level moves as some of those are relaxed
    double *weight; // of each constraint, for pricing
    double *work;   // n numbers
    int *support;   // n slots
    bool *in_basis; // all false between uses
    Breakpoint *breakpoints;
    uint32_t random;
    int pivots, pivot_limit;
    Ticks ticks, next_poll;
} Simplex;

void simplex_init(Simplex *s, Arena *arena, int columns, int rows, int entries);
// Start from `lp.side`. A new cost alone is best met by the primal method.
Ending simplex_solve(Simplex *s, double cutoff, bool new_cost);
void compute_multipliers(Simplex *s);
// Factorises the basis in `lp.side`, unless that is done. False if memory runs out.
bool simplex_factorise(Simplex *s);

// Shared by the two methods.
static const double ZERO = 1e-14;
static inline double violation(const Scaled *lp, int k) {
    return greater(lp->lower[k] - lp->level[k], lp->level[k] - lp->upper[k]);
}
static inline double held_level(const Scaled *lp, int k) {
    return lp->side[k] == BETWEEN ? 0 : (lp->side[k] == AT_UPPER ? lp->upper : lp->lower)[k];
}
// Sparse vectors are scanned in blocks, with one bit for each entry, as that loop has no branch.
enum { BITS = 64 };
static inline int block_length(int first, int all) {
    return all - first < BITS ? all - first : BITS;
}
static inline int take_bit(uint64_t *bits) {
    int lowest = __builtin_ctzll(*bits);
    *bits &= *bits - 1;
    return lowest;
}
static inline double random_share(Simplex *s) {
    s->random = s->random * 1664525U + 1013904223U;
    return (s->random >> 8) / 16777216.0;
}
void compute_alpha(Simplex *s, int constraint);
// Relax the constraints in the first slots of `support`, each by its entry in `amounts`.
void compute_edge(Simplex *s, int count, const double *amounts);
void move_along_edge(Simplex *s, double step);
bool pivot_is_sound(const Simplex *s, int slot, int entering);
// OPTIMAL stands for "go on" in these three.
Ending refactor(Simplex *s);
Ending exchange(Simplex *s, int slot, int entering, int side);
Ending before_pivot(Simplex *s);
Ending run_dual(Simplex *s, double cutoff);
Ending run_primal(Simplex *s);
