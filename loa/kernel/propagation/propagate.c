#include "propagate.h"

static inline void enqueue(Propagator *p, int constraint) {
    if (p->queued[constraint]) return;
    int tail = p->head + p->waiting++;
    p->queue[tail < p->count ? tail : tail - p->count] = constraint;
    p->queued[constraint] = true;
}

static int dequeue(Propagator *p) {
    int constraint = p->queue[p->head];
    p->head = p->head + 1 < p->count ? p->head + 1 : 0;
    p->waiting--;
    p->queued[constraint] = false;
    return constraint;
}

void wake(Propagator *p, int column) {
    for (int k = p->watch_start[column]; k < p->watch_start[column + 1]; k++)
        enqueue(p, p->watcher[k]);
}

void wake_cost(Propagator *p) { enqueue(p, p->cost_row); }

void wake_all(Propagator *p) {
    for (int k = 0; k < p->first_switch; k++) enqueue(p, k);
    for (int j = 0; j < p->problem->size; j++)
        if (p->problem->on[j] != ONE) enqueue(p, p->first_switch + j);
}

void propagator_begin(Propagator *p, Box box) {
    while (p->waiting) dequeue(p);
    p->box = box;
    p->empty = false;
}

// The share of its width that a range has lost. A first finite end counts as all of it.
static double loss(Range old, Range now) {
    if (old.high - old.low < INF)
        return ((now.low - old.low) + (old.high - now.high) - 1e-9) / (old.high - old.low);
    return isinf(old.low) != isinf(now.low) || isinf(old.high) != isinf(now.high) ? 1 : 0;
}

void narrow(Propagator *p, int j, Range range) {
    Range old = range_of(p->box, j);
    if (!(range.low > old.low || range.high < old.high)) return;
    if (fabs(range.low) < TOL_TINY) range.low = range.low < 0 ? -TOL_TINY : 0;
    if (fabs(range.high) < TOL_TINY) range.high = range.high > 0 ? TOL_TINY : 0;
    Range now = {greater(old.low, range.low), lesser(old.high, range.high)};
    bool integer = p->problem->integer[j];
    if (integer) {
        now = (Range){ceil(now.low - TOL_INTEGRALITY) + 0.0, floor(now.high + TOL_INTEGRALITY)};
        if (now.low == old.low && now.high == old.high) return;
    }
    if (p->held && !crossed(now))
        now = (Range){p->held[j] & 1 ? old.low : now.low, p->held[j] & 2 ? old.high : now.high};
    if (!(now.low < now.high)) {
        if (!crossed(now)) // within the tolerance they meet, at a point of the old range
            now.low = now.high = clip((now.low + now.high) / 2, old.low, old.high);
        else if (!p->held) {
            p->empty = true;
            return;
        }
    }
    double lost = integer || (now.low == now.high && old.low < old.high) ? 1 : loss(old, now);
    if (p->least_gain > 0 && lost < p->least_gain && old.high - old.low < INF) return;
    p->box.lower[j] = now.low + 0.0;
    p->box.upper[j] = now.high + 0.0;
    if (p->trail && !p->on_trail[j]) p->on_trail[p->trail[p->trail_length++] = j] = true;
    if (lost > p->share) wake(p, j);
}

// Rows

// For a side whose slack has come out as 0: the least coefficient that it forces to a bound. A
// smaller one may be round-off. It forces none if a large part has only absorbed a small one.
static double least_forced(const Propagator *p, int length, const int *column, const double *value,
                           double sign, double limit) {
    double largest = 0, slack = limit, lost = 0;
    for (int k = 0; k < length; k++) {
        double a = sign * value[k], part = -a * (a > 0 ? p->box.lower : p->box.upper)[column[k]];
        double sum = slack + part, taken = sum - slack;
        lost += (slack - (sum - taken)) + (part - taken); // exactly (Knuth's two-sum)
        slack = sum;
        if (!p->problem->integer[column[k]]) largest = greater(largest, fabs(a));
    }
    return lost <= 0 ? TOL_SMALLEST_PIVOT * largest : INF;
}

