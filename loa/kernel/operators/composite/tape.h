// A function of one variable as a list of steps. Register 0 holds x, and step k fills k + 1.
#pragma once

#include "../../univariate/operator.h"

enum { MOST_STEPS = 80 };
enum { SUM, TIMES, APPLY };

// `a * left + b * right + c`, `left * right` or `f(left)`. An argument is held inside f's domain.
typedef struct {
    int kind, left, right;
    double a, b, c;
    Operator f;
} Step;

typedef struct {
    int count;
    const Step *steps;
} Tape;

typedef struct {
    double value, slope;
} Point;

Point evaluate_tape(Tape tape, double x, bool with_slope);

typedef struct {
    Range value, slope, bend;
} Enclosure;

// By interval arithmetic, rounded outward, with the derivatives up to `order`.
Enclosure enclose(Tape tape, Range x, int order);
