// From a program to the scaled LP that the simplex sees.
//
// Left out are the fixed columns and the rows that the box implies, where the basis can spare them.
#include "lp.h"

static const double HUGE_SIDE = TOL_INFINITE / 10;
static const double DEAREST = 1e4; // a focused cost

// The least one above x. Scaling by it is exact.
static inline double power_of_two(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof x);
    bits = (bits & 0x7FF0000000000000U) + 0x0010000000000000U;
    memcpy(&x, &bits, sizeof x);
    return x;
}

static double column_unit(double lower, double upper) {
    double size = greater(-lower, upper);
    if (!(size < 1e36)) size = clip(greater(lower, -upper), 1, HUGE_SIDE);
    if (size == 0) size = 1;
    // A large bound is often a loose one, so it only partly sets the scale.
    double unit = size > 100 ? greater(sqrt(100 * size), lower) : size;
    if (size > 1e16) unit = greater(unit, 1e-6 * size);
    return power_of_two(clip(unit, TOL_LEAST_SCALE, 1e30));
}

// A NaN is dropped, and a huge side is weakened.
static inline double as_lower(double side) {
    return side > -HUGE_SIDE ? lesser(side, HUGE_SIDE) : -INF;
}

static void add_constraint(Lp *lp, int k, int source, double unit, Range range) {
    Scaled *scaled = &lp->simplex.lp;
    lp->source[k] = source;
    lp->scale[k] = unit;
    scaled->lower[k] = as_lower(range.low / unit);
    scaled->upper[k] = -as_lower(-range.high / unit);
    scaled->side[k] = lp->answer.basis[source];
}

static void load_columns(Lp *lp, bool by_solution) {
    const Program *program = &lp->program;
    int8_t *basis = lp->answer.basis;
    bool warm = false;
    for (int k = 0; k < program->size + program->rows.count && !warm; k++) warm = basis[k] != SLACK;
    int n = 0;
    lp->has_far_ends = false;
    for (int j = 0; j < program->size; j++) {
        Range range = {program->lower[j], program->upper[j]};
        bool fixed = !(range.low < range.high);
        if (!warm) basis[j] = fabs(range.low) <= fabs(range.high) ? AT_LOWER : AT_UPPER;
        lp->position[j] = fixed && basis[j] != SLACK ? -1 : n;
        lp->unit[j] = 0;
        if (lp->position[j] < 0) continue;
        double unit = column_unit(range.low, range.high), size = greater(-range.low, range.high);
        if (size > 10 * TOL_REACH && size < INF && !fixed) {
            lp->has_far_ends = true;
            if (by_solution) unit = lesser(unit, power_of_two(greater(1, fabs(lp->answer.x[j]))));
        }
        lp->unit[j] = fixed ? 0 : unit;
        lp->last_entry[n] = -1;
        lp->shrink[n] = 1;
        add_constraint(lp, n++, j, unit, range);
    }
    lp->simplex.lp.n = n;
}

// Entries that are too small to keep move into the row's sides. One whose range would then undo
// the row is left to the certificate. False if one is not finite.
static bool load_row(Lp *lp, int i) {
    const Program *program = &lp->program;
    const Rows *rows = &program->rows;
    Scaled *scaled = &lp->simplex.lp;
    Rows *matrix = &scaled->matrix;
    double largest = 0, sum = 0;
    Range all = {0, 0}, moved = {0, 0};
    for (int k = rows->start[i]; k < rows->start[i + 1]; k++) {
        int j = rows->column[k];
        double a = rows->value[k], low = a * program->lower[j], high = a * program->upper[j];
        largest = greater(largest, fabs(a) * lp->unit[j]);
        sum += a;
        all.low += a == 0 ? 0 : lesser(low, high);
        all.high += a == 0 ? 0 : greater(low, high);
    }
    if (!isfinite(sum) || !isfinite(largest)) return false;
    bool implied = all.low >= rows->lower[i] && all.high <= rows->upper[i];
    if (implied && lp->answer.basis[program->size + i] == SLACK) return true;
    largest = largest == 0 ? 1 : greater(largest, TOL_LEAST_SCALE);
    double unit = power_of_two(largest), inverse = 1 / unit;
    int first = matrix->start[matrix->count], end = first;
    for (int k = rows->start[i]; k < rows->start[i + 1]; k++) {
        int j = rows->column[k], at = lp->position[j];
        double a = rows->value[k], value = at < 0 ? 0 : a * lp->scale[at];
        if (fabs(value) > TOL_LP_TINY * largest) {
            if (lp->last_entry[at] >= first) { // the row names the column twice
                matrix->value[lp->last_entry[at]] += value * inverse;
                continue;
            }
            lp->last_entry[at] = end;
            lp->shrink[at] = greater(lp->shrink[at], fabs(value) * inverse);
            lp->simplex.column_start[at + 2]++;
            matrix->column[end] = at;
            matrix->value[end++] = value * inverse;
        } else if (a != 0 && (at < 0 || fabs(a) * (program->upper[j] - program->lower[j]) < unit)) {
            moved.low += lesser(a * program->lower[j], a * program->upper[j]);
            moved.high += greater(a * program->lower[j], a * program->upper[j]);
        }
    }
    Range sides = {rows->lower[i], rows->upper[i]};
    // With two finite sides, a row whose multiplier has changed sign can just go to the other one.
    if (all.high - all.low < 1e6 * unit) {
        if (sides.low == -INF) sides.low = lesser(all.low, sides.high) - unit;
        if (sides.high == INF) sides.high = greater(all.high, sides.low) + unit;
    }
    sides = (Range){sides.low - moved.high, sides.high - moved.low};
    add_constraint(lp, scaled->n + matrix->count, program->size + i, unit, sides);
    matrix->start[++matrix->count] = end;
    return true;
}

