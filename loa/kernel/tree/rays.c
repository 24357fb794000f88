// Rays in the tree. A ray is the range of a continuous factor that has no end.
#include "tree.h"

static const double REACH = 1e3;   // times its first start: how far propagation may push a ray
static const double NARROW = 1e-3; // of its first range: a factor that stands in for no ray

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
void keep_rays(const Worker *w, Box before, Box box) {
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

// Whether splits have driven a factor with no end out to where no point can be checked.
bool has_run_away(const Worker *w) {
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
int spare_rays(Worker *w, int count) {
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
