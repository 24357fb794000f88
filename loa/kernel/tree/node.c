// The work on one node: propagation, its LP, reduced costs, and the choice of its children.
#include "tree.h"

enum {
    STUCK = 8,        // stalls, after which a factor that has run away is referred to Python
    RELIABLE = 3,     // trials of each side, after which a column's pseudocosts are believed
    MOST_ROUNDS = 30, // of tangents at one node
    LOOKAHEAD = 4,    // candidates in a row that may fail to beat the best split
};
static const double REACH = 1e3; // times its first start: how far propagation may push a ray
static const double NARROW =
    1e-3; // of its first range: a factor that no longer stands in for a ray

static bool closes(Worker *w, double bound) {
    if (bound < w->cutoff) return false;
    w->closed_bound = lesser(w->closed_bound, bound);
    return true;
}

// A ray is the range of a continuous factor that has no end.
static bool is_ray(const Worker *w, Box box, int j) {
    return isinf(box.upper[j] - box.lower[j]) && !w->relaxation->problem->integer[j];
}

static bool has_rays(const Worker *w, Box box) {
    const Problem *problem = w->relaxation->problem;
    for (const Term *term = problem->terms; term < problem->terms + problem->term_count; term++)
        if (term->kind == PRODUCT && (is_ray(w, box, term->left) || is_ray(w, box, term->right)))
            return true;
    return false;
}

// Round a recycle, propagation can push a ray out for ever, or give it an end so far away that the
// LP loses the loads in rounding. Such an end goes back towards where it was `before`.
static void keep_rays(const Worker *w, Box before, Box box) {
    if (!has_rays(w, before)) return;
    for (int j = 0; j < w->relaxation->program.size; j++) {
        if (!is_ray(w, before, j) || greater(-box.lower[j], box.upper[j]) < TOL_FAR) continue;
        Range root = range_of(w->tree->root, j);
        double reach = REACH * (1 + greater(greater(root.low, -root.high), 0));
        box.lower[j] = box.lower[j] < -TOL_FAR
                           ? before.lower[j]
                           : lesser(box.lower[j], greater(before.lower[j], reach));
        box.upper[j] = box.upper[j] > TOL_FAR
                           ? before.upper[j]
                           : greater(box.upper[j], lesser(before.upper[j], -reach));
    }
}

static bool tighten(Worker *w) { return propagate(w->propagator, w->cutoff, 20); }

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
    bool is_empty = !(tighten(w) && use_conflicts(w) && tighten(w));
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
        if (problem->integer[j] && fabs(x[j] - floor(x[j] + 0.5)) > TOL_INTEGRALITY) return false;
    return true;
}

// A whole solution of a convex problem needs tangents, not splits (Quesada and Grossmann 1992).
static Ending converge(Worker *w, Standing *standing) {
    Relaxation *r = w->relaxation;
    const Answer *answer = &r->lp->answer;
    for (int round = 0; round < MOST_ROUNDS && standing->bound < w->cutoff; round++) {
        if (!is_whole(w, answer->x) || !r->has_moved) break;
        Ending ending = loa_relax(r, w->host, w->cutoff, 1);
        if (ending < STOPPED) standing->bound = greater(standing->bound, answer->bound);
        if (ending != OPTIMAL) return ending;
    }
    return OPTIMAL;
}

// The heuristics get the batch's first whole solution, or else its first.
static void keep_sample(Worker *w) {
    enum { FRACTIONAL = 1, WHOLE = 2 };
    if (w->has_sample == WHOLE) return;
    int kind = w->is_whole ? WHOLE : FRACTIONAL;
    if (kind == w->has_sample) return;
    w->has_sample = kind;
    COPY(w->sample, w->x, w->relaxation->program.size);
    copy_box(w->sample_box, w->box, w->relaxation->program.size);
}

