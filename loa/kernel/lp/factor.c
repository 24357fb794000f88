#include "factor.h"

#include <stdlib.h>

static const double LEAST_PIVOT = 1e-11;
static const double THRESHOLD = 0.05; // of the largest entry in the pivot's row
enum { DONE = -1 };

void factor_init(Factor *f, Arena *arena, int n) {
    TAKE(arena, f->inverse_pivot, n);
    TAKE(arena, f->rows, n);
    TAKE(arena, f->columns, n);
    TAKE(arena, f->column_count, n);
    TAKE(arena, f->constraint, n);
    TAKE(arena, f->slot, n);
    TAKE(arena, f->position, n);
    TAKE(arena, f->open, n);
    TAKE(arena, f->singletons, 2 * n + 1);
    TAKE(arena, f->rank, n);
    TAKE(arena, f->by_rank, n + 1);
    TAKE(arena, f->reached, n / BITS + 1);
    for (int k = 0; k < 4; k++) {
        Fan *fan = (k < 2 ? f->lower : f->upper) + k % 2;
        TAKE(arena, fan->start, n + 2);
        TAKE(arena, fan->is_read, n / BITS + 1);
    }
}

void factor_free(Factor *f) {
    free(f->l);
    free(f->u);
    free(f->spare);
    free(f->etas);
    free(f->table);
    free(f->entries);
    free(f->members);
    for (int k = 0; k < 2; k++) free(f->lower[k].targets), free(f->upper[k].targets);
}

// A singleton is noted as its column, or as -1 - its row. One that is missed only costs time.
static inline void note_singleton(Factor *f, int code) {
    if (f->singleton_count <= 2 * f->n) f->singletons[f->singleton_count++] = code;
}

static inline int find(const Factor *f, int row, int column) {
    int k = f->rows[row].first;
    while (f->entries[k].index != column) k++;
    return k;
}

static bool add_fill(Factor *f, int row, int column, double value) {
    Span *own = &f->rows[row], *list = &f->columns[column];
    if (own->length == own->room) {
        own->room = 2 * own->length + 4;
        if (!RESERVE(f->entries, f->entry_capacity, (int64_t)f->entry_count + own->room))
            return false;
        COPY(f->entries + f->entry_count, f->entries + own->first, own->length);
        own->first = f->entry_count;
        f->entry_count += own->room;
    }
    if (list->length == list->room) {
        list->room = 2 * list->length + 4;
        if (!RESERVE(f->members, f->member_capacity, (int64_t)f->member_count + list->room))
            return false;
        COPY(f->members + f->member_count, f->members + list->first, list->length);
        list->first = f->member_count;
        f->member_count += list->room;
    }
    f->entries[own->first + own->length++] = (Entry){column, value};
    f->members[list->first + list->length++] = row;
    f->column_count[column]++;
    return true;
}

// Take `multiple` times the pivot's row, which is in `steps`, from another.
static bool subtract(Factor *f, int row, double multiple, const Eta *steps, int count) {
    const Span *own = &f->rows[row];
    int length = own->length;
    for (int k = 0; k < length; k++) f->position[f->entries[own->first + k].index] = k + 1;
    for (int k = 0; k < count && !f->failed; k++) {
        int at = f->position[steps[k].from];
        if (at)
            f->entries[own->first + at - 1].value -= multiple * steps[k].value;
        else
            f->failed = !add_fill(f, row, steps[k].from, -multiple * steps[k].value);
    }
    for (int k = 0; k < length; k++) f->position[f->entries[own->first + k].index] = 0;
    f->ticks += 2 * length + 6 * count;
    return !f->failed;
}

static void eliminate(Factor *f, int row, int column) {
    Span own = f->rows[row], list = f->columns[column];
    double inverse = 1 / f->entries[find(f, row, column)].value;
    if (!RESERVE(f->u, f->u_capacity, (int64_t)f->u_count + own.length) ||
        !RESERVE(f->l, f->l_capacity, (int64_t)f->l_count + list.length)) {
        f->failed = true;
        return;
    }
    f->inverse_pivot[column] = inverse;
    f->slot[row] = f->by_rank[f->ranked++] = column;
    f->rows[row].length = f->column_count[column] = DONE;
    Eta *steps = f->u + f->u_count;
    int count = 0;
    for (const Entry *e = f->entries + own.first; e < f->entries + own.first + own.length; e++) {
        if (e->index == column) continue;
        if (e->value != 0) steps[count++] = (Eta){column, e->index, e->value * inverse};
        if (--f->column_count[e->index] == 1) note_singleton(f, e->index);
    }
    f->u_count += count;
    for (int k = 0; k < list.length; k++) {
        int other = f->members[list.first + k];
        Span *span = &f->rows[other];
        if (span->length == DONE) continue;
        int at = find(f, other, column);
        double value = f->entries[at].value;
        f->entries[at] = f->entries[span->first + --span->length];
        if (fabs(value) > 1e-15) {
            f->l[f->l_count++] = (Eta){other, column, value * inverse};
            if (count && !subtract(f, other, value, steps, count)) return;
        }
        if (span->length == 1) note_singleton(f, -1 - other);
    }
    f->ticks += 30 + 5 * own.length + 10 * list.length;
}

