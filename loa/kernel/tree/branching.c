// Which column to split, and where. Integers and continuous columns compete on pseudocosts.
#include "tree.h"

// One split of a product often gains nothing until others follow. Without credit for part of what
// its error costs, binaries with small, sure gains would be split first and multiply the tree.
static const double CREDIT = 0.1;
static const double BONUS = 0.3;        // of the mean rate, for a column that was never tried
static const double INTEGER_FAVOUR = 2; // a split of an integer is final, and lets propagation work
enum { CANDIDATES = 8, MISLEADING_STALLS = 4 };

double split_score(double down, double up) {
    double least = 0.05 * (down + up);
    return (down + least) * (up + least);
}

void learn(Worker *w, int column, int side, double size, double gain) {
    const Problem *problem = w->relaxation->problem;
    double *rates = w->tree->pseudocosts.rates, *trials = w->tree->pseudocosts.trials;
    int at = 2 * column + side, kind = 2 * problem->size + problem->integer[column];
    lock(&w->tree->lock);
    trials[kind] += trials[at]++ == 0;
    double memory = problem->integer[column] ? 0.15 : 0.5; // a range's rate changes as it narrows
    double change = greater(1 / trials[at], memory) * (gain / greater(size, 0.02) - rates[at]);
    rates[at] += change;
    rates[kind] += change;
    unlock(&w->tree->lock);
}

EXPORT int loa_is_splittable(double low, double high) {
    double nearest = greater(greater(low, -high), 0);
    return high - low > 1e-10 * nearest + 1e-12 && nearest < TOL_FARTHEST;
}

// Where the lower part of a split range ends. For an integer, the upper part starts one further.
EXPORT double loa_split_point(int integer, double value, double low, double high) {
    if (integer) return lesser(greater(floor(value + TOL_INTEGRALITY), low), high - 1);
    double width = high - low;
    if (width < 1e9) {
        // The geometric mean of the way to the value and the way to the middle.
        double step = sqrt(greater(lesser(value - low, high - value), 0.02 * width) * width / 2);
        double point = value - low <= high - value ? low + step : high - step;
        // Signs decide curvature, and poles sit at 0.
        return fabs(point) < 0.2 * width && lesser(-low, high) > 0.01 * width ? 0 : point;
    }
    if (low < 0 && high > 0) return 0;
    double inner = low >= 0 ? low : -high,
           outward = greater(greater(2 * fabs(value), 10 * inner), 1);
    return (low >= 0 ? 1 : -1) * lesser(lesser(outward, 1e3 * (1 + inner)), inner + width / 2);
}

// In the gap between items where the column's value lies, if it does (Beale and Tomlin 1970).
static bool split_menu(const Worker *w, const Menu *menu, Split *split) {
    int j = menu->column;
    double x = w->x[j], below = -INF, above = INF;
    for (const MenuItem *item = menu->items; item < menu->items + menu->count; item++) {
        if (w->box.upper[item->binary] < 0.5) continue;
        if (item->range.low <= x)
            below = greater(below, item->range.high);
        else
            above = lesser(above, item->range.low);
    }
    double share = (x - below) / (above - below);
    *split = (Split){j, below, above, {share, 1 - share}, .leaves_gap = true};
    return crossed((Range){above, below}) && share > 1e-4 && share < 1 - 1e-4 &&
           !w->relaxation->problem->integer[j] && holds_in(menu, w->box);
}

// Whether its binaries, but for one that may mean "none", do nothing but select. Others, such as
// those with a price, are better split one by one.
static bool is_plain(const Propagator *p, const Menu *menu) {
    int others = 0;
    for (const MenuItem *item = menu->items; item < menu->items + menu->count && others < 2; item++)
        for (int e = p->watch_start[item->binary]; e < p->watch_start[item->binary + 1]; e++) {
            int i = p->watcher[e] - p->first_row;
            bool is_row = i >= 0 && i < p->problem->rows.count;
            if (is_row && (i == menu->choice || p->choices.menu_in[i] == menu)) continue;
            others++;
            break;
        }
    return others < 2;
}

// Such a split stands for those of the column and of its binaries, which get a size below 0.
static int list_menu_splits(Worker *w, double *sizes) {
    const Choices *choices = &w->propagator->choices;
    int count = 0;
    for (int m = 0; m < choices->menu_count; m++) {
        const Menu *menu = &choices->menus[m];
        if (!split_menu(w, menu, &w->splits[count]) || !is_plain(w->propagator, menu)) continue;
        count++;
        sizes[menu->column] = -1;
        for (int k = 0; k < menu->count; k++) sizes[menu->items[k].binary] = -1;
    }
    return count;
}

// That of a menu has its place already.
static Split placed(const Worker *w, Split split) {
    int j = split.column, integer = w->relaxation->problem->integer[j];
    if (split.leaves_gap && !integer) return split;
    split.below = loa_split_point(integer, w->x[j], w->box.lower[j], w->box.upper[j]);
    split.above = split.below + integer;
    return split;
}

