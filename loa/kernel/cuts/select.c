// From an inequality with errors to a row that an LP can bear, and the choice among those rows.
#include <stdlib.h>

#include "cuts.h"

static const double SMALLEST = 1e-5; // of a cut's largest entry, in the variables' units
static const double ALIKE = 0.7;     // the cosine between two cuts, of which one will do

// Changes column j's coefficient, which its error may be off from, to one that is exact.
// False if the column has no end to measure the change from.
static bool settle(Sum *cut, int j, Range range, double wanted) {
    double change = wanted - cut->value[j], error = cut->error[j] + rounding_of(change);
    double end = change > 0 ? range.high : range.low, far = greater(-range.low, range.high);
    if (!(far < TOL_FAR)) { // lean the safe way by more than the error
        bool has_low = range.low > -TOL_FAR;
        end = has_low ? range.low : range.high;
        if (!(fabs(end) < TOL_FAR) || (has_low ? -change : change) < error) return false;
        far = fabs(end);
    }
    cut->limit = plus(cut->limit, change * end, error * far);
    cut->value[j] = wanted;
    return true;
}

// A faint entry is dropped, or else made large enough to keep.
static bool settle_entry(Sum *cut, int j, const Variable *v, double least) {
    double value = cut->value[j], width = v->range.high - v->range.low;
    bool is_faint = width == 0 || fabs(value) * v->unit < least;
    if (is_faint && settle(cut, j, v->range, 0)) return true;
    if (greater(-v->range.low, v->range.high) < TOL_FAR) return settle(cut, j, v->range, value);
    double lean = 4 * cut->error[j] + 2 * rounding_of(value) + (is_faint ? 2 * least / v->unit : 0);
    return settle(cut, j, v->range, value + (v->range.low > -TOL_FAR ? -lean : lean));
}

bool keep_cut(Separator *s) {
    Sum *cut = &s->work;
    double largest = 0, level = 0, squares = 0;
    int length = 0;
    s->ticks += 25 * cut->count;
    for (int e = 0; e < cut->count; e++) {
        const Variable *v = &s->variables[cut->index[e]];
        if (v->range.low < v->range.high)
            largest = greater(largest, fabs(cut->value[cut->index[e]]) * v->unit);
    }
    for (int e = 0; e < cut->count; e++) {
        int j = cut->index[e];
        const Variable *v = &s->variables[j];
        if (!settle_entry(cut, j, v, SMALLEST * largest)) return false;
        level += cut->value[j] * v->level;
        squares += cut->value[j] * v->unit * cut->value[j] * v->unit;
        length += cut->value[j] != 0;
    }
    double efficacy = (level - cut->limit) / sqrt(squares);
    if (!(efficacy > LEAST_EFFICACY && efficacy < INF) || length > s->longest) return false;
    if (!RESERVE(s->cuts, s->cut_capacity, s->cut_count + 1) ||
        !RESERVE(s->entries, s->entry_capacity, (int64_t)s->entry_count + length))
        return false;
    double scale = ldexp(1, -ilogb(largest)); // exact
    s->cuts[s->cut_count++] = (Cut){s->entry_count,        length,   scale * cut->limit, efficacy,
                                    scale * sqrt(squares), s->method};
    for (int e = 0; e < cut->count; e++) {
        int j = cut->index[e];
        if (cut->value[j] != 0) s->entries[s->entry_count++] = (Entry){j, scale * cut->value[j]};
    }
    return true;
}

// A long cut slows every pivot.
static double merit(const Cut *cut) { return cut->efficacy / sqrt(10.0 + cut->length); }

static int by_merit(const void *first, const void *second) {
    const Cut *a = first, *b = second;
    return merit(a) > merit(b) ? -1 : merit(a) < merit(b) ? 1 : a->first - b->first;
}

// Strikes off the later cuts that are like this one.
static void strike_alike(Separator *s, const Cut *cut) {
    const Entry *own = s->entries + cut->first;
    double *dense = s->weights;
    for (int e = 0; e < cut->length; e++) {
        double unit = s->variables[own[e].index].unit;
        dense[own[e].index] = own[e].value * unit * unit / cut->norm;
    }
    for (Cut *other = s->cuts + (cut - s->cuts) + 1; other < s->cuts + s->cut_count; other++) {
        double cosine = 0;
        for (int e = other->first; e < other->first + other->length; e++)
            cosine += dense[s->entries[e].index] * s->entries[e].value;
        s->ticks += 2 + other->length;
        if (cosine > ALIKE * other->norm) other->length = 0;
    }
    for (int e = 0; e < cut->length; e++) dense[own[e].index] = 0;
}

void select_cuts(Separator *s, Rows *chosen, int most_entries, int *found_by) {
    int most = chosen->count, entries = 0;
    chosen->count = chosen->start[0] = 0;
    if (s->cut_count) qsort(s->cuts, s->cut_count, sizeof *s->cuts, by_merit);
    CLEAR(s->weights, s->size);
    for (int c = 0; c < s->cut_count && chosen->count < most; c++) {
        const Cut *cut = &s->cuts[c];
        if (!cut->length || entries + cut->length > most_entries) continue;
        for (int e = cut->first; e < cut->first + cut->length; e++, entries++) {
            chosen->column[entries] = s->entries[e].index;
            chosen->value[entries] = s->entries[e].value;
        }
        found_by[chosen->count] = (int)cut->method;
        chosen->lower[chosen->count] = -INF;
        chosen->upper[chosen->count] = cut->limit;
        chosen->start[++chosen->count] = entries;
        strike_alike(s, cut);
    }
}