// A fixed column has no say in a row's unit, so its own is made small enough to suit its rows.
static void copy_by_columns(Lp *lp) {
    Simplex *s = &lp->simplex;
    Rows *matrix = &s->lp.matrix;
    int n = s->lp.n;
    for (int j = 0; j < n; j++) {
        s->column_start[j + 2] += s->column_start[j + 1];
        if (lp->shrink[j] == 1) continue;
        lp->shrink[j] = 1 / power_of_two(lesser(lp->shrink[j], 1e6));
        lp->scale[j] *= lp->shrink[j];
        s->lp.lower[j] /= lp->shrink[j];
        s->lp.upper[j] /= lp->shrink[j];
    }
    for (int i = 0; i < matrix->count; i++)
        for (int k = matrix->start[i]; k < matrix->start[i + 1]; k++) {
            int j = matrix->column[k], at = s->column_start[j + 1]++;
            s->row[at] = n + i;
            s->column_value[at] = matrix->value[k] *= lp->shrink[j];
        }
}

bool load_program(Lp *lp, bool by_solution) {
    const Program *program = &lp->program;
    Simplex *s = &lp->simplex;
    load_columns(lp, by_solution);
    CLEAR(s->column_start, s->lp.n + 2);
    s->lp.matrix.count = 0;
    s->factored = false;
    for (int i = 0; i < program->rows.count; i++)
        if (!load_row(lp, i)) return false;
    copy_by_columns(lp);
    s->ticks += 10 * program->size + 20 * program->rows.count +
                5 * program->rows.start[program->rows.count];
    return true;
}

bool load_cost(Lp *lp) {
    const Program *program = &lp->program;
    Scaled *scaled = &lp->simplex.lp;
    double least = INF, largest = 0, sum = 0;
    lp->cost_offset = 0;
    for (int j = 0; j < program->size; j++) {
        double size = fabs(program->cost[j]) * lp->unit[j];
        if (lp->unit[j] == 0) lp->cost_offset += program->cost[j] * program->lower[j];
        least = size > 0 ? lesser(least, size) : least;
        largest = greater(largest, size);
        sum += program->cost[j];
    }
    lp->cost_scale = lp->largest_cost = largest > 0 ? largest : 1;
    lp->least_cost = lesser(least, lp->largest_cost);
    for (int k = 0; k < scaled->n; k++)
        scaled->cost[k] = program->cost[lp->source[k]] * lp->unit[lp->source[k]] / lp->cost_scale;
    return isfinite(sum + largest);
}

// A cost whose multipliers prove more for the true one. Dear columns are capped, so that they hide
// no others and cause no vast duals. A column with one far end is made a little cheaper that way,
// so that its true reduced cost points to the near end (Jansson 2004).
void focus_cost(Lp *lp, double scale) {
    const Program *program = &lp->program;
    Scaled *scaled = &lp->simplex.lp;
    lp->cost_scale = scale;
    for (int k = 0; k < scaled->n; k++) {
        int j = lp->source[k];
        int way = (program->upper[j] > TOL_REACH) - (program->lower[j] < -TOL_REACH);
        double per_unit = lp->unit[j] / scale;
        double push = 1e-10 * lesser(lp->shares[j] * per_unit, 1) + 4e-12;
        scaled->cost[k] = clip(program->cost[j] * per_unit, -DEAREST, DEAREST) - way * push;
    }
}
