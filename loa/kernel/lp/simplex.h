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

    Vector alpha;  // one constraint as a combination of those in the basis
    double *edge;  // how each level moves as some of those are relaxed
    Vector moving; // the columns' part of the edge
    int *blocks;   // of constraints, outside which the edge is 0
    int block_count;
    uint8_t *is_hit; // by block
    double *weight;  // of each constraint, for pricing
    int32_t *merit;  // for pricing: by block in the dual method, and by slot in the primal
    double *work;    // n numbers
    int *support;    // n slots
    bool *in_basis;  // all false between uses
    Breakpoint *breakpoints;
    uint32_t random;
    int pivots, pivot_limit, factorisations;
    Ticks ticks, next_poll;
} Simplex;

void simplex_init(Simplex *s, Arena *arena, int columns, int rows, int entries);
// Start from `lp.side`. A new cost alone is best met by the primal method.
Ending simplex_solve(Simplex *s, double cutoff, bool new_cost);
void compute_multipliers(Simplex *s);
// Factorises the basis in `lp.side`, unless that is done. False if memory runs out.
bool simplex_factorise(Simplex *s);

// Shared by the two methods.
static inline double violation(const Scaled *lp, int k) {
    return greater(lp->lower[k] - lp->level[k], lp->level[k] - lp->upper[k]);
}
static inline double held_level(const Scaled *lp, int k) {
    return lp->side[k] == BETWEEN ? 0 : (lp->side[k] == AT_UPPER ? lp->upper : lp->lower)[k];
}
// Constraints are worked on in blocks, which suits vector instructions and skips most of a sparse
// edge. The arrays are padded to a whole block.
enum { BLOCK = 16 };
static inline int all_blocks(const Scaled *lp) { return (lp->n + lp->matrix.count) / BLOCK + 1; }
// An integer in the order of the score, since the largest of those is quick to find. It is at least
// BLOCK, and its last bits are free for a place in a block.
static inline int32_t merit_of(double score) {
    float rounded = (float)score;
    int32_t bits;
    memcpy(&bits, &rounded, sizeof bits);
    return (bits & (INT32_MAX - BLOCK + 1)) | BLOCK;
}
int best_merit(Simplex *s, int count); // its position, or -1 if all are 0
static inline double random_share(Simplex *s) {
    s->random = s->random * 1664525U + 1013904223U;
    return (s->random >> 8) / 16777216.0;
}
void compute_alpha(Simplex *s, int constraint);
// Relax the constraints in the first slots of `moving`, each by its entry in `amounts`.
void compute_edge(Simplex *s, int count, const double *amounts);
bool pivot_is_sound(const Simplex *s, int slot, int entering);
// OPTIMAL stands for "go on" in these three.
Ending refactor(Simplex *s);
Ending exchange(Simplex *s, int slot, int entering, int side);
Ending before_pivot(Simplex *s);
Ending run_dual(Simplex *s, double cutoff);
Ending run_primal(Simplex *s);
