// Violation scores for spatial branching. A column's score is its share in the errors of the
// relaxation, and in what those errors cost by the duals.
#include "tree.h"

static const double INESSENTIAL = 0.03; // how much an error counts that only weakens a cut

typedef struct {
    double plain;  // as a share of the result's first range
    double priced; // what the bound would gain without it, to first order
} Error;

static double kept_share(const Worker *w, int j) {
    Range range = range_of(w->box, j);
    if (!loa_is_splittable(range.low, range.high)) return 0;
    return lesser((range.high - range.low) / w->tree->root_width[j], 1);
}

// Returns the error of a result that these rows estimate, and adds it to the sum.
static Error error_of(const Worker *w, double size, int result, int first_row, int end_row,
                      Error *sum) {
    const Answer *answer = &w->relaxation->lp->answer;
    double price = fabs(answer->reduced_costs[result]);
    for (int i = first_row; i < end_row; i++) price += fabs(answer->duals[i]);
    Error error = {size / w->tree->root_width[result], size * price};
    *sum = (Error){sum->plain + error.plain, sum->priced + error.priced};
    return error;
}

static void add_score(Worker *w, int j, Error error, double share) {
    w->violation[j] += error.plain * share;
    w->price[j] += error.priced * share;
}

// A perspective is exact once its ratio is known, whatever the range of its scale.
static void score_ratios(Worker *w, Error *sum) {
    const Relaxation *r = w->relaxation;
    const Estimators *e = r->estimators;
    for (int p = 0; p < e->parts.count; p++)
        if (e->parts.whole[p] >= e->shapes.count && !r->settled[e->parts.whole[p]])
            w->errors[e->parts.part[p]] *= 1e-3;
    for (int k = 0; k < e->perspective_count; k++) {
        const Curve *curve = r->curves + r->curve_count - e->perspective_count + k;
        int ratio = r->problem->terms[curve->term].left, first = curve->first_row;
        if (r->settled[e->shapes.count + k] || kept_share(w, ratio) == 0) continue;
        double size = lesser(fabs(curve_shortfall(r, curve, w->x)), 1e6);
        add_score(w, ratio, error_of(w, size, curve->result, first, first + curve_rows(curve), sum),
                  1);
    }
}

// Of two factors, the one that has kept more of its range takes more of the error.
static void score_factors(Worker *w, const Term *term, Error error) {
    double left = kept_share(w, term->left);
    double right = term->right == term->left ? 0 : kept_share(w, term->right);
    double wider = greater(greater(left, right), 1e-300);
    add_score(w, term->left, error, left / wider);
    add_score(w, term->right, error, right / wider);
}

// The inputs behind a term take its error too, by the same rule.
static void score_inputs(Worker *w, const Term *term, Error error) {
    const Inputs *inputs = &w->relaxation->estimators->inputs;
    int mask = inputs->count ? inputs->mask[term->left] | inputs->mask[term->right] : 0;
    double widest = 1e-300;
    for (int k = 0; k < inputs->count; k++)
        if (mask >> k & 1) widest = greater(widest, kept_share(w, inputs->column[k]));
    for (int k = 0; k < inputs->count; k++) {
        int j = inputs->column[k];
        if (mask >> k & 1 && j != term->left && j != term->right)
            add_score(w, j, error, kept_share(w, j) / widest);
    }
}

// Whether the solution is on the side of a term that its tangents close in on.
static bool is_for_tangents(const Worker *w, int k, double shortfall) {
    return w->relaxation->estimators->curvature[k] * shortfall > 0;
}

void violation_scores(Worker *w) {
    Relaxation *r = w->relaxation;
    const Problem *problem = r->problem;
    Error sum = {0, 0};
    loa_errors(r, w->x, w->errors);
    CLEAR(w->violation, problem->size);
    CLEAR(w->price, problem->size);
    score_ratios(w, &sum);
    for (int k = 0; k < problem->term_count; k++) {
        const Term *term = &problem->terms[k];
        if (w->errors[k] <= 1e-9 * (1e-2 + fabs(w->x[term->result]))) continue;
        double shortfall = term_value(problem, term, w->x) - w->x[term->result];
        if (!r->estimators->essential[k][shortfall > 0]) w->errors[k] *= INESSENTIAL;
        if ((!w->is_whole || (w->tree->is_convex && !r->moved)) && is_for_tangents(w, k, shortfall))
            continue;
        Error error =
            error_of(w, w->errors[k], term->result, r->first_row[k], r->first_row[k + 1], &sum);
        score_factors(w, term, error);
        score_inputs(w, term, error);
    }
    double plain = sum.plain > 0 ? 0.5 / sum.plain : 0;
    double priced = sum.priced > 0 ? 0.5 / sum.priced : 0;
    for (int j = 0; j < problem->size; j++)
        w->violation[j] = plain * w->violation[j] + priced * w->price[j];
}