// `sign * a x <= limit`
static void tighten_side(Propagator *p, int length, const int *column, const double *value,
                         double sign, double limit) {
    const double *lower = p->box.lower, *upper = p->box.upper;
    double slack = limit, size = fabs(limit), widest = 0;
    int infinite = 0;
    for (int k = 0; k < length; k++) {
        double a = sign * value[k], low = lower[column[k]], high = upper[column[k]];
        double own = a > 0 ? low : high;
        widest = greater(widest, fabs(a) * (high - low));
        if (fabs(own) >= TOL_INFINITE) {
            infinite += a != 0;
            continue;
        }
        slack -= a * own;
        size += fabs(a * own);
    }
    bool is_forcing = slack == 0 && !infinite;
    slack += TOL_OUTWARD * size;
    p->ticks += 8 + 3 * length;
    if (infinite > 1 || (!infinite && (is_forcing ? 0 : slack) >= widest)) return;
    double least = is_forcing ? least_forced(p, length, column, value, sign, limit) : INF;
    for (int k = 0; k < length; k++) {
        int j = column[k];
        double a = sign * value[k], own = a > 0 ? lower[j] : upper[j];
        bool endless = fabs(own) >= TOL_INFINITE;
        double room = fabs(a) >= least ? 0 : slack;
        if (a == 0 || (infinite ? !endless : room >= fabs(a) * (upper[j] - lower[j]))) continue;
        double end = room / a + (endless ? 0 : own);
        narrow(p, j, a > 0 ? (Range){-INF, end} : (Range){end, INF});
        p->ticks += 15;
    }
}

// Where x y = 0, x is 0 or the row holds without y. That bounds a neuron's `max(0, input)`.
static void tighten_complement(Propagator *p, int i, int x, int y) {
    const Rows *rows = &p->problem->rows;
    Range rest = {0, 0};
    double own = 0, size = 0;
    for (int k = rows->start[i]; k < rows->start[i + 1]; k++) {
        int j = rows->column[k];
        if (j == x) own = rows->value[k];
        if (j == x || j == y) continue;
        Range part = product_range((Range){rows->value[k], rows->value[k]}, range_of(p->box, j));
        rest = (Range){rest.low + part.low, rest.high + part.high};
        double most = magnitudes(part).high;
        size += most < INF ? most : magnitudes(part).low;
    }
    double side = own > 0 ? rows->upper[i] : rows->lower[i], taken = own > 0 ? rest.low : rest.high;
    double end = (side - taken) / own + TOL_OUTWARD * (size + fabs(side) + fabs(taken)) / fabs(own);
    if (end < TOL_INFINITE) narrow(p, x, (Range){-INF, greater(end, 0)});
    p->ticks += 10 * (rows->start[i + 1] - rows->start[i]);
}

// Items outside the column's range are ruled out, and the range shrinks to those that are left.
static void tighten_menu(Propagator *p, const Menu *menu) {
    Range range = range_of(p->box, menu->column), left = {INF, -INF};
    for (const MenuItem *item = menu->items; item < menu->items + menu->count; item++) {
        if (p->box.upper[item->binary] < 0.5) continue;
        Range own = item->range;
        if (crossed((Range){greater(own.low, range.low), lesser(own.high, range.high)}))
            narrow(p, item->binary, (Range){-INF, 0});
        else
            left = (Range){lesser(left.low, own.low), greater(left.high, own.high)};
    }
    if (left.low < INF) narrow(p, menu->column, left);
    p->ticks += 15 + 5 * menu->count;
}

