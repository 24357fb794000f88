// Solves with the factors. A dense one takes every step, in loops with no branch. A sparse one
// visits only the slots that it reaches, by their rank (Hall and McKinnon 2005).
#include "factor.h"

enum { PLAIN, TRANSPOSED };

static inline double dot(const double *a, const double *b, int n) {
    double sums[4] = {0}; // several, so that none waits for another
    int j = 0;
    for (; j + 4 <= n; j += 4)
        for (int k = 0; k < 4; k++) sums[k] += a[j + k] * b[j + k];
    for (; j < n; j++) sums[0] += a[j] * b[j];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

WIDE void list_nonzeros(Vector *x, int n) {
    double *restrict value = x->value;
    int *restrict index = x->index, count = 0;
    for (int first = 0; first < n; first += BITS) {
        uint64_t bits = 0;
        for (int64_t b = 0, length = n - first < BITS ? n - first : BITS; b < length; b++) {
            bool counts = fabs(value[first + b]) > ZERO;
            bits |= (uint64_t)counts << b;
            value[first + b] = counts ? value[first + b] : 0;
        }
        while (bits) index[count++] = first + take_bit(&bits);
    }
    x->count = count;
}

static void charge_updates(Factor *f, Ticks ticks) {
    f->spent_on_updates += ticks;
    f->ticks += ticks;
}

static inline void set_bit(uint64_t *words, unsigned k) { words[k / BITS] |= 1ULL << k % BITS; }

// Dense solves

static inline void solve_factors(Factor *f, double *restrict x) {
    for (int k = 0; k < f->l_count; k++) x[f->l[k].to] -= f->l[k].value * x[f->l[k].from];
    for (int j = 0; j < f->n; j++) x[j] *= f->inverse_pivot[j];
    for (int k = 0; k < f->u_count; k++) x[f->u[k].to] -= f->u[k].value * x[f->u[k].from];
    f->ticks += f->l_count + f->u_count + f->n;
}

WIDE void solve(Factor *f, double *restrict x) {
    for (int u = f->update_count - 1; u >= 0; u--) {
        Update update = f->updates[u];
        double sum = 0;
        if (update.first == DENSE)
            sum = dot(f->table + (size_t)u * f->n, x, f->n);
        else
            for (int k = update.first; k < update.end; k++)
                sum += f->etas[k].value * x[f->etas[k].index];
        x[update.slot] = (x[update.slot] - sum) * update.inverse_pivot;
        charge_updates(f, 5 + (update.first == DENSE ? f->n / 2 : update.end - update.first));
    }
    solve_factors(f, x);
}

// With `marks`, it notes the slots that it reaches, and returns whether it could for all.
static inline bool update_transposed(Factor *f, double *restrict x, bool marks) {
    Ticks ticks = f->update_count;
    for (int u = 0, n = f->n; u < f->update_count; u++) {
        Update update = f->updates[u];
        if (x[update.slot] == 0) continue;
        double share = x[update.slot] *= update.inverse_pivot;
        if (update.first == DENSE) {
            const double *restrict eta = f->table + (size_t)u * n;
            for (int j = 0; j < n; j++) x[j] -= eta[j] * share;
            ticks += 10 + n / 3, marks = false;
            continue;
        }
        const Entry *first = f->etas + update.first, *end = f->etas + update.end;
        for (const Entry *e = first; e < end; e++) x[e->index] -= e->value * share;
        for (const Entry *e = first; marks && e < end; e++) set_bit(f->reached, f->rank[e->index]);
        ticks += 10 + (1 + marks) * (end - first);
    }
    charge_updates(f, ticks);
    return marks;
}

WIDE void solve_transposed(Factor *f, double *restrict x) {
    for (int k = f->u_count - 1; k >= 0; k--) x[f->u[k].from] -= f->u[k].value * x[f->u[k].to];
    for (int j = 0; j < f->n; j++) x[j] *= f->inverse_pivot[j];
    for (int k = f->l_count - 1; k >= 0; k--) x[f->l[k].from] -= f->l[k].value * x[f->l[k].to];
    f->ticks += f->l_count + f->u_count + f->n;
    update_transposed(f, x, false);
}

// Sparse solves

static int word_count(const Factor *f) { return f->n / BITS + 1; }

static bool build_fan(Factor *f, Fan *fan, const Eta *steps, int count, int way) {
    if (!RESERVE(fan->targets, fan->capacity, count)) return false;
    int *restrict start = fan->start;
    CLEAR(start, f->n + 2);
    CLEAR(fan->is_read, word_count(f));
    for (int k = 0; k < count; k++) {
        int rank = f->rank[way == PLAIN ? steps[k].from : steps[k].to];
        start[rank + 2]++;
        set_bit(fan->is_read, rank);
    }
    for (int rank = 0, sum = 0; rank < f->n; rank++) start[rank + 2] = sum += start[rank + 2];
    for (int k = 0; k < count; k++) {
        Eta step = way == PLAIN ? steps[k] : (Eta){steps[k].from, steps[k].to, steps[k].value};
        fan->targets[start[f->rank[step.from] + 1]++] =
            (Target){step.to, f->rank[step.to], step.value};
    }
    f->ticks += f->n + 4 * count;
    return true;
}

// Whether the last results were so sparse that the fans pay. It builds them if so.
static bool goes_sparse(Factor *f, int way) {
    double steps = f->l_count + f->u_count;
    double sparse = (f->usual_count[way] + 20) * (24 + 3 * steps / f->n),
           dense = steps + 1.5 * f->n;
    if (!(sparse < dense)) return false;
    if (f->has_fans[way]) return true;
    for (int rank = 0; rank < f->n; rank++) f->rank[f->by_rank[rank]] = rank;
    return f->has_fans[way] = build_fan(f, &f->lower[way], f->l, f->l_count, way) &&
                              build_fan(f, &f->upper[way], f->u, f->u_count, way);
}

static inline void spread(Factor *f, const Fan *fan, int rank, double *restrict x) {
    double value = x[f->by_rank[rank]];
    const Target *first = fan->targets + fan->start[rank];
    const Target *end = value == 0 ? first : fan->targets + fan->start[rank + 1];
    for (const Target *target = first; target < end; target++) {
        x[target->slot] -= target->value * value;
        set_bit(f->reached, target->rank);
    }
    f->ticks += 6 + 2 * (end - first);
}

// The steps of `rising` lead to higher ranks, and those of `falling` to lower ones.
static void sweep(Factor *f, const Fan *rising, const Fan *falling, Vector *x) {
    uint64_t *reached = f->reached;
    for (int k = 0; k < x->count; k++) set_bit(reached, f->rank[x->index[k]]);
    for (int w = 0; w < word_count(f); w++) {
        for (uint64_t open = rising->is_read[w], due; (due = reached[w] & open);) {
            int bit = __builtin_ctzll(due);
            open ^= 1ULL << bit;
            spread(f, rising, BITS * w + bit, x->value);
        }
        for (uint64_t bits = reached[w]; bits;) {
            int slot = f->by_rank[BITS * w + take_bit(&bits)];
            x->value[slot] *= f->inverse_pivot[slot];
        }
    }
    for (int w = word_count(f) - 1; w >= 0; w--)
        for (uint64_t open = falling->is_read[w], due; (due = reached[w] & open);) {
            int bit = BITS - 1 - __builtin_clzll(due);
            open ^= 1ULL << bit;
            spread(f, falling, BITS * w + bit, x->value);
        }
    f->ticks += 30 + 3 * word_count(f);
}

static void list_reached(Factor *f, Vector *x) {
    int count = 0;
    for (int w = 0; w < word_count(f); w++)
        while (f->reached[w]) {
            int slot = x->index[count] = f->by_rank[BITS * w + take_bit(&f->reached[w])];
            bool counts = fabs(x->value[slot]) > ZERO;
            x->value[slot] = counts ? x->value[slot] : 0;
            count += counts;
        }
    x->count = count;
    f->ticks += 4 * count;
}

static void note_count(Factor *f, int way, int count) {
    f->usual_count[way] += 0.05 * (count - f->usual_count[way]);
}

// An update changes only its own slot, so a sparse x stays sparse.
static inline void update_sparse(Factor *f, Vector *vector) {
    double *restrict x = vector->value;
    int *support = vector->index, count = vector->count;
    Ticks ticks = 0;
    for (int k = 0; k < count; k++) f->position[support[k]] = true;
    for (int u = f->update_count - 1; u >= 0; u--) {
        const double *eta = f->table + (size_t)u * f->n;
        int slot = f->updates[u].slot;
        double sum = 0;
        for (int k = 0; k < count; k++) sum += eta[support[k]] * x[support[k]];
        x[slot] = (x[slot] - sum) * f->updates[u].inverse_pivot;
        if (x[slot] != 0 && !f->position[slot]) f->position[support[count++] = slot] = true;
        ticks += 5 + 2 * count;
    }
    for (int k = 0; k < count; k++) f->position[support[k]] = false;
    vector->count = count;
    charge_updates(f, ticks);
}

WIDE void solve_sparse(Factor *f, Vector *x) {
    update_sparse(f, x);
    if (goes_sparse(f, PLAIN)) {
        sweep(f, &f->lower[PLAIN], &f->upper[PLAIN], x);
        list_reached(f, x);
    } else {
        solve_factors(f, x->value);
        list_nonzeros(x, f->n);
        f->ticks += f->n / 2;
    }
    note_count(f, PLAIN, x->count);
}

WIDE void solve_transposed_sparse(Factor *f, Vector *x) {
    bool is_marked = goes_sparse(f, TRANSPOSED);
    if (is_marked) {
        sweep(f, &f->upper[TRANSPOSED], &f->lower[TRANSPOSED], x);
        if (!(is_marked = update_transposed(f, x->value, true))) CLEAR(f->reached, word_count(f));
    } else
        solve_transposed(f, x->value);
    if (is_marked)
        list_reached(f, x);
    else
        list_nonzeros(x, f->n);
    note_count(f, TRANSPOSED, x->count);
}
