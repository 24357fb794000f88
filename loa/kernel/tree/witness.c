// The tree's part of the debug mode that `loa/problem/witness.py` describes.
#include "tree.h"

static bool is_within(const Worker *w, Box box, double tolerance) {
    const double *x = w->tree->witness;
    for (int j = 0; j < w->relaxation->program.size; j++)
        if (greater(box.lower[j] - x[j], x[j] - box.upper[j]) > tolerance * (fabs(x[j]) + 1e-3))
            return false;
    return true;
}

// Its cost, raised by that share of its parts.
static double cost_of(const Worker *w, double tolerance) {
    const Problem *problem = w->relaxation->problem;
    double cost = 1e-3 * tolerance;
    for (int j = 0; j < problem->size; j++) {
        double part = problem->cost[j] * w->tree->witness[j];
        cost += part + tolerance * fabs(part);
    }
    return cost;
}

bool has_witness(const Worker *w, Box box) {
    return w->tree->witness && cost_of(w, TOL_WITNESS_INSIDE) < w->cutoff &&
           is_within(w, box, TOL_WITNESS_INSIDE);
}

static bool keeps(const Worker *w, Box box, double bound) {
    return bound <= cost_of(w, TOL_WITNESS_OUTSIDE) && is_within(w, box, TOL_WITNESS_OUTSIDE);
}

static void report(Worker *w, NodeStep step, bool is_kept) {
    Tree *tree = w->tree;
    lock(&tree->lock);
    tree->witnessed += is_kept;
    if (!is_kept && !tree->fault) tree->fault = (int)step;
    unlock(&tree->lock);
}

void follow_witness(Worker *w, NodeStep step, Box box, double bound) {
    report(w, step, keeps(w, box, bound));
}

void follow_children(Worker *w, const Outcome *outcome) {
    Box box = box_of(w->relaxation);
    bool is_kept = false;
    for (const Node *child = outcome->children; child < outcome->children + outcome->count;
         child++) {
        copy_box(box, w->box, w->relaxation->program.size);
        restrict_to(box, child);
        is_kept |= keeps(w, box, child->standing.bound);
    }
    report(w, SPLIT, is_kept);
}

// Python owns the point.
EXPORT void loa_tree_watch(Tree *tree, const double *point) { tree->witness = point; }
