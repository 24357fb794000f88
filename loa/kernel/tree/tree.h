// A tree, which any number of threads may search at once, each with a worker of its own.
#pragma once

#include "../propagation/propagate.h"
#include "lock.h"
#include "queue.h"

// The gain in bound per unit of size. Entry `2 j + side` is for a column, and the last two are the
// sums over the tried entries of continuous and of integer columns. Python owns the arrays.
typedef struct {
    double *rates, *trials;
} Pseudocosts;

// `column <= below` or `column >= above`.
typedef struct {
    int column;
    double below, above;
    double size[2]; // how much of the relaxation's error each side removes
    double gain[2]; // what each side is expected to add to the bound
    double trials[2], favour, score;
    bool leaves_gap; // as that of an integer or of a menu does
} Split;

enum { LONGEST_CONFLICT = 40, MOST_CONFLICTS = 1000 };

// No point below the cutoff has each of these columns in its range.
typedef struct {
    int length, column[LONGEST_CONFLICT];
    int64_t last_use;
    Range range[LONGEST_CONFLICT];
} Conflict;

// Two ranges of a conflict, which last showed that it says nothing about a box. Mostly they do
// again.
typedef struct {
    int column[2];
    Range range[2];
} Watch;

// Each worker has its own.
typedef struct {
    Conflict *pool;
    Watch *watches;
    int *due; // the conflicts whose watches do not rule them out
    int count;
    int64_t clock;
    int8_t *needed; // by column: 1 for its lower bound, and 2 for its upper
    Entry *prices;
} Conflicts;

// A dive only seeks whole solutions, and its tree proves nothing. It rounds the integer whose other
// side costs most in comparison, or the one that is nearest to its next value.
typedef enum { PROOF, CHEAP_DIVE, UPWARD_DIVE } Aim;

enum { FRACTIONAL = 1, WHOLE = 2 }; // kinds of sample

typedef struct Worker Worker;

typedef struct {
    const Estimators *estimators;
    Box root;
    double *root_width;
    bool has_integers, is_convex;
    Aim aim;
    const double *witness; // NULL, but in the debug mode
    Arena arena;

    Lock lock; // for all below
    Queue queue;
    Pseudocosts pseudocosts;
    Worker *workers;
    double cutoff, closed_bound; // the latter holds for all that is no longer open
    int64_t nodes;
    bool halted;
    int fault, witnessed; // the first step that removed the witness, and how many kept it
} Tree;

struct Worker {
    Relaxation *relaxation;
    Box box;        // of the node at hand
    double *sample; // a solution of the last batch, and its box, for the heuristics
    Box sample_box;
    int has_sample;
    Ticks ticks;

    // Python sees no further.
    Tree *tree;
    const Host *host;
    Propagator *propagator;
    Worker *next;
    Node taken; // its bound is INF between nodes; under the lock
    double cutoff, closed_bound;
    Box inherited; // the box of the node's fork
    double *x, *points, *errors, *violation, *price;
    double *failures; // by column: the share of its last rangings that narrowed nothing
    int8_t *basis;
    bool is_whole; // whether `x` is
    Split *splits;
    Conflicts conflicts;
    Arena arena;
};

// Python learns from this how the tree stands.
typedef struct {
    double open_bound, closed_bound;
    int64_t nodes;
    int ready, referred, fault, witnessed;
} Status;

// What takes a node's place. The most promising child is the last.
typedef struct {
    Node children[2];
    int count;
    bool referred;
} Outcome;

static inline bool fbbt(Worker *w) { return propagate(w->propagator, w->cutoff, 20); }
static inline bool is_near_whole(double x) { return fabs(x - floor(x + 0.5)) <= TOL_INTEGRALITY; }

// node.c. It ends OPTIMAL, STOPPED or NO_MEMORY, and leaves the children's box and start in place.
Ending process(Worker *w, Node node, Outcome *outcome);

// duals.c
// Narrows `w->box`. False if no point below the cutoff is left in it.
bool use_duals(Worker *w);
// Returns the share of their ranges that the columns with violation scores have lost since the LP.
double narrowing(const Worker *w);

// witness.c. A step that `has_witness` before it is followed after it.
typedef enum { FBBT = 1, CONFLICTS, NODE_LP, DUALS, SPLIT } NodeStep;
bool has_witness(const Worker *w, Box box);
// What is left is a box and its bound, which is INF if it is empty.
void follow_witness(Worker *w, NodeStep step, Box box, double bound);
void follow_children(Worker *w, const Outcome *outcome);

// spare.c
// In `w->x`. Returns whether any was rounded.
bool round_spare(Worker *w);

// rays.c
void keep_rays(const Worker *w, Box before, Box box);
bool has_run_away(const Worker *w);
// Rewrites that many of `w->splits`, and returns how many are left.
int spare_rays(Worker *w, int count);

// conflicts.c
// From the relaxation's last LP, whose proof closed its box with that much to spare.
void learn_conflict(Worker *w, double surplus);
// Narrows the propagator's box. False if no point below the cutoff is left in it.
bool use_conflicts(Worker *w);

// violation.c. This fills `w->errors`, `w->violation` and `w->price` for `w->x`.
void violation_scores(Worker *w);

// branching.c
EXPORT int loa_is_splittable(double low, double high);
// Fills `w->splits` with those that would cut off `w->x`, the most promising first.
int find_splits(Worker *w, Standing standing);
EXPORT double loa_split_point(int integer, double value, double low, double high);
// Puts a dive's split first in `w->splits`. Returns the side that it takes, or -1 if there is none.
int find_dive(Worker *w);
double split_score(double down, double up);
void learn(Worker *w, int column, int side, double size, double gain);
// The factors of a product that must be 0 and is not, which no ordinary split would reach.
const Term *vanishing_product(const Worker *w);
