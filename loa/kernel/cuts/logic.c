// What probing has found, as variable bounds, implied-bound cuts and clique cuts.
#include <stdlib.h>

#include "cuts.h"

enum { MOST_LITERALS = 2000 };

// The line through what the column's end is for each value of the binary, moved outward.
static Bound implied_bound(const Separator *s, int m, int side) {
    const Implications *all = s->implications;
    Range own = s->variables[all->column[m]].range;
    double ends[2];
    for (int value = 0; value < 2; value++) {
        Range range = all->when[m][value];
        ends[value] = clip(side ? range.high : range.low, own.low, own.high);
    }
    double slope = ends[1] - ends[0];
    return (Bound){all->binary[m], ends[0], slope + (side ? 1 : -1) * rounding_of(slope)};
}

static double distance_to(const Separator *s, Bound bound, int j, int side) {
    if (!(fabs(bound.constant) + fabs(bound.slope) < TOL_FAR)) return INF;
    double end = bound.constant + bound.slope * s->variables[bound.binary].level;
    return (side ? 1 : -1) * (end - s->variables[j].level);
}

static bool is_open(const Variable *v) { return v->range.low < v->range.high; }

// Of bounds that are as near as each other, the one that moves most with its binary is kept.
void find_nearest_bounds(Separator *s) {
    const Implications *all = s->implications;
    for (int m = 0; m < all->count; m++) {
        Variable *v = &s->variables[all->column[m]];
        if (!is_open(v) || !is_open(&s->variables[all->binary[m]])) continue;
        for (int side = 0; side < 2; side++) {
            Bound bound = implied_bound(s, m, side);
            double distance = distance_to(s, bound, all->column[m], side);
            double gain = (v->distance[side] - distance) / v->unit;
            double steeper = (fabs(bound.slope) - fabs(v->nearest[side].slope)) / v->unit;
            if (gain > 1e-7 || (gain > -1e-7 && steeper > 1e-3))
                v->nearest[side] = bound, v->distance[side] = distance;
        }
    }
    s->ticks += 25 * (Ticks)all->count;
}

void separate_implied_bounds(Separator *s) {
    for (int j = 0; j < s->size; j++)
        for (int side = 0, sign = -1; side < 2; side++, sign = 1) {
            Variable *v = &s->variables[j];
            Bound bound = v->nearest[side];
            if (v->distance[side] > -LEAST_EFFICACY * v->unit) continue;
            sum_clear(&s->work);
            sum_add(&s->work, j, sign, 0);
            sum_add(&s->work, bound.binary, -sign * bound.slope, 0);
            s->work.limit = sign * bound.constant;
            keep_cut(s);
        }
}

// Literal `2 j + value` says that binary j has that value. Its entry holds how true that is.
typedef struct {
    int count;
    Entry *literals;
    int *place;     // each literal's place among them, counted from 1
    bool *excludes; // by pairs of places
} Conflicts;

static int by_truth(const void *first, const void *second) {
    const Entry *a = first, *b = second;
    return a->value > b->value ? -1 : a->value < b->value ? 1 : a->index - b->index;
}

static bool *excludes(const Conflicts *graph, int a, int b) {
    return &graph->excludes[(size_t)a * graph->count + b];
}

// Those of fractional binaries come first. Ones that are false fill up, as they lift a clique.
static void list_literals(Separator *s, Conflicts *graph) {
    for (int j = 0; j < s->size; j++) {
        const Variable *v = &s->variables[j];
        if (!v->integer || v->range.low != 0 || v->range.high != 1) continue;
        for (int value = 0; value < 2; value++) {
            double truth = value ? v->level : 1 - v->level;
            if (truth < 1 - TOL_INTEGRALITY)
                graph->literals[graph->count++] = (Entry){2 * j + value, truth};
        }
    }
    qsort(graph->literals, graph->count, sizeof *graph->literals, by_truth);
    if (graph->count > MOST_LITERALS) graph->count = MOST_LITERALS;
    for (int a = 0; a < graph->count; a++) graph->place[graph->literals[a].index] = a + 1;
}

static void list_conflicts(Separator *s, Conflicts *graph) {
    const Implications *all = s->implications;
    for (int m = 0; m < all->count; m++)
        for (int value = 0; value < 2; value++) {
            Range range = all->when[m][value];
            if (range.low < range.high) continue;
            int a = graph->place[2 * all->binary[m] + value] - 1;
            int b = graph->place[2 * all->column[m] + (range.low == 0)] - 1;
            if (a >= 0 && b >= 0) *excludes(graph, a, b) = *excludes(graph, b, a) = true;
        }
    s->ticks += 8 * (Ticks)all->count + (Ticks)graph->count * graph->count / 16;
}

// Grows a clique from each fractional literal, by the truest that fit.
void separate_cliques(Separator *s) {
    Conflicts graph = {0};
    int *clique;
    TAKE(&s->arena, graph.literals, 2 * s->size);
    TAKE(&s->arena, graph.place, 2 * s->size);
    if (s->arena.failed) return;
    list_literals(s, &graph);
    TAKE(&s->arena, graph.excludes, graph.count * graph.count);
    TAKE(&s->arena, clique, graph.count);
    if (s->arena.failed) return;
    list_conflicts(s, &graph);
    for (int seed = 0; seed < graph.count && graph.literals[seed].value > 0.01; seed++) {
        int size = 1;
        double truth = graph.literals[clique[0] = seed].value;
        for (int a = 0; a < graph.count; a++) {
            int met = 0;
            while (met < size && *excludes(&graph, clique[met], a)) met++;
            if (met == size) truth += graph.literals[clique[size++] = a].value;
            s->ticks += 2 + met;
        }
        if (truth < 1.01) continue;
        sum_clear(&s->work);
        s->work.limit = 1;
        for (int k = 0; k < size; k++) {
            int literal = graph.literals[clique[k]].index;
            sum_add(&s->work, literal / 2, literal % 2 ? 1 : -1, 0);
            s->work.limit -= literal % 2 == 0;
        }
        keep_cut(s);
    }
}
