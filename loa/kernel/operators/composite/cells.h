// A composite's range, halved until each cell is proved convex or concave, or is all but straight.
#pragma once

#include "tape.h"

typedef struct {
    Range x, values;
    Range ends[2]; // the values at x.low and x.high
    double slope;  // of the chord
    Range gaps;    // of `f(x) - slope * (x - x.low)`
    int curvature;
    int halves; // the first of its two, or 0
} Cell;

typedef struct {
    Tape tape;
    Cell *cells; // the first covers all
} Composite;

// From interval arithmetic on the range alone.
Cell cell_on(Tape tape, Range x, Range first, Range last);
static inline Range value_near(Tape tape, double x) {
    return enclose(tape, (Range){x, x}, 0).value;
}