// An equality gives its last open column a value, not a sliver, if nothing cancels on the way.
static void solve_for_last(Propagator *p, int length, const int *column, const double *value,
                           double side) {
    double rest = side, size = fabs(side);
    int last = -1;
    for (int k = 0; k < length; k++) {
        double level = p->box.lower[column[k]];
        if (level == p->box.upper[column[k]])
            rest -= value[k] * level, size += fabs(value[k] * level);
        else if (last >= 0)
            return;
        else
            last = k;
    }
    if (last < 0 || value[last] == 0) return;
    // A column that an integer alone sets, as in `u = 1 - 0.999999 y`, inherits no error.
    bool is_tied = length == 2 && p->problem->integer[column[1 - last]];
    if (fabs(rest) >= (is_tied ? TOL_SMALLEST_PIVOT : 0.25) * size)
        narrow(p, column[last], (Range){rest / value[last], rest / value[last]});
}

static void tighten_row(Propagator *p, int i) {
    const Menu *menu = p->choices.menu_in[i];
    if (menu && !p->held && holds_in(menu, p->box)) tighten_menu(p, menu);
    const Rows *rows = &p->problem->rows;
    int first = rows->start[i], length = rows->start[i + 1] - first;
    const Term *pair = p->pair[i];
    if (pair && p->box.upper[pair->result] <= 0 && p->box.lower[pair->left] >= 0 &&
        p->box.lower[pair->right] >= 0) {
        tighten_complement(p, i, pair->left, pair->right);
        tighten_complement(p, i, pair->right, pair->left);
    }
    if (rows->lower[i] == rows->upper[i])
        solve_for_last(p, length, rows->column + first, rows->value + first, rows->upper[i]);
    if (rows->upper[i] < INF)
        tighten_side(p, length, rows->column + first, rows->value + first, 1, rows->upper[i]);
    if (rows->lower[i] > -INF)
        tighten_side(p, length, rows->column + first, rows->value + first, -1, -rows->lower[i]);
}

// Terms and switches

// Bounds on q, where q times `by` meets `w`.
static Range quotient_range(Range w, Range by) {
    const Range any = {-INF, INF};
    if (by.low <= 0 && by.high >= 0 &&
        ((w.low <= 0 && w.high >= 0) || (by.low < 0) == (by.high > 0)))
        return any;
    // A result within the tolerance of 0 says nothing about a factor that may be 0.
    if (greater(-by.low, by.high) <= TOL_NEGLIGIBLE && w.low <= TOL_CROSSING &&
        w.high >= -TOL_CROSSING)
        return any;
    // Nor does one that may be 0 tell a sign, if only rounding may keep the other factor off 0.
    Range size = magnitudes(by);
    if (w.low <= 0 && w.high >= 0 && size.low <= lesser(TOL_SLIVER * size.high, TOL_NEGLIGIBLE))
        return any;
    double c = by.low + 0.0, d = by.high == 0 ? -0.0 : by.high;
    double corners[] = {w.low / c, w.low / d, w.high / c, w.high / d};
    Range q = {INF, -INF};
    for (int k = 0; k < 4; k++) q = (Range){lesser(q.low, corners[k]), greater(q.high, corners[k])};
    return q.low <= q.high ? q : any;
}

// Where the switch is 1, the column lies in the range. Where it is 0, the column is 0.
static Range narrow_when_on(Propagator *p, int on, int j, Range range) {
    if (on == ONE) {
        narrow(p, j, range);
        return uncrossed(range_of(p->box, j));
    }
    Range old = range_when_on(p->problem, p->box, on, j);
    Range now = {greater(old.low, range.low), lesser(old.high, range.high)};
    if (crossed(now)) narrow(p, on, (Range){-INF, 0});
    if (p->box.lower[j] > TOL_CROSSING || p->box.upper[j] < -TOL_CROSSING)
        narrow(p, on, (Range){1, INF});
    if (now.low > now.high)
        now.low = now.high = clip((now.low + now.high) / 2, p->box.lower[j], p->box.upper[j]);
    if (p->box.upper[on] < 0.5)
        narrow(p, j, (Range){0, 0});
    else if (p->box.lower[on] > 0.5)
        narrow(p, j, now);
    else
        narrow(p, j, (Range){lesser(now.low, 0), greater(now.high, 0)});
    return now;
}

