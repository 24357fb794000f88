// An LP with a proved answer. The kernel's simplex tries first, and HiGHS where that fails.
#pragma once

#include "simplex.h"

typedef struct {
    int size;
    double *cost, *lower, *upper;
    Rows rows;
} Program;

// In the program's own units.
typedef struct {
    double bound;      // proved: INF for an infeasible LP, and -INF where nothing is known
    double dual_bound; // what these very duals prove; for a ray, by how much it does
    double *x, *duals, *reduced_costs; // they count only if the LP ended OPTIMAL
    int8_t *basis; // the side of each column and row; an OPTIMAL solve renews it
    Ticks ticks;
} Answer;

typedef struct {
    double yield; // how far it moves a column for each unit of cost
    double cost;  // at the most
} Move;

typedef struct {
    Answer answer;
    // Python sees no further.
    Program program;
    Simplex simplex;
    bool loaded, has_far_ends;
    bool is_sharp; // whether the last solution and its bound agree
    int *source;   // each scaled constraint's place in `answer.basis`
    double *scale; // each scaled constraint's unit
    int *position; // each column's place in the scaled LP, or -1
    double *unit;  // each column's unit, and 0 if it is fixed
    int *last_entry;
    double *shares, *shrink;
    double *remainder; // all 0 between uses
    Move *moves;
    double cost_scale, cost_offset;
    double least_cost, largest_cost; // of one unit of a column that has a cost
    bool leans_far;                  // whether the last proof lost much on a basic column's end
    Arena arena;
} Lp;

EXPORT Lp *loa_lp_new(int columns, int rows, int entries);
EXPORT void loa_lp_free(Lp *lp);
// Solve from `answer.basis`, perhaps only to a bound of `cutoff`. The LP goes on using the program.
EXPORT Ending loa_lp_solve(Lp *lp, const Host *host, const Program *program, double cutoff);
// Solve the last LP again, for another cost.
EXPORT Ending loa_lp_solve_for(Lp *lp, double *cost);
void collect_ticks(Lp *lp);

// ranging.c. After an OPTIMAL solve, a range that holds wherever the cost is below the cutoff.
// An end that would not lie within `useful` is left infinite.
Range range_below(Lp *lp, int column, double cutoff, Range useful);
// scale.c. A column with a far end takes its unit from that, or else `by_solution` from `answer.x`.
bool load_program(Lp *lp, bool by_solution);
bool load_cost(Lp *lp);
void focus_cost(Lp *lp, double scale);
// certificate.c. It repairs the multipliers if they prove less than the target.
double prove_bound(Lp *lp, double target);
bool proves_infeasible(Lp *lp);