// Whether splits have driven a factor with no end out to where no point can be checked.
static bool has_run_away(const Worker *w) {
    const Problem *problem = w->relaxation->problem;
    Box root = w->tree->root;
    for (const Term *term = problem->terms; term < problem->terms + problem->term_count; term++) {
        bool distant = false, endless = false;
        for (int k = 0, j = term->left; k < 2; k++, j = term->right) {
            distant |= greater(w->box.lower[j], -w->box.upper[j]) >= TOL_FARTHEST &&
                       greater(root.lower[j], -root.upper[j]) < TOL_FARTHEST;
            endless |= isinf(root.upper[j] - root.lower[j]);
        }
        if (distant && endless) return true;
    }
    return false;
}

static bool use_reduced_costs(Worker *w) {
    const Answer *answer = &w->relaxation->lp->answer;
    double gap = w->cutoff - answer->dual_bound;
    if (!(gap < INF)) return true;
    propagator_begin(w->propagator, w->box);
    for (int j = 0; j < w->relaxation->program.size; j++) {
        Range range = range_of(w->box, j);
        if (fabs(answer->reduced_costs[j]) * (range.high - range.low) > gap)
            narrow(w->propagator, j, by_reduced_cost(range, answer->reduced_costs[j], gap));
    }
    if (!tighten(w)) return false;
    keep_rays(w, box_of(w->relaxation), w->box);
    return true;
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

// The bounded factor that is worth splitting in the ray's most violated product, or else the ray.
static int partner_of(const Worker *w, int ray) {
    const Problem *problem = w->relaxation->problem;
    int partner = ray;
    double most = 0;
    for (int k = 0; k < problem->term_count; k++) {
        const Term *term = &problem->terms[k];
        if (term->left != ray && term->right != ray) continue;
        int j = term->left + term->right - ray;
        double share = (w->box.upper[j] - w->box.lower[j]) / w->tree->root_width[j];
        if (share < NARROW || share == INF || problem->integer[j] || !(w->violation[j] > 0))
            continue;
        if (w->errors[k] * share > most) partner = j, most = w->errors[k] * share;
    }
    return partner;
}

// Splitting a ray leaves a ray, while splitting its partner narrows the product all along it.
static int spare_rays(Worker *w, int count) {
    int kept = 0;
    for (int k = 0; k < count; k++) {
        Split split = w->splits[k];
        int j = is_ray(w, w->box, split.column) ? partner_of(w, split.column) : split.column;
        if (j != split.column) {
            split.column = j;
            split.size[0] = split.size[1] = w->violation[j];
            split.below = split.above =
                loa_split_point(false, w->x[j], w->box.lower[j], w->box.upper[j]);
        }
        bool is_new = true;
        for (int other = 0; other < kept; other++) is_new &= w->splits[other].column != j;
        if (is_new) w->splits[kept++] = split;
    }
    return kept;
}

static void split_at_zero(const Worker *w, const Term *product, Standing standing,
                          Outcome *outcome) {
    for (int k = 0, j = product->left; k < 2; k++, j = product->right)
        if (w->box.lower[j] <= 0 && w->box.upper[j] >= 0)
            add_child(outcome, standing, j, (Range){0, 0});
}

Ending process(Worker *w, Node node, Outcome *outcome) {
    Relaxation *r = w->relaxation;
    int size = r->program.size;
    *outcome = (Outcome){0};
    if (closes(w, node.standing.bound)) return OPTIMAL;
    w->closed_bound = lesser(w->closed_bound, w->cutoff); // for what tightening removes
    copy_box(w->box, w->inherited, size);
    Ending ending = evaluate(w, &node, 1);
    if (ending == OPTIMAL && w->tree->is_convex) ending = converge(w, &node.standing);
    if (ending >= STOPPED) return ending;
    Standing standing = node.standing;
    if (closes(w, standing.bound)) return OPTIMAL;
    copy_box(w->box, box_of(r), size);
    int count = 0;
    if (ending == OPTIMAL) {
        COPY(w->x, r->lp->answer.x, size);
        w->is_whole = is_whole(w, w->x);
        keep_sample(w);
        count = spare_rays(w, find_splits(w, standing));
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
    return use_reduced_costs(w) ? branch(w, standing, count, outcome) : OPTIMAL;
}