static void eliminate_singletons(Factor *f) {
    while (f->singleton_count && !f->failed) {
        int code = f->singletons[--f->singleton_count], row = -1 - code, column = code;
        if (code < 0) {
            if (f->rows[row].length != 1) continue;
            column = f->entries[f->rows[row].first].index;
        } else {
            if (f->column_count[column] != 1) continue;
            const int *member = f->members + f->columns[column].first;
            while (f->rows[*member].length == DONE) member++;
            row = *member;
        }
        if (fabs(f->entries[find(f, row, column)].value) > LEAST_PIVOT) eliminate(f, row, column);
    }
}

// The stable pivot with the shortest row, or -1 if the column is as good as empty.
static int best_row(Factor *f, int column) {
    const Span *list = &f->columns[column];
    int best = -1;
    double best_merit = 0;
    for (int k = 0; k < list->length; k++) {
        int row = f->members[list->first + k];
        const Span *own = &f->rows[row];
        double size = 0, largest = 0;
        for (const Entry *e = f->entries + own->first; e < f->entries + own->first + own->length;
             e++) {
            largest = greater(largest, fabs(e->value));
            if (e->index == column) size = fabs(e->value);
        }
        if (!(size > LEAST_PIVOT)) continue;
        double merit = size >= THRESHOLD * largest ? 1 + 1 / (own->length - size / largest / 2)
                                                   : size / largest;
        if (merit > best_merit) best = row, best_merit = merit;
        f->ticks += 10 + 2 * own->length;
    }
    return best;
}

static bool is_stable(const Factor *f, int row, int column) {
    const Span *own = &f->rows[row];
    double limit = fabs(f->entries[find(f, row, column)].value) / THRESHOLD;
    for (int k = 0; k < own->length; k++)
        if (fabs(f->entries[own->first + k].value) > limit) return false;
    return true;
}

// The largest entry of a row, which is stable by that.
static int largest_in(const Factor *f, int row) {
    const Entry *first = f->entries + f->rows[row].first, *best = first;
    for (const Entry *e = first; e < first + f->rows[row].length; e++)
        if (fabs(e->value) > fabs(best->value)) best = e;
    return best->index;
}

// Markowitz's rule, on the shortest column alone.
static void eliminate_the_rest(Factor *f) {
    int open = 0;
    for (int j = 0; j < f->n; j++)
        if (f->column_count[j] > 0) f->open[open++] = j;
    while (!f->failed) {
        int shortest = -1, least = INT32_MAX;
        for (int k = open - 1; k >= 0 && least > 2; k--) {
            int j = f->open[k], count = f->column_count[j];
            if (count <= 0)
                f->open[k] = f->open[--open];
            else if (count < least)
                shortest = j, least = count;
            f->ticks++;
        }
        if (shortest < 0) return;
        int row = best_row(f, shortest);
        if (row < 0) { // its bound will take the slot
            const Span *list = &f->columns[shortest];
            for (int k = 0; k < list->length; k++) {
                int other = f->members[list->first + k];
                Span *span = &f->rows[other];
                if (span->length == DONE) continue;
                int at = find(f, other, shortest);
                f->entries[at] = f->entries[span->first + --span->length];
            }
            f->column_count[shortest] = 0;
            continue;
        }
        eliminate(f, row, is_stable(f, row, shortest) ? shortest : largest_in(f, row));
        eliminate_singletons(f);
    }
}

// Bounds need no work: their columns' entries go straight into L. Returns the number of rows.
static int gather_rows(Factor *f, const Rows *matrix, const int *basis, int count) {
    int n = f->n, rows = 0;
    int64_t total = 1;
    CLEAR(f->column_count, n);
    for (int k = 0; k < count; k++)
        if (basis[k] < n)
            f->column_count[basis[k]] = DONE;
        else {
            f->constraint[rows++] = basis[k];
            total += matrix->start[basis[k] - n + 1] - matrix->start[basis[k] - n];
        }
    f->failed = !RESERVE(f->l, f->l_capacity, total) ||
                !RESERVE(f->entries, f->entry_capacity, total) ||
                !RESERVE(f->members, f->member_capacity, total);
    if (f->failed) return 0;
    for (int row = 0; row < rows; row++) {
        int i = f->constraint[row] - n, first = f->entry_count;
        for (int k = matrix->start[i]; k < matrix->start[i + 1]; k++) {
            int j = matrix->column[k], open = f->column_count[j] != DONE;
            f->l[f->l_count] = (Eta){row, j, matrix->value[k]};
            f->entries[f->entry_count] = (Entry){j, matrix->value[k]};
            f->l_count += !open;
            f->entry_count += open;
            f->column_count[j] += open;
        }
        f->rows[row] = (Span){first, f->entry_count - first, f->entry_count - first};
        f->slot[row] = -1;
        if (f->rows[row].length == 1) note_singleton(f, -1 - row);
    }
    for (int j = 0; j < n; j++) {
        f->inverse_pivot[j] = 1;
        if (f->column_count[j] == DONE) {
            f->by_rank[f->ranked++] = j;
            continue;
        }
        f->columns[j] = (Span){f->member_count, 0, f->column_count[j]};
        f->member_count += f->column_count[j];
        if (f->column_count[j] == 1) note_singleton(f, j);
    }
    for (int row = 0; row < rows; row++)
        for (int k = 0; k < f->rows[row].length; k++) {
            Span *list = &f->columns[f->entries[f->rows[row].first + k].index];
            f->members[list->first + list->length++] = row;
        }
    f->ticks += 6 * total + 4 * n;
    return rows;
}

