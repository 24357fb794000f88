// The work on one node: FBBT, its LP, and the choice of its children.
#include "tree.h"

enum {
    STUCK = 8,         // stalls, after which a factor that has run away is referred to Python
    RELIABLE = 3,      // trials of each side, after which a column's pseudocosts are believed
    MOST_ROUNDS = 30,  // of tangents at one node
    MANY_TANGENTS = 5, // that have moved, which cost more pivots than an LP costs to set up
    LOOKAHEAD = 2,     // candidates in a row that may fail to beat the best split
};
static const double AS_GOOD_AS_A_SPLIT = 0.25; // a narrowing, after which the LP is solved again

static bool closes(Worker *w, double bound) {
    if (bound < w->cutoff) return false;
    w->closed_bound = lesser(w->closed_bound, bound);
    return true;
}

// Solve the node's part of `w->box`, in the relaxation's box, and raise its bound.
static Ending evaluate(Worker *w, Node *node, int rounds) {
    Relaxation *r = w->relaxation;
    Propagator *p = w->propagator;
    Box box = box_of(r);
    copy_box(box, w->box, r->program.size);
    propagator_begin(p, box);
    if (node->column == NO_COLUMN)
        wake_all(p);
    else {
        restrict_to(box, node);
        wake(p, node->column);
        wake_cost(p);
    }
    bool is_watched = has_witness(w, box), is_empty = !fbbt(w);
    if (is_watched) follow_witness(w, FBBT, box, is_empty ? INF : -INF);
    is_empty = is_empty || !(use_conflicts(w) && fbbt(w));
    if (is_watched) follow_witness(w, CONFLICTS, box, is_empty ? INF : -INF);
    if (!is_empty) {
        keep_rays(w, w->box, box);
        restrict_to(box, node);
    }
    Ending ending = is_empty ? INFEASIBLE : loa_relax(r, w->host, w->cutoff, rounds);
    if (ending >= STOPPED) return ending;
    if (!is_empty && w->tree->has_integers && ending != UNBOUNDED && ending != FAILED)
        learn_conflict(w, r->lp->answer.dual_bound - (ending == INFEASIBLE ? 0 : w->cutoff));
    Standing *standing = &node->standing;
    double old = standing->bound, gap = w->cutoff - old;
    standing->bound = ending == INFEASIBLE ? INF : greater(old, r->lp->answer.bound);
    if (is_watched) follow_witness(w, NODE_LP, box, standing->bound);
    standing->stalls = standing->bound - old < 0.02 * gap && gap < INF ? standing->stalls + 1 : 0;
    if (node->size > 0 && isfinite(old))
        learn(w, node->column, node->side, node->size,
              lesser(standing->bound - old, gap < INF ? gap : 0.1 * (1 + fabs(old))));
    node->size = 0;
    return ending;
}

static bool is_whole(const Worker *w, const double *x) {
    const Problem *problem = w->relaxation->problem;
    for (int j = 0; j < problem->size && w->tree->has_integers; j++)
        if (problem->integer[j] && !is_near_whole(x[j])) return false;
    return true;
}

// Into `w->x`. Returns whether it differs from the LP's.
static bool take_solution(Worker *w, bool may_round) {
    COPY(w->x, w->relaxation->lp->answer.x, w->relaxation->program.size);
    bool is_rounded = may_round && round_spare(w);
    w->is_whole = is_whole(w, w->x);
    return is_rounded;
}

// A whole solution of a convex problem needs tangents, not splits (Quesada and Grossmann 1992).
// Any other takes in its new tangents here if they are many, or each child would pivot for them.
static Ending converge(Worker *w, Standing *standing) {
    Relaxation *r = w->relaxation;
    const Answer *answer = &r->lp->answer;
    for (int round = 0; round < MOST_ROUNDS && r->moved && standing->bound < w->cutoff; round++) {
        bool is_shared = !round && r->moved >= MANY_TANGENTS && w->tree->aim == PROOF;
        take_solution(w, true);
        if (!(w->is_whole || is_shared)) break;
        COPY(w->points, r->points, r->point_count);
        Ending ending = loa_relax(r, w->host, w->cutoff, 1);
        if (ending < STOPPED) standing->bound = greater(standing->bound, answer->bound);
        if (ending != OPTIMAL) return ending;
        if (!w->is_whole && !is_whole(w, answer->x)) COPY(r->points, w->points, r->point_count);
    }
    return OPTIMAL;
}

// The heuristics get the batch's first whole solution, or else its first.
static void keep_sample(Worker *w) {
    if (w->has_sample == WHOLE) return;
    int kind = w->is_whole ? WHOLE : FRACTIONAL;
    if (kind == w->has_sample) return;
    w->has_sample = kind;
    COPY(w->sample, w->x, w->relaxation->program.size);
    copy_box(w->sample_box, w->box, w->relaxation->program.size);
}

static void add_child(Outcome *outcome, Standing standing, int column, Range range) {
    outcome->children[outcome->count++] = (Node){standing, .column = column, .range = range};
}

static Outcome children_of(const Split *split, Standing standing) {
    Outcome outcome = {0};
    add_child(&outcome, standing, split->column, (Range){-INF, split->below});
    add_child(&outcome, standing, split->column, (Range){split->above, INF});
    for (int side = 0; side < 2; side++)
        outcome.children[side].side = side, outcome.children[side].size = split->size[side];
    return outcome;
}