static bool is_divisor(const Propagator *p, int on, int j) {
    return p->pole[j] && (p->pole[j]->on == ONE || p->pole[j]->on == on);
}

static void tighten_term(Propagator *p, const Term *term) {
    const Problem *problem = p->problem;
    int on = term->on;
    if (on != ONE && p->box.upper[on] < 0.5) return;
    Range x = uncrossed(range_when_on(problem, p->box, on, term->left));
    if (term->kind == PRODUCT) {
        Range y = uncrossed(range_when_on(problem, p->box, on, term->right));
        Range image = product_range(x, y);
        bool is_fixed = x.low == x.high && y.low == y.high;
        Range w = narrow_when_on(p, on, term->result, is_fixed ? image : outward(image));
        p->ticks += 40;
        if (w.low == 0 && w.high == 0) { // 0 over anything is 0
            if (is_divisor(p, on, term->left)) narrow_when_on(p, on, term->right, w);
            if (is_divisor(p, on, term->right)) x = narrow_when_on(p, on, term->left, w);
        }
        if (w.low <= image.low && w.high >= image.high) return;
        y = narrow_when_on(p, on, term->right, outward(quotient_range(w, x)));
        narrow_when_on(p, on, term->left, outward(quotient_range(w, y)));
    } else {
        const Operator *f = &problem->operators[term->kind];
        if (x.low < f->domain_start)
            x = narrow_when_on(p, on, term->left, (Range){f->domain_start, INF});
        x = uncrossed((Range){greater(x.low, f->domain_start), x.high});
        Range image = image_of(f, x);
        Range w = narrow_when_on(p, on, term->result, x.low == x.high ? image : outward(image));
        p->ticks += f->data ? 1000 : 40;
        if (w.low <= image.low && w.high >= image.high) return;
        narrow_when_on(p, on, term->left, outward(preimage_of(f, x, outward(w))));
    }
    p->ticks += 70;
}

bool propagate(Propagator *p, double cutoff, int rounds) {
    for (int round = 0; round < rounds && p->waiting; round++)
        for (int left = p->waiting; left > 0 && !p->empty; left--) {
            int k = dequeue(p);
            if (k < p->first_row)
                tighten_term(p, &p->problem->terms[k]);
            else if (k < p->cost_row)
                tighten_row(p, k - p->first_row);
            else if (k > p->cost_row) {
                int j = k - p->first_switch;
                narrow_when_on(p, p->problem->on[j], j, (Range){-INF, INF});
                p->ticks += 20;
            } else if (cutoff < INF)
                tighten_side(p, p->cost_length, p->cost_column, p->cost_value, 1, cutoff);
        }
    return !p->empty;
}

// Setting up

// The first pass, with no `watcher` yet, counts. The second fills each list from its end.
static void watch(Propagator *p, int column, int constraint) {
    if (p->watcher)
        p->watcher[--p->watch_start[column]] = constraint;
    else
        p->watch_start[column]++;
}

static void list_watchers(Propagator *p) {
    const Problem *problem = p->problem;
    for (int j = 0; j < problem->size; j++) {
        if (problem->cost[j] != 0) watch(p, j, p->cost_row);
        if (problem->on[j] == ONE) continue;
        watch(p, j, p->first_switch + j);
        watch(p, problem->on[j], p->first_switch + j);
    }
    for (int i = problem->rows.count - 1; i >= 0; i--)
        for (int k = problem->rows.start[i]; k < problem->rows.start[i + 1]; k++)
            watch(p, problem->rows.column[k], p->first_row + i);
    for (int k = problem->term_count - 1; k >= 0; k--) {
        const Term *term = &problem->terms[k];
        watch(p, term->result, k);
        watch(p, term->left, k);
        if (term->kind == PRODUCT) watch(p, term->right, k);
        if (term->on != ONE) watch(p, term->on, k);
    }
}

