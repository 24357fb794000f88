// Probing (Savelsbergh 1994) finds what FBBT learns from each value of a binary.
#include "propagate.h"

enum { ROUNDS = 12 };
static const double NEWS = 0.01;  // the share of a range that an implication must cut off
static const double IDLE = 1e-10; // a coefficient below this moves into the side

typedef struct {
    Propagator *propagator;
    Box root, box; // they differ only on the propagator's trail
    Box off;       // the box for a binary at 0, on the columns that are `listed`
    int *list, listed;
    bool *is_listed;
    Implications *found;
    int capacity;
} Prober;

static void copy_trail(Propagator *p, Box to, Box from) {
    while (p->trail_length) {
        int j = p->trail[--p->trail_length];
        p->on_trail[j] = false;
        to.lower[j] = from.lower[j], to.upper[j] = from.upper[j];
    }
}

static bool assume(Prober *prober, int binary, int value) {
    propagator_begin(prober->propagator, prober->box);
    narrow(prober->propagator, binary, (Range){value, value});
    return propagate(prober->propagator, INF, ROUNDS);
}

// By how much a one-sided row is slack all over the box. Whole numbers add up exactly.
static double room_in(const Rows *rows, int i, double sign, Box box, double *size) {
    double room = sign > 0 ? rows->upper[i] : -rows->lower[i];
    bool is_exact = room == floor(room);
    *size = fabs(room);
    for (int k = rows->start[i]; k < rows->start[i + 1]; k++) {
        double a = sign * rows->value[k];
        double end = (a > 0 ? box.upper : box.lower)[rows->column[k]];
        if (a == 0) continue;
        room -= a * end;
        *size += fabs(a * end);
        is_exact &= a == floor(a) && end == floor(end);
    }
    return is_exact && *size < 1e15 ? room : room - TOL_BLUR * *size;
}

// A tighter link of a column to its switch would pass for a constraint on it.
static bool is_link(const Problem *problem, int i, int binary) {
    const int *column = problem->rows.column + problem->rows.start[i];
    if (problem->rows.start[i + 1] - problem->rows.start[i] != 2) return false;
    return problem->on[column[0]] == binary || problem->on[column[1]] == binary;
}

// Takes the slack out of the binary's rows, for its value in the box. That shrinks a big-M.
static void tighten_coefficients(Prober *prober, int binary, int value) {
    Propagator *p = prober->propagator;
    const Rows *rows = &p->problem->rows;
    for (int w = p->watch_start[binary]; w < p->watch_start[binary + 1]; w++) {
        int i = p->watcher[w] - p->first_row;
        if (i < 0 || i >= rows->count || isinf(rows->lower[i]) == isinf(rows->upper[i])) continue;
        if (is_link(p->problem, i, binary)) continue;
        double sign = isinf(rows->lower[i]) ? 1 : -1, size;
        double room = room_in(rows, i, sign, prober->box, &size);
        double *side = (sign > 0 ? rows->upper : rows->lower) + i;
        int k = rows->start[i];
        while (rows->column[k] != binary) k++;
        p->ticks += 6 * (rows->start[i + 1] - rows->start[i]);
        double old = sign * rows->value[k], limit = sign * *side;
        if (!(room > 1e-3 * fabs(old))) continue;
        double now = value ? old + room : old - room;
        if (!value) {
            // The rounding of a large M would stay in what is left beside a small one.
            double left = limit - old;
            bool is_exact =
                left == 0 || (old == floor(old) && limit == floor(limit) && size < 1e15);
            limit = left + now;
            if (!is_exact) now -= TOL_OUTWARD * size;
        }
        if (fabs(now) <= lesser(TOL_SLIVER * size, IDLE)) limit -= lesser(now, 0), now = 0;
        rows->value[k] = sign * now;
        *side = sign * limit;
    }
}

static bool is_news(Range whole, Range part) {
    double width = whole.high - whole.low, least = width < INF ? NEWS * width + TOL_CROSSING : 0;
    return part.low > whole.low + least || part.high < whole.high - least;
}

static void list_trail(Prober *prober, Box from) {
    const Propagator *p = prober->propagator;
    for (int t = 0; t < p->trail_length; t++) {
        int j = p->trail[t];
        if (prober->is_listed[j]) continue;
        prober->is_listed[prober->list[prober->listed++] = j] = true;
        prober->off.lower[j] = from.lower[j], prober->off.upper[j] = from.upper[j];
    }
}

// The box is that for the binary at 1. `off` becomes what holds for both values.
static void record(Prober *prober, int binary) {
    Implications *found = prober->found;
    for (int e = 0; e < prober->listed; e++) {
        int j = prober->list[e];
        Range off = range_of(prober->off, j), on = range_of(prober->box, j);
        Range both = {lesser(off.low, on.low), greater(off.high, on.high)};
        prober->off.lower[j] = both.low, prober->off.upper[j] = both.high;
        if (found->count == prober->capacity) continue;
        if (!is_news(both, off) && !is_news(both, on)) continue;
        found->binary[found->count] = binary, found->column[found->count] = j;
        found->when[found->count][0] = off, found->when[found->count++][1] = on;
    }
}

// False if neither value is possible.
static bool probe(Prober *prober, int binary) {
    Propagator *p = prober->propagator;
    bool possible[2];
    for (int value = 0; value < 2; value++) {
        possible[value] = assume(prober, binary, value);
        list_trail(prober, value ? prober->root : prober->box);
        if (possible[value]) tighten_coefficients(prober, binary, value);
        if (value && possible[0] && possible[1]) record(prober, binary);
        copy_trail(p, prober->box, prober->root);
    }
    propagator_begin(p, prober->box);
    if (possible[0] != possible[1]) narrow(p, binary, (Range){possible[1], possible[1]});
    p->ticks += 20 * prober->listed;
    while (prober->listed) {
        int j = prober->list[--prober->listed];
        prober->is_listed[j] = false;
        if (possible[0] && possible[1]) narrow(p, j, range_of(prober->off, j));
    }
    bool has_points = (possible[0] || possible[1]) && propagate(p, INF, ROUNDS);
    copy_trail(p, prober->root, prober->box);
    return has_points;
}

// Narrows the box and rewrites the problem's rows. `found` comes with the count that it has room
// for, and `ticks` goes from allowed to spent. Returns whether any point is left, or -1 if memory
// runs out.
EXPORT int loa_probe(Propagator *p, const Box *root, const int *binaries, int count,
                     Implications *found, Ticks *ticks) {
    int size = p->problem->size;
    Arena arena = {0};
    Prober prober = {p, *root, take_box(&arena, size), take_box(&arena, size), .found = found};
    TAKE(&arena, prober.list, size);
    TAKE(&arena, prober.is_listed, size);
    TAKE(&arena, p->trail, size);
    TAKE(&arena, p->on_trail, size);
    int has_points = arena.failed ? -1 : 1;
    prober.capacity = found->count;
    found->count = 0;
    p->ticks = 0;
    p->share = 0.02;
    if (!arena.failed) copy_box(prober.box, *root, size);
    for (int b = 0; b < count && has_points > 0 && p->ticks < *ticks; b++)
        if (root->lower[binaries[b]] < root->upper[binaries[b]])
            has_points = probe(&prober, binaries[b]);
    *ticks = p->ticks;
    p->trail = NULL;
    arena_free(arena);
    return has_points;
}
