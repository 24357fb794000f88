// What the duals of a node's LP and the cutoff remove from its box.
#include "tree.h"

// Only for columns that a split might take. One that it keeps failing on is tried less often.
static void use_tableau(Worker *w) {
    const Problem *problem = w->relaxation->problem;
    for (int j = 0; j < problem->size; j++) {
        Range range = range_of(w->box, j);
        double margin = 0.1 * (range.high - range.low);
        bool wanted = problem->integer[j] ? !is_near_whole(w->x[j]) : w->violation[j] > 1e-3;
        if (!wanted || !(margin > 0 && margin < INF)) continue;
        if (w->failures[j] > 0.85) {
            w->failures[j] *= 0.99;
            continue;
        }
        Range useful = {range.low + margin, range.high - margin};
        Range found = range_below(w->relaxation->lp, j, w->cutoff, useful);
        w->failures[j] += 0.2 * ((isinf(found.low) && isinf(found.high)) - w->failures[j]);
        narrow(w->propagator, j, found);
    }
}

bool use_duals(Worker *w) {
    const Answer *answer = &w->relaxation->lp->answer;
    double gap = w->cutoff - answer->dual_bound;
    if (!(gap < INF)) return true;
    propagator_begin(w->propagator, w->box);
    for (int j = 0; j < w->relaxation->program.size; j++) {
        Range range = range_of(w->box, j);
        if (fabs(answer->reduced_costs[j]) * (range.high - range.low) > gap)
            narrow(w->propagator, j, by_reduced_cost(range, answer->reduced_costs[j], gap));
    }
    use_tableau(w);
    if (!fbbt(w)) return false;
    keep_rays(w, box_of(w->relaxation), w->box);
    return true;
}

double narrowing(const Worker *w) {
    Box old = box_of(w->relaxation);
    double lost = 0, all = 0;
    for (int j = 0; j < w->relaxation->program.size; j++) {
        double kept = (w->box.upper[j] - w->box.lower[j]) / (old.upper[j] - old.lower[j]);
        all += w->violation[j];
        if (kept < 1) lost += w->violation[j] * (1 - kept);
    }
    return all > 0 ? lost / all : 0;
}
