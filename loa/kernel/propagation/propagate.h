// Feasibility-based bound tightening (FBBT) propagates intervals over rows, terms and switches.
// A bound that moves wakes its constraints.
#pragma once

#include "choices.h"

typedef struct {
    const Problem *problem;
    Box box;
    double share;      // of its width that a range must lose to wake others
    double least_gain; // the share below which a new bound is not even kept
    // In a sweep, bounds may cross. These move only to do so: 1 for a lower bound, 2 for an upper.
    const int8_t *held;
    bool empty;
    Ticks ticks;
    int *trail, trail_length; // if there is one, the columns whose range has changed
    bool *on_trail;

    // Constraints are numbered: terms, then rows, then the cost, then one for each column's switch.
    int count, first_row, cost_row, first_switch;
    int *watch_start, *watcher; // the constraints of each column
    const Term **pair;          // for each row, a product of two of its columns, or NULL
    const Term **pole;          // for each column, a term that has no value where it is 0, or NULL
    Choices choices;
    int *queue, head, waiting;
    bool *queued;
    int cost_length, *cost_column;
    double *cost_value;
    Arena arena;
} Propagator;

EXPORT Propagator *loa_propagator_new(const Problem *problem);
EXPORT void loa_propagator_free(Propagator *p);

// Start on a box, which the calls below change in place.
void propagator_begin(Propagator *p, Box box);
void wake_all(Propagator *p);
void wake_cost(Propagator *p);
void wake(Propagator *p, int column);
void narrow(Propagator *p, int column, Range range);
// False if the box holds no feasible point below the cutoff.
bool propagate(Propagator *p, double cutoff, int rounds);