// Each list of watchers is in order, so the rows that two columns share show in one pass.
static void find_pairs(Propagator *p) {
    const Problem *problem = p->problem;
    for (const Term *term = problem->terms; term < problem->terms + problem->term_count; term++) {
        const int *start = p->watch_start;
        int x = term->left, y = term->right, a = start[x + 1] - 1, b = start[y + 1] - 1;
        if (term->kind != PRODUCT || x == y) continue;
        while (a >= start[x] && b >= start[y]) {
            int first = p->watcher[a], second = p->watcher[b];
            if (first < p->first_row || second < p->first_row) break;
            if (first == second && first < p->cost_row) p->pair[first - p->first_row] = term;
            a -= first >= second;
            b -= second >= first;
        }
    }
}

static void find_poles(Propagator *p) {
    const Problem *problem = p->problem;
    for (const Term *term = problem->terms; term < problem->terms + problem->term_count; term++) {
        const Operator *f = term->kind == PRODUCT ? NULL : &problem->operators[term->kind];
        if (f && !f->data && isinf(value_at(f, 0))) p->pole[term->left] = term;
    }
}

Propagator *loa_propagator_new(const Problem *problem) {
    Arena arena = {0};
    Propagator *p;
    if (!TAKE(&arena, p, 1)) return NULL;
    int size = problem->size;
    p->problem = problem;
    p->first_row = problem->term_count;
    p->cost_row = p->first_row + problem->rows.count;
    p->first_switch = p->cost_row + 1;
    p->count = p->first_switch + size;
    TAKE(&arena, p->queue, p->count);
    TAKE(&arena, p->queued, p->count);
    p->pair = (const Term **)arena_take(&arena, problem->rows.count, sizeof(const Term *));
    p->pole = (const Term **)arena_take(&arena, size, sizeof(const Term *));
    p->choices = find_choices(problem, &arena);
    TAKE(&arena, p->cost_column, size);
    TAKE(&arena, p->cost_value, size);
    if (TAKE(&arena, p->watch_start, size + 1)) {
        list_watchers(p);
        for (int j = 0; j < size; j++) p->watch_start[j + 1] += p->watch_start[j];
        TAKE(&arena, p->watcher, p->watch_start[size]);
    }
    if (arena.failed) {
        arena_free(arena);
        return NULL;
    }
    list_watchers(p);
    find_pairs(p);
    find_poles(p);
    for (int j = 0; j < size; j++)
        if (problem->cost[j] != 0) {
            p->cost_column[p->cost_length] = j;
            p->cost_value[p->cost_length++] = problem->cost[j];
        }
    p->arena = arena;
    return p;
}

void loa_propagator_free(Propagator *p) {
    if (p) arena_free(p->arena);
}

// For Python

// With a `changed` column of -1, every constraint is looked at.
EXPORT int loa_propagate(Propagator *p, double *lower, double *upper, double cutoff, int rounds,
                         double share, int changed) {
    propagator_begin(p, (Box){lower, upper});
    for (int j = 0; j < p->problem->size && changed < 0; j++) {
        Range given = range_of(p->box, j);
        if (given.low < given.high && !p->problem->integer[j]) continue;
        if (p->held && p->held[j]) continue;
        lower[j] = -INF; // so that `narrow` rounds the range, or finds it empty
        upper[j] = INF;
        p->share = INF;
        narrow(p, j, given);
    }
    p->share = share;
    if (changed < 0)
        wake_all(p);
    else
        wake(p, changed);
    return propagate(p, cutoff, rounds);
}

EXPORT void loa_sweep(Propagator *p, double *lower, double *upper, const int8_t *held) {
    p->held = held;
    loa_propagate(p, lower, upper, INF, 2, 1e-3, -1);
    p->held = NULL;
}
