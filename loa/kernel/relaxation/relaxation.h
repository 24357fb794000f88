// The linear relaxation of a problem over any box, in a fixed layout so that bases carry over.
//
// Its rows are the problem's, each term's envelope, the RLT cuts, the planes of shapes, the
// perspectives' lines, the pool's cuts, and last the cost. A row's constant sits on its term's
// switch. That makes it the perspective row for a term inside a disjunct, and the usual row
// elsewhere, where the switch is the column ONE.
#pragma once

#include "../lp/lp.h"
#include "../problem.h"

enum { MOVABLE = 4 }; // tangents per term that follow the solution, besides the two at the ends

// Bound-factor RLT cuts. They are rows `>= 0` whose entries grow with one bound of a factor.
typedef struct {
    Rows rows;
    double *per_bound;
    int *factor;
    uint8_t *at_upper;
} BoundProducts;

// `result = scale * f(argument / scale)`, for the operator and the range of a univariate term. The
// scale is that term's switch, or for a perspective any column that is not negative.
typedef struct {
    int term, owner; // the latter is the term whose result it is
    int result, argument, scale;
    int under, over, curvature;
    int first_row;
} Curve;

// With weights c and exponents p for the bases u, these are `prod(u ** p)`,
// `sum(c |u| ** p) ** (1 / p)`, `log(sum(c exp(p u)))`, and `sum(c u ** 2)` over the first base.
enum { MONOMIAL, NORM, LOG_SUM_EXP, QUOTIENT };

// Functions of several columns that are convex where their sign is 1, and else concave. Each bounds
// a column where its switch is 1: `sign * (result - factor * function) >= 0`.
typedef struct {
    int count;
    int *kind, *result, *on, *start, *base;
    double *weight, *exponent, *sign, *factor;
} Shapes;

// The terms that only serve a shape or a perspective, numbered in that order.
typedef struct {
    int count;
    int *part, *whole;
} Parts;

// The few columns that all others follow from. Bit k of a column's mask is for the k-th of them.
typedef struct {
    int count;
    int *column, *mask;
} Inputs;

// By term: the binary that switches its argument off in a flattened model, or ONE, and the value of
// that binary for on. The ranges are the argument's when on and when off, and the result's when
// off.
typedef struct {
    int *binary, *on;
    Range (*ranges)[3];
} Indicators;

// What Python has chosen to relax with. The first four arrays are by term.
typedef struct {
    const Problem *problem;
    Box box; // the problem's own
    uint8_t *under, *over;
    int8_t *curvature;
    uint8_t (*essential)[2]; // whether the model itself presses on it from above, and from below
    BoundProducts cuts;
    Shapes shapes;
    int perspective_count;
    Curve *perspectives;
    Parts parts;
    Inputs inputs;
    Indicators indicators;
    Implications implications;
    Rows pool;
} Estimators;

typedef struct {
    Program program; // its bounds are those of the last box
    Lp *lp;
    int *first_row; // the first row of each term, and then of the RLT cuts
    double *points; // MOVABLE for each curve and each base of a shape; NaN if not placed
    int point_count;
    double reach; // how far out tangents go on a range with no end

    // Python sees no further.
    const Estimators *estimators;
    const Problem *problem;
    int curve_count;
    Curve *curves; // the univariate terms that have rows, and then the perspectives
    int first_plane;
    int moved;          // how many tangents have, since the last LP
    Range *drawn_range; // what the rows were last computed for
    double *drawn_points;
    bool *drawn_indicated;
    double *scratch, *distance; // 2 * size numbers each
    bool *settled;              // for each whole, whether its parts need no split
    Arena arena;
} Relaxation;

static inline Box box_of(const Relaxation *r) { return (Box){r->program.lower, r->program.upper}; }
static inline void add_ticks(Relaxation *r, Ticks ticks) { r->lp->answer.ticks += ticks; }
static inline double *entries_of(const Relaxation *r, int row) {
    return r->program.rows.value + r->program.rows.start[row];
}

EXPORT Relaxation *loa_relaxation_new(const Estimators *estimators);
EXPORT void loa_relaxation_free(Relaxation *r);
// Compute the rows for the box and the points.
EXPORT void loa_estimate(Relaxation *r);
// Solve the LP, and again with tangents at its solution for as long as they pay.
EXPORT Ending loa_relax(Relaxation *r, const Host *host, double cutoff, int rounds);
// How far each term is from its true value at x, where branching would help.
EXPORT void loa_errors(Relaxation *r, const double *x, double *errors);

// envelopes.c
int product_rows(const Estimators *estimators, int term);
int curve_rows(const Curve *curve);
int indicator_of(const Relaxation *r, const Curve *curve);
// Whether it has only tangents, which are then drawn for the problem's own box.
bool is_global(const Relaxation *r, const Curve *curve);
// The indicator's binary, if it is whole at x but the argument is not where it says. Else ONE.
int leaking_indicator(const Relaxation *r, const Curve *curve, const double *x);
// By how much the result at x is below its true value.
double curve_shortfall(const Relaxation *r, const Curve *curve, const double *x);
void draw_envelopes(Relaxation *r);
// Move a tangent to x: of every curve, or of those where that cuts x off. Returns how many moved.
int move_tangents(Relaxation *r, const double *x, bool all);

// planes.c
void draw_planes(Relaxation *r);
int move_planes(Relaxation *r, const double *x, bool all);
// By what share x lies on the side of a shape that a plane can cut off.
double plane_excess(Relaxation *r, int shape, const double *x);

// obbt.c
Range by_reduced_cost(Range range, double reduced_cost, double gap);
// OBBT minimises and maximises each column below the cutoff, and narrows the box to that. It goes
// on for as long as it earns its ticks, at `reward` for each whole range that it removes.
EXPORT Ending loa_obbt(Relaxation *r, const Host *host, const int *columns, int count,
                       double cutoff, Ticks allowed, double reward);