static int list_splits(Worker *w) {
    const Problem *problem = w->relaxation->problem;
    const double *x = w->x;
    double *given = w->relaxation->scratch; // sizes that overrule the usual ones
    CLEAR(given, problem->size);
    for (int j = 0; j < problem->size; j++) { // a switch with no row to enforce it
        int on = problem->on[j];
        if (x[on] <= TOL_INTEGRALITY && fabs(x[j]) > 1e-7 && w->box.upper[on] > 0) given[on] = 0.5;
    }
    for (int c = 0; c < w->relaxation->curve_count; c++)
        given[leaking_indicator(w->relaxation, &w->relaxation->curves[c], x)] = 0.5;
    int count = list_menu_splits(w, given);
    for (int j = 0; j < problem->size; j++) {
        double fraction = problem->integer[j] ? x[j] - floor(x[j]) : 0;
        double down = w->violation[j], up = down;
        if (fraction > TOL_INTEGRALITY && fraction < 1 - TOL_INTEGRALITY)
            down = fraction, up = 1 - fraction;
        if (given[j] != 0) down = up = given[j];
        if (down > 0 && w->box.lower[j] < w->box.upper[j])
            w->splits[count++] = (Split){j, .size = {down, up}, .leaves_gap = problem->integer[j]};
    }
    return count;
}

// An untried column is taken to be like its kind, and a seldom tried one gets a bonus.
static void expect_gains(Worker *w, int count, double gap) {
    const Problem *problem = w->relaxation->problem;
    const double *rates = w->tree->pseudocosts.rates, *trials = w->tree->pseudocosts.trials;
    double mean = 0, dearest = 0;
    lock(&w->tree->lock);
    for (Split *split = w->splits; split < w->splits + count; split++) {
        int kind = 2 * problem->size + problem->integer[split->column];
        for (int side = 0, at = 2 * split->column; side < 2; side++, at++) {
            double usual = trials[kind] > 0 ? greater(rates[kind], 0) / trials[kind] : 1;
            mean += (split->gain[side] = trials[at] > 0 ? rates[at] : usual) / (2 * count);
            split->trials[side] = trials[at];
        }
        dearest = greater(dearest, w->price[split->column]);
    }
    unlock(&w->tree->lock);
    double credit = CREDIT * (dearest > gap ? gap / dearest : 1);
    for (Split *split = w->splits; split < w->splits + count; split++)
        for (int side = 0; side < 2; side++) {
            double rate =
                split->gain[side] + mean * (1e-3 + BONUS / (1 + split->trials[side])) + 1e-12;
            split->gain[side] = rate * split->size[side] + credit * w->price[split->column];
        }
}

int find_splits(Worker *w, Standing standing) {
    const Problem *problem = w->relaxation->problem;
    Split *splits = w->splits;
    int count = list_splits(w);
    expect_gains(w, count, w->cutoff - standing.bound);
    bool misled = false; // by the pseudocosts, so that the largest error decides
    if (w->is_whole && standing.stalls && standing.stalls % MISLEADING_STALLS == 0)
        for (int k = 0; k < count; k++) misled |= w->violation[splits[k].column] > 0;
    for (Split *split = splits; split < splits + count; split++) {
        if (misled) split->gain[0] = split->gain[1] = w->violation[split->column];
        split->favour = split->leaves_gap ? INTEGER_FAVOUR : 1;
        for (int side = 0; side < 2; side++) split->gain[side] *= split->favour;
        split->score = split_score(split->gain[0], split->gain[1]);
    }
    int wanted = misled ? 1 : count < CANDIDATES ? count : CANDIDATES;
    for (int k = 0; k < wanted; k++) {
        int best = k;
        for (int other = k + 1; other < count; other++)
            if (splits[other].score > splits[best].score) best = other;
        Split split = splits[best];
        splits[best] = splits[k];
        splits[k] = placed(w, split);
    }
    add_ticks(w->relaxation, 8 * problem->size + 20 * problem->term_count + 30 * count);
    return wanted;
}

int find_dive(Worker *w) {
    int count = list_splits(w), taken = -1;
    double best = 0;
    expect_gains(w, count, INF);
    Split chosen = {0};
    for (const Split *split = w->splits; split < w->splits + count; split++) {
        // Rounding down settles less, so it has to be much the cheaper.
        double merits[] = {0.1 * split->gain[1] / split->gain[0], split->gain[0] / split->gain[1]};
        if (w->tree->aim == UPWARD_DIVE) merits[0] = 0, merits[1] = split->size[0];
        for (int side = 0; side < 2; side++)
            if (merits[side] > best) best = merits[side], chosen = *split, taken = side;
    }
    w->splits[0] = placed(w, chosen);
    add_ticks(w->relaxation, 8 * w->relaxation->problem->size + 30 * count);
    return taken;
}

const Term *vanishing_product(const Worker *w) {
    const Problem *problem = w->relaxation->problem;
    const double *width = w->tree->root_width;
    const Term *largest = NULL;
    // A split of an input settles many such products at once.
    if (w->relaxation->estimators->inputs.count) return NULL;
    double most = 1e-9;
    for (const Term *term = problem->terms; term < problem->terms + problem->term_count; term++) {
        if (w->box.upper[term->result] != 0 || w->box.lower[term->result] != 0) continue;
        double size =
            fabs(w->x[term->left] * w->x[term->right]) / width[term->left] / width[term->right];
        if (term->kind == PRODUCT && size > most) largest = term, most = size;
    }
    return largest;
}
