// Rounds the integers that are fractional for no gain, as where a disjunct already holds at the
// LP's solution. A split of one would leave the bound of a child where it was (Beaumont 1990).
#include "tree.h"

enum { LONGEST_CHOICE = 16 };

// Whether all that the column is in holds at `w->x`. A term is taken not to.
static bool is_met(Worker *w, int j) {
    Propagator *p = w->propagator;
    const Rows *rows = &p->problem->rows;
    for (int e = p->watch_start[j]; e < p->watch_start[j + 1]; e++) {
        if (p->watcher[e] == p->cost_row) continue;
        int i = p->watcher[e] - p->first_row;
        if (i < 0 || i >= rows->count) return false;
        double level = 0, margin = TOL_LP_FEASIBILITY;
        for (int k = rows->start[i]; k < rows->start[i + 1]; k++) {
            level += rows->value[k] * w->x[rows->column[k]];
            margin += 1e-9 * fabs(rows->value[k] * w->x[rows->column[k]]);
        }
        p->ticks += 5 + 2 * (rows->start[i + 1] - rows->start[i]);
        if (level < rows->lower[i] - margin || level > rows->upper[i] + margin) return false;
    }
    return true;
}

// Gives the columns these values, if that costs nothing and breaks nothing.
static bool moves_freely(Worker *w, int count, const int *column, const double *value) {
    double old[LONGEST_CHOICE], rise = 0;
    bool is_free = true;
    for (int k = 0; k < count; k++) {
        int j = column[k];
        is_free &= w->box.lower[j] <= value[k] && value[k] <= w->box.upper[j];
        rise += w->relaxation->problem->cost[j] * (value[k] - w->x[j]);
        old[k] = w->x[j];
        w->x[j] = value[k];
    }
    is_free &= rise <= 1e-9;
    for (int k = 0; is_free && k < count; k++) is_free = old[k] == value[k] || is_met(w, column[k]);
    for (int k = 0; !is_free && k < count; k++) w->x[column[k]] = old[k];
    return is_free;
}

static bool round_choice(Worker *w, int i) {
    const Rows *rows = &w->relaxation->problem->rows;
    int count = rows->start[i + 1] - rows->start[i];
    for (int chosen = 0; chosen < count && count <= LONGEST_CHOICE; chosen++) {
        double value[LONGEST_CHOICE] = {0};
        value[chosen] = 1;
        if (moves_freely(w, count, rows->column + rows->start[i], value)) return true;
    }
    return false;
}

static bool round_alone(Worker *w, int j) {
    double down = floor(w->x[j]), up = down + 1;
    return moves_freely(w, 1, &j, &down) || moves_freely(w, 1, &j, &up);
}

bool round_spare(Worker *w) {
    const Problem *problem = w->relaxation->problem;
    bool any = false;
    for (int j = 0, tried = -1; j < problem->size && w->tree->has_integers; j++) {
        if (!problem->integer[j] || is_near_whole(w->x[j])) continue;
        int i = w->propagator->choices.row_of[j];
        any |= i < 0 ? round_alone(w, j) : i != tried && round_choice(w, tried = i);
    }
    return any;
}
