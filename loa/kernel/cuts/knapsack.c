// Bound substitution (Marchand and Wolsey 2001): to variables that start at 0, and back.
//
// There a weight may always be rounded down, which is how its error is paid for.
#include "cuts.h"

static const double TIE = 1e-7; // of a variable's unit

static Bound plain(double end) { return (Bound){ONE, end, 0}; }

// The nearest bound. In a tie, one that brings in a binary, and then one that lets the item go.
static Item continuous_item(const Variable *v, double weight) {
    int side = v->distance[1] < v->distance[0];
    if (fabs(v->distance[0] - v->distance[1]) <= TIE * v->unit) {
        side = weight < 0;
        if (v->nearest[side].binary == ONE && v->nearest[!side].binary != ONE) side = !side;
    }
    return (Item){.sign = side ? -1 : 1, .bound = v->nearest[side], .level = v->distance[side]};
}

static Item integer_item(const Variable *v, double weight) {
    double below = v->level - v->range.low, above = v->range.high - v->level;
    bool up = fabs(below - above) <= TIE ? weight < 0 : above < below;
    return (Item){.sign = up ? -1 : 1,
                  .bound = plain(up ? v->range.high : v->range.low),
                  .level = up ? above : below};
}

static bool add_item(Separator *s, int k, double weight, double error) {
    Knapsack *knapsack = &s->knapsack;
    const Variable *v = &s->variables[k];
    double width = v->range.high - v->range.low;
    Item item = v->integer ? integer_item(v, weight) : continuous_item(v, weight);
    if (width == 0 || fabs(weight) <= 1e3 * error) // nothing but rounding is left of it
        if (width < TOL_FAR) {
            double end = weight > 0 ? v->range.low : v->range.high;
            knapsack->limit = plus(knapsack->limit, -weight * end, error * (fabs(end) + width));
            return true;
        }
    Bound bound = item.bound;
    if (!(fabs(bound.constant) < TOL_FAR)) return false;
    knapsack->limit = plus(knapsack->limit, -weight * bound.constant, error * fabs(bound.constant));
    if (bound.binary != ONE)
        sum_add(&s->work, bound.binary, weight * bound.slope, error * fabs(bound.slope));
    item.variable = k;
    item.weight = item.sign * weight - error;
    item.width = width;
    item.unit = v->unit;
    if (v->integer || item.weight < 0) knapsack->items[knapsack->count++] = item;
    return true;
}

bool to_knapsack(Separator *s, int sign) {
    Knapsack *knapsack = &s->knapsack;
    const Sum *equation = &s->equation;
    Sum *integers = &s->work;
    sum_clear(integers);
    knapsack->count = 0;
    knapsack->limit = equation->limit;
    s->ticks += 30 + 25 * equation->count;
    for (int e = 0; e < equation->count; e++) {
        int k = equation->index[e];
        double weight = sign * equation->value[k];
        if (s->variables[k].integer)
            sum_add(integers, k, weight, equation->error[k]);
        else if (!add_item(s, k, weight, equation->error[k]))
            return false;
    }
    knapsack->first_integer = knapsack->count;
    for (int e = 0; e < integers->count; e++) {
        int k = integers->index[e];
        if (!add_item(s, k, integers->value[k], integers->error[k])) return false;
    }
    for (int e = knapsack->first_integer; e < knapsack->count; e++)
        if (knapsack->items[e].level > TOL_INTEGRALITY) return isfinite(knapsack->limit);
    return false;
}

// Measure an integer item from its other end.
void complement(Knapsack *knapsack, Item *item) {
    knapsack->limit = plus(knapsack->limit, -item->weight * item->width, 0);
    item->bound.constant += item->sign * item->width;
    item->sign = -item->sign;
    item->weight = -item->weight;
    item->level = item->width - item->level;
}

void to_columns(Separator *s) {
    const Knapsack *knapsack = &s->knapsack;
    const Rows *rows = &s->relaxation->program.rows;
    Sum *cut = &s->work;
    sum_clear(cut);
    cut->limit = knapsack->limit;
    for (const Item *item = knapsack->items; item < knapsack->items + knapsack->count; item++) {
        double weight = item->sign * item->weight;
        if (weight == 0) continue;
        cut->limit = plus(cut->limit, weight * item->bound.constant, 0);
        if (item->bound.binary != ONE)
            sum_add(cut, item->bound.binary, -weight * item->bound.slope, 0);
        int i = item->variable - s->size;
        if (i < 0) {
            sum_add(cut, item->variable, weight, 0);
            continue;
        }
        for (int k = rows->start[i]; k < rows->start[i + 1]; k++)
            sum_add(cut, rows->column[k], weight * rows->value[k], 0);
        s->ticks += 6 * (rows->start[i + 1] - rows->start[i]);
    }
    s->ticks += 15 * knapsack->count;
}
