// An inequality `value . z <= limit` that is built up in floating point, and stays true.
//
// Each coefficient carries a bound on its rounding error, and the limit is only ever rounded up.
#pragma once

#include "../memory.h"

typedef struct {
    int count, *index;
    double *value, *error; // by variable, and 0 where it is not listed
    bool *listed;
    double limit;
} Sum;

static inline double rounding_of(double x) { return 2 * TOL_EPSILON * fabs(x); }

static inline void sum_init(Sum *sum, Arena *arena, int size) {
    TAKE(arena, sum->index, size);
    TAKE(arena, sum->value, size);
    TAKE(arena, sum->error, size);
    TAKE(arena, sum->listed, size);
}

static inline void sum_clear(Sum *sum) {
    for (int e = 0; e < sum->count; e++) {
        int k = sum->index[e];
        sum->value[k] = sum->error[k] = 0;
        sum->listed[k] = false;
    }
    sum->count = 0;
    sum->limit = 0;
}

// `part` may be a rounded product, and be off by `error` besides.
static inline void sum_add(Sum *sum, int k, double part, double error) {
    if (!sum->listed[k]) sum->listed[sum->index[sum->count++] = k] = true;
    sum->value[k] += part;
    sum->error[k] += error + rounding_of(part) + rounding_of(sum->value[k]);
}

static inline double plus(double limit, double part, double error) {
    return limit + part + (error + 2 * rounding_of(part) + 2 * rounding_of(limit));
}
