// Optimisation-based bound tightening (OBBT), which Zamora and Grossmann (1999) call bound
// contraction, and reduced-cost tightening.
#include "relaxation.h"

static const double CREDIT = 3e7; // ticks that a round may take before it has gained anything

// No column may leave its bound by more than the gap to the cutoff pays for.
Range by_reduced_cost(Range range, double reduced_cost, double gap) {
    double step = gap * (1 + TOL_LP_FEASIBILITY) / fabs(reduced_cost);
    if (!(step >= 0)) return range;
    if (reduced_cost < 0 && range.high < TOL_FAR) range.low = greater(range.low, range.high - step);
    if (reduced_cost > 0 && range.low > -TOL_FAR) range.high = lesser(range.high, range.low + step);
    return range;
}

// End `2 k` is the lower bound of the k-th column, and `2 k + 1` its upper bound. The nearest is
// the fewest pivots away. One that a solution touches cannot move, and is struck off as NaN.
static int nearest_end(Relaxation *r, const int *columns, int count, bool has_solution) {
    int nearest = -1;
    for (int end = 0; end < 2 * count; end++) {
        if (isnan(r->distance[end])) continue;
        if (has_solution) {
            Range range = range_of(box_of(r), columns[end / 2]);
            double x = r->lp->answer.x[columns[end / 2]], width = range.high - range.low;
            double distance =
                (end % 2 ? range.high - x : x - range.low) / (width < INF ? width : 1);
            r->distance[end] = distance > 1e-3 ? distance : NAN;
        }
        if (nearest < 0 ? !isnan(r->distance[end]) : r->distance[end] < r->distance[nearest])
            nearest = end;
    }
    add_ticks(r, 6 * count);
    return nearest;
}

// False if the range is left empty. Within the tolerance, its ends meet.
static bool narrow_to(Box box, int j, Range range) {
    Range old = range_of(box, j);
    range = (Range){greater(old.low, range.low), lesser(old.high, range.high)};
    if (crossed(range)) return false;
    if (range.low > range.high)
        range.low = range.high = clip((range.low + range.high) / 2, old.low, old.high);
    box.lower[j] = range.low + 0.0;
    box.upper[j] = range.high + 0.0;
    return true;
}

// `ending` is that of the last LP, which left no solution if it was unbounded.
static Ending tighten_ends(Relaxation *r, const int *columns, int count, Ending ending, Ticks stop,
                           double reward) {
    Answer *answer = &r->lp->answer;
    double *cost = r->scratch;
    CLEAR(cost, r->program.size);
    CLEAR(r->distance, 2 * count);
    double earned = (double)answer->ticks + CREDIT;
    for (int end; answer->ticks < stop && (double)answer->ticks < earned;) {
        if ((end = nearest_end(r, columns, count, ending == OPTIMAL)) < 0) break;
        int j = columns[end / 2];
        r->distance[end] = NAN;
        cost[j] = end % 2 ? -1 : 1;
        ending = loa_lp_solve_for(r->lp, cost);
        cost[j] = 0;
        if (ending == INFEASIBLE || ending >= STOPPED) return ending;
        Range proved = end % 2 ? (Range){-INF, -answer->bound} : (Range){answer->bound, INF};
        double width = r->program.upper[j] - r->program.lower[j];
        if (!narrow_to(box_of(r), j, proved)) return INFEASIBLE;
        double left = r->program.upper[j] - r->program.lower[j];
        if (left < width) earned += reward * (1 - left / width);
    }
    return OPTIMAL;
}

Ending loa_obbt(Relaxation *r, const Host *host, const int *columns, int count, double cutoff,
                Ticks allowed, double reward) {
    Answer *answer = &r->lp->answer;
    double *limit = &r->program.rows.upper[r->program.rows.count - 1];
    Ticks stop = answer->ticks + allowed;
    *limit = cutoff;
    loa_estimate(r);
    Ending ending = loa_lp_solve(r->lp, host, &r->program, cutoff);
    if (answer->bound >= cutoff)
        ending = INFEASIBLE;
    else if (ending < STOPPED)
        ending = tighten_ends(r, columns, count, ending, stop, reward);
    *limit = INF;
    return ending;
}

// Python calls this to tighten a whole box by its reduced costs.
EXPORT void loa_by_reduced_costs(int size, double *lower, double *upper,
                                 const double *reduced_costs, double gap) {
    for (int j = 0; j < size; j++) {
        Range range = by_reduced_cost((Range){lower[j], upper[j]}, reduced_costs[j], gap);
        lower[j] = range.low;
        upper[j] = range.high;
    }
}