// Orders steps by the longest chain that leads to them, so that few have to wait for the one
// before. `way` is the direction in which they are taken, and afterwards that is forward.
static bool schedule(Factor *f, Eta **steps, int *capacity, int count, int way) {
    if (!RESERVE(f->spare, f->spare_capacity, count) ||
        !RESERVE(f->members, f->member_capacity, 2 * (int64_t)count + 1))
        return false;
    int *restrict ready = f->open, *restrict level = f->members, *restrict first = level + count;
    const Eta *restrict given = *steps + (way > 0 || !count ? 0 : count - 1);
    CLEAR(ready, f->n);
    CLEAR(first, count + 1);
    for (int k = 0; k < count; k++) {
        Eta step = given[(ptrdiff_t)way * k];
        level[k] = ready[step.to] > ready[step.from] ? ready[step.to] : ready[step.from];
        first[ready[step.to] = ready[step.from] = level[k] + 1]++;
    }
    for (int k = 1; k < count && first[k]; k++) first[k] += first[k - 1];
    Eta *restrict sorted = f->spare;
    for (int k = 0; k < count; k++) sorted[first[level[k]]++] = given[(ptrdiff_t)way * k];
    int room = f->spare_capacity;
    f->spare = *steps, f->spare_capacity = *capacity;
    *steps = sorted, *capacity = room;
    return true;
}

static void forget_updates(Factor *f) {
    for (int u = 0; u < f->update_count; u++) {
        Update update = f->updates[u];
        double *eta = f->table + (size_t)u * f->n;
        if (update.first == DENSE)
            CLEAR(eta, f->n);
        else
            for (int k = update.first; k < update.end; k++) eta[f->etas[k].index] = 0;
    }
    f->update_count = f->eta_count = 0;
}

bool factorise(Factor *f, const Rows *matrix, int n, int *basis, int count) {
    Ticks before = f->ticks;
    forget_updates(f);
    f->n = n;
    f->l_count = f->u_count = f->entry_count = f->member_count = f->singleton_count = 0;
    f->ranked = f->has_fans[0] = f->has_fans[1] = 0;
    int rows = gather_rows(f, matrix, basis, count);
    eliminate_singletons(f);
    eliminate_the_rest(f);
    if (f->failed) return false;
    for (int j = 0; j < n && f->ranked < n; j++) // those whose bounds replace singular rows
        if (f->column_count[j] != DONE) f->by_rank[f->ranked++] = j;
    for (int j = 0; j < n; j++) basis[j] = j;
    for (int row = 0; row < rows; row++)
        if (f->slot[row] >= 0) basis[f->slot[row]] = f->constraint[row];
    int kept = 0;
    for (int k = 0; k < f->l_count; k++) {
        Eta step = f->l[k];
        step.to = f->slot[step.to];
        f->l[kept] = step;
        kept += step.to >= 0;
    }
    f->l_count = kept;
    f->cost = f->ticks - before;
    f->spent_on_updates = 0;
    return schedule(f, &f->l, &f->l_capacity, f->l_count, 1) &&
           schedule(f, &f->u, &f->u_capacity, f->u_count, -1);
}

bool factor_update(Factor *f, int slot, const Vector *alpha) {
    int64_t offset = (int64_t)f->update_count * f->n;
    int had = f->table_capacity;
    if (!RESERVE(f->etas, f->eta_capacity, (int64_t)f->eta_count + alpha->count) ||
        !RESERVE(f->table, f->table_capacity, offset + f->n))
        return false;
    if (had < f->table_capacity) CLEAR(f->table + had, f->table_capacity - had);
    double *eta = f->table + offset;
    int first = 4 * alpha->count < f->n ? f->eta_count : DENSE;
    if (first == DENSE) COPY(eta, alpha->value, f->n);
    for (int k = 0; k < alpha->count && first != DENSE; k++) {
        int j = alpha->index[k];
        f->etas[f->eta_count] = (Entry){j, eta[j] = alpha->value[j]};
        f->eta_count += j != slot;
    }
    eta[slot] = 0;
    f->updates[f->update_count++] = (Update){slot, first, f->eta_count, 1 / alpha->value[slot]};
    return true;
}

bool factor_is_stale(const Factor *f) {
    return f->update_count == MOST_UPDATES || f->spent_on_updates > 2 * f->cost;
}