// Solve both children, and drop those that close. The relaxation gets the parent's start back.
static Ending try_out(Worker *w, Outcome *outcome) {
    Relaxation *r = w->relaxation;
    int sides = r->program.size + r->program.rows.count, kept = 0;
    COPY(w->basis, r->lp->answer.basis, sides);
    COPY(w->points, r->points, r->point_count);
    for (int side = 0; side < 2; side++) {
        Node child = outcome->children[side];
        int stalls = child.standing.stalls;
        Ending ending = evaluate(w, &child, 1);
        if (ending >= STOPPED) return ending;
        child.standing.stalls = child.standing.stalls ? stalls : -1; // solving it again adds one
        if (!closes(w, child.standing.bound)) outcome->children[kept++] = child;
        COPY(r->lp->answer.basis, w->basis, sides);
        COPY(r->points, w->points, r->point_count);
    }
    outcome->count = kept;
    return OPTIMAL;
}

// Reliability branching (Achterberg, Koch and Martin 2005).
static Ending branch(Worker *w, Standing standing, int count, Outcome *best) {
    double best_score = -1;
    for (int k = 0, since_best = 0; k < count && since_best++ < LOOKAHEAD; k++) {
        const Split *split = &w->splits[k];
        Range range = range_of(w->box, split->column);
        if (split->below < range.low || split->above > range.high) { // by reduced costs
            *best = (Outcome){0};
            add_child(best, standing, split->column, range);
            return OPTIMAL;
        }
        Outcome outcome = children_of(split, standing);
        double down = split->gain[0], up = split->gain[1];
        if (lesser(split->trials[0], split->trials[1]) < RELIABLE && standing.bound > -INF) {
            Ending ending = try_out(w, &outcome);
            if (ending != OPTIMAL || outcome.count < 2) {
                *best = outcome;
                return ending;
            }
            down = outcome.children[0].standing.bound - standing.bound;
            up = outcome.children[1].standing.bound - standing.bound;
            down *= split->favour, up *= split->favour;
        }
        if (k && !(split_score(down, up) > best_score)) continue;
        best_score = split_score(down, up);
        since_best = 0;
        *best = outcome;
        if (up > down)
            best->children[0] = outcome.children[1], best->children[1] = outcome.children[0];
    }
    return OPTIMAL;
}

static Ending dive(Worker *w, Standing standing, Outcome *outcome) {
    int side = w->is_whole ? -1 : find_dive(w);
    if (side < 0 || !use_duals(w)) return OPTIMAL;
    Outcome both = *outcome = children_of(w->splits, standing);
    outcome->children[0] = both.children[!side];
    outcome->children[1] = both.children[side];
    return OPTIMAL;
}

static void split_at_zero(const Worker *w, const Term *product, Standing standing,
                          Outcome *outcome) {
    for (int k = 0, j = product->left; k < 2; k++, j = product->right)
        if (w->box.lower[j] <= 0 && w->box.upper[j] >= 0)
            add_child(outcome, standing, j, (Range){0, 0});
}

static int propose(Worker *w, Standing standing) {
    violation_scores(w);
    return spare_rays(w, find_splits(w, standing));
}

Ending process(Worker *w, Node node, Outcome *outcome) {
    Relaxation *r = w->relaxation;
    int size = r->program.size;
    *outcome = (Outcome){0};
    if (closes(w, node.standing.bound)) return OPTIMAL;
    w->closed_bound = lesser(w->closed_bound, w->cutoff); // for what tightening removes
    copy_box(w->box, w->inherited, size);
    Ending ending = evaluate(w, &node, 1);
    copy_box(w->box, box_of(r), size);
    if (ending == OPTIMAL && w->tree->is_convex) ending = converge(w, &node.standing);
    if (ending >= STOPPED) return ending;
    Standing standing = node.standing;
    if (closes(w, standing.bound)) return OPTIMAL;
    int count = 0;
    if (ending == OPTIMAL) {
        bool is_rounded = take_solution(w, true);
        keep_sample(w);
        if (w->tree->aim != PROOF) return dive(w, standing, outcome);
        if (!(is_rounded && w->is_whole && w->tree->is_convex)) count = propose(w, standing);
        if (is_rounded && !count) { // the sample should close the children, once it is checked
            take_solution(w, false);
            count = propose(w, standing);
        }
        if (standing.stalls >= STUCK && has_run_away(w)) count = 0;
        const Term *product = vanishing_product(w);
        if (product) split_at_zero(w, product, standing, outcome);
        if (outcome->count) return OPTIMAL;
    }
    if (!count) {
        add_child(outcome, standing, NO_COLUMN, (Range){0, 0});
        outcome->referred = true;
        return OPTIMAL;
    }
    standing.blind_splits = 0;
    bool is_watched = has_witness(w, w->box), is_empty = !use_duals(w);
    if (is_watched) follow_witness(w, DUALS, w->box, is_empty ? INF : -INF);
    if (is_empty) return OPTIMAL;
    if (narrowing(w) < AS_GOOD_AS_A_SPLIT) return branch(w, standing, count, outcome);
    add_child(outcome, standing, w->splits[0].column, range_of(w->box, w->splits[0].column));
    return OPTIMAL;
}
