// A knapsack gives a cut in two ways: by mixed-integer rounding (MIR; Marchand and Wolsey 2001), or
// as a lifted cover with a continuous part (Marchand and Wolsey 1999). After variable bounds have
// been substituted, the latter is a lifted flow cover.
//
// Both weights and limits of these cuts are continuous in the data, so a margin covers rounding.
#include <stdlib.h>

#include "cuts.h"

static const double LEAST_FRACTION = 0.01, LARGEST_QUOTIENT = 1e6;
enum { DIVISORS = 8, COMPLEMENTS = 20 };

typedef struct {
    double level, squares;
} Measure;

static Measure continuous_part(const Knapsack *knapsack) {
    Measure part = {0, 0};
    for (const Item *item = knapsack->items; item < knapsack->items + knapsack->first_integer;
         item++) {
        part.level += item->weight * item->level;
        part.squares += item->weight * item->unit * item->weight * item->unit;
    }
    return part;
}

// A positive weight on an item at 0 makes the cut stronger, so it does not count against it.
static void measure(Measure *sum, double weight, const Item *item) {
    sum->level += weight * item->level;
    if (weight < 0 || item->level > TOL_INTEGRALITY)
        sum->squares += weight * item->unit * weight * item->unit;
}

static double efficacy(Measure sum, double limit) {
    return sum.squares > 0 ? (sum.level - limit) / sqrt(sum.squares) : 0;
}

// Mixed-integer rounding. The cut is scaled so that continuous items keep their weights.

typedef struct {
    double divisor, fraction, step, limit;
} Rounding;

static Rounding rounding_by(double limit, double divisor) {
    double quotient = limit / divisor, fraction = quotient - floor(quotient);
    bool fit = fraction > LEAST_FRACTION && fraction < 1 - LEAST_FRACTION &&
               fabs(quotient) < LARGEST_QUOTIENT;
    double step = fit ? divisor * (1 - fraction) : 0;
    return (Rounding){divisor, fraction, step, step * floor(quotient)};
}

static double rounded(Rounding by, double weight) {
    double quotient = weight / by.divisor, whole = floor(quotient);
    return by.step * whole + by.divisor * greater(quotient - whole - by.fraction, 0);
}

static double rounding_efficacy(Separator *s, Measure sum, double divisor) {
    const Knapsack *knapsack = &s->knapsack;
    Rounding by = rounding_by(knapsack->limit, divisor);
    if (by.step == 0) return 0;
    for (int e = knapsack->first_integer; e < knapsack->count; e++)
        measure(&sum, rounded(by, knapsack->items[e].weight), &knapsack->items[e]);
    s->ticks += 20 + 8 * (knapsack->count - knapsack->first_integer);
    return efficacy(sum, by.limit);
}

typedef struct {
    double divisor, efficacy;
} Trial;

static bool improves(Separator *s, Measure part, double divisor, Trial *best) {
    double found = rounding_efficacy(s, part, divisor);
    if (!(found > best->efficacy * (1 + 1e-6))) return false;
    *best = (Trial){divisor, found};
    return true;
}

// It may leave items complemented.
static Trial best_rounding(Separator *s, Measure part) {
    Knapsack *knapsack = &s->knapsack;
    Item *first = knapsack->items + knapsack->first_integer;
    Item *end = knapsack->items + knapsack->count;
    Trial best = {0, LEAST_EFFICACY};
    double tried[DIVISORS], largest = 0;
    int count = 0;
    for (const Item *item = first; item < end; item++) {
        double divisor = fabs(item->weight);
        largest = greater(largest, divisor);
        bool is_new = item->level > TOL_INTEGRALITY && count < DIVISORS && divisor > 0;
        for (int k = 0; k < count && is_new; k++)
            is_new = fabs(divisor - tried[k]) > 1e-6 * divisor;
        if (is_new) improves(s, part, tried[count++] = divisor, &best);
    }
    improves(s, part, 1.01 * largest, &best);
    if (best.divisor == 0) return best;
    double divisor = best.divisor;
    for (int share = 2; share <= 8; share *= 2) improves(s, part, divisor / share, &best);
    count = 0;
    for (Item *item = first; item < end && count < COMPLEMENTS; item++) {
        if (!(item->level > TOL_INTEGRALITY && item->width < LARGEST_QUOTIENT)) continue;
        Item before = *item;
        double limit = knapsack->limit;
        complement(knapsack, item);
        if (!improves(s, part, best.divisor, &best)) *item = before, knapsack->limit = limit;
        count++;
    }
    return best;
}

