#include "cells.h"

static double middle(Range r) { return r.low / 2 + r.high / 2; }

static Range intersection(Range a, Range b) {
    return (Range){greater(a.low, b.low), lesser(a.high, b.high)};
}

static Range hull(Range a, Range b) {
    return (Range){lesser(a.low, b.low), greater(a.high, b.high)};
}

// `r + by`, with room for the rounding of both.
static Range moved(Range r, Range by) {
    double blur = TOL_TERM_ROUNDING * magnitudes(by).high;
    return (Range){greater(-INF, r.low + by.low - blur - TOL_TERM_ROUNDING * fabs(r.low)),
                   lesser(INF, r.high + by.high + blur + TOL_TERM_ROUNDING * fabs(r.high))};
}

Cell cell_on(Tape tape, Range x, Range first, Range last) {
    Enclosure all = enclose(tape, x, 2);
    double width = x.high - x.low, slope = (middle(last) - middle(first)) / width;
    Cell cell = {x, all.value, {first, last}, 0, all.value};
    if (!isfinite(slope + width + all.value.low + all.value.high)) return cell;
    cell.slope = slope;
    cell.curvature = all.bend.low >= 0 ? 1 : -(all.bend.high <= 0);
    // The distance from the chord, by the second derivative and by the first.
    Range sag = {-greater(all.bend.high, 0) * width * width / 8,
                 -lesser(all.bend.low, 0) * width * width / 8};
    double sway = (all.slope.high - all.slope.low) * width / 4;
    Range ends = hull(first, moved(last, (Range){-slope * width, -slope * width}));
    cell.gaps = intersection(moved(ends, intersection(sag, (Range){-sway, sway})),
                             moved(all.value, spanning(0, -slope * width)));
    cell.values = intersection(all.value, moved(cell.gaps, spanning(0, slope * width)));
    return cell;
}

// A cell is as good as its halves together.
static void merge_halves(Cell *cell, const Cell *halves) {
    Range gaps = {INF, -INF};
    for (const Cell *half = halves; half < halves + 2; half++) {
        double start = -cell->slope * (half->x.low - cell->x.low);
        double width = half->x.high - half->x.low;
        Range tilted = moved(half->gaps, spanning(0, (half->slope - cell->slope) * width));
        gaps = hull(gaps, moved(tilted, (Range){start, start}));
    }
    cell->gaps = intersection(cell->gaps, gaps);
    cell->values = intersection(cell->values, hull(halves[0].values, halves[1].values));
    cell->curvature = halves[0].curvature == halves[1].curvature ? halves[0].curvature : 0;
}

static bool needs_halving(const Cell *cell, double tolerance, double size, double whole_width) {
    double width = cell->x.high - cell->x.low;
    if (cell->halves || cell->curvature) return false;
    if (width <= greater(TOL_SLIVER * magnitudes(cell->x).high, 1e-15 * whole_width)) return false;
    double own = lesser(magnitudes(cell->ends[0]).high, magnitudes(cell->ends[1]).high);
    return !(cell->gaps.high - cell->gaps.low <= tolerance * (own + 1e-3 * size));
}

// Returns how many cells it has used. The coarsest are halved first, in case the room runs out.
EXPORT int loa_tabulate(Composite *f, double low, double high, int room) {
    Cell *cells = f->cells;
    cells[0] =
        cell_on(f->tape, (Range){low, high}, value_near(f->tape, low), value_near(f->tape, high));
    int count = 1;
    double size = 0;
    for (int digits = 1; digits <= 9; digits++) {
        double tolerance = pow(10, -digits);
        for (Cell *cell = cells; cell < cells + count && count + 2 <= room; cell++) {
            if (!needs_halving(cell, tolerance, size, high - low)) continue;
            double x = middle(cell->x);
            Range value = value_near(f->tape, x);
            if (!isfinite(value.high - value.low)) continue;
            size = greater(size, magnitudes(value).low);
            cell->halves = count;
            cells[count++] = cell_on(f->tape, (Range){cell->x.low, x}, cell->ends[0], value);
            cells[count++] = cell_on(f->tape, (Range){x, cell->x.high}, value, cell->ends[1]);
        }
    }
    for (int k = count - 1; k >= 0; k--)
        if (cells[k].halves) merge_halves(&cells[k], cells + cells[k].halves);
    return count;
}