// Covers

static int by_level(const void *first, const void *second) {
    const Item *a = first, *b = second;
    if (fabs(a->level - b->level) > TOL_INTEGRALITY) return a->level > b->level ? -1 : 1;
    return a->weight > b->weight ? -1 : a->weight < b->weight ? 1 : a->variable - b->variable;
}

static int by_weight(const void *first, const void *second) {
    const Item *a = first, *b = second;
    return a->weight > b->weight ? -1 : a->weight < b->weight ? 1 : a->variable - b->variable;
}

// The superadditive lifting function, for the cover's items that weigh more than its excess.
static double lifted(const Item *heavy, int count, double excess, double weight) {
    double sum = 0;
    for (int i = 0; i < count; i++) {
        sum += heavy[i].weight;
        if (weight <= sum - excess) return i * excess;
        if (weight <= sum || i == count - 1) return (i + 1) * excess + weight - sum;
    }
    return 0;
}

// Leaves the cut's integer weights in `s->weights`, for the items as it has rearranged them.
static double cover_efficacy(Separator *s, Measure sum, double *limit) {
    Knapsack *knapsack = &s->knapsack;
    Item *items = knapsack->items + knapsack->first_integer;
    int count = knapsack->count - knapsack->first_integer, size = 0, heavy = 0;
    for (int e = 0; e < count; e++)
        if (items[e].width != 1) return 0;
    for (int e = 0; e < count; e++)
        if (items[e].weight < 0) complement(knapsack, &items[e]);
    qsort(items, count, sizeof *items, by_level);
    s->ticks += 100 + 80 * count;
    double total = 0;
    for (; size < count && total * (1 - 1e-4) <= knapsack->limit; size++)
        total += items[size].weight;
    double excess = total - knapsack->limit;
    if (!(excess > 1e-4 * total)) return 0;
    qsort(items, size, sizeof *items, by_weight);
    while (heavy < size && items[heavy].weight > excess) heavy++;
    *limit = -excess;
    for (int e = 0; e < count; e++) {
        double weight = items[e].weight;
        s->weights[e] = e < size ? lesser(weight, excess) : lifted(items, heavy, excess, weight);
        if (e < size) *limit += s->weights[e];
        measure(&sum, s->weights[e], &items[e]);
    }
    return heavy ? efficacy(sum, *limit) : 0;
}

// Takes the weights in `s->weights`, which each rest on numbers of about their own size and `size`.
static void replace_by_cut(Separator *s, double limit, double size) {
    Knapsack *knapsack = &s->knapsack;
    for (int e = knapsack->first_integer; e < knapsack->count; e++) {
        double *weight = &knapsack->items[e].weight;
        *weight = s->weights[e - knapsack->first_integer] - TOL_OUTWARD * (fabs(*weight) + size);
    }
    knapsack->limit = limit + TOL_OUTWARD * (fabs(knapsack->limit) + size);
}

bool round_knapsack(Separator *s) {
    Knapsack *knapsack = &s->knapsack;
    Item *items = knapsack->items + knapsack->first_integer;
    int count = knapsack->count - knapsack->first_integer;
    Measure part = continuous_part(knapsack);
    Trial best = best_rounding(s, part);
    Item *kept = knapsack->items + knapsack->count;
    double kept_limit = knapsack->limit, limit = 0;
    COPY(kept, items, count);
    if (cover_efficacy(s, part, &limit) > best.efficacy) {
        double total = 0;
        for (int e = 0; e < count; e++) total += items[e].weight;
        replace_by_cut(s, limit, (1 + count / 100.0) * total);
        return true;
    }
    if (best.divisor == 0) return false;
    COPY(items, kept, count);
    knapsack->limit = kept_limit;
    // The quotient's own rounding shifts the fraction, so the margin is for a limit that is larger.
    Rounding by = rounding_by(kept_limit + 2 * rounding_of(kept_limit), best.divisor);
    for (int e = 0; e < count; e++) s->weights[e] = rounded(by, items[e].weight);
    replace_by_cut(s, by.limit, best.divisor);
    return by.step > 0;
}
