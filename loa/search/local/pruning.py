"""Drops the flows that a best point can do without, as a network has many equally good designs."""

from dataclasses import replace

import numpy as np

from loa.arrays import Floats, Ints, Mask
from loa.problem.problem import Problem
from loa.reading.points import Points
from loa.search.local.search import LocalSearch
from loa.search.run import Run
from loa.search.state import SearchState

SHARE = 0.05  # of the run's work
LEAST_WORK = 0.05
_AS_GOOD = 1e-3  # of the gap
_TRICKLE = 1e-6  # of the largest flow


def prune(points: Points, problem: Problem, flows: Ints, run: Run) -> None:
    """Keep to the start's flows if that is as good. Then close each in turn, smallest first."""
    state, meter = run.state, run.meter
    if state.incumbent is None or state.unbounded:
        return
    ceiling = state.primal_bound + _AS_GOOD * min(state.tolerance, 1e-4 * abs(state.primal_bound))
    zero = points.in_columns(np.zeros(points.size))[flows]
    flows = flows[(zero == 0) & (problem.lower[flows] <= 0)]

    def closed_in(x: Floats) -> Mask:
        return x[flows] <= 1e-9 * problem.upper[flows].clip(max=1.0)

    def attempt(closed: Mask, start: Floats) -> Floats:
        """Returns the best point, which it may have replaced."""
        trial = _without(points, problem, flows[closed], start, ceiling, run)
        kept, was_closed = (state.incumbent, state.primal_bound), state.closed
        if trial.primal_bound <= ceiling:
            state.incumbent, state.primal_bound = trial.incumbent, trial.primal_bound
        if was_closed and not state.closed:
            state.incumbent, state.primal_bound = kept
        assert state.incumbent is not None
        return problem.adopt(state.incumbent)

    x = problem.adopt(state.incumbent)
    if run.hint is not None and (closed_in(run.hint) & ~closed_in(x)).any():
        x = attempt(closed_in(run.hint), np.where(np.isnan(run.hint), x, run.hint))
    # Ipopt leaves a trickle in every idle flow, too many to close one by one.
    amounts = points.unit[flows] * x[flows]
    trickles = amounts <= _TRICKLE * amounts.max(initial=0.0)
    if (trickles & (amounts > 0)).any():
        x = attempt(trickles, x)
    end = meter.work + max(LEAST_WORK, SHARE * meter.work)
    for k in np.argsort(amounts, kind="stable"):
        if meter.work <= end and not closed_in(x)[k]:
            x = attempt(closed_in(x) | (flows == flows[k]), x)


def _without(
    points: Points, problem: Problem, closed: Ints, x: Floats, ceiling: float, run: Run
) -> SearchState:
    """The state of a descent from x with these columns at 0."""
    trial = SearchState(points.objective, run.state.gap, run.state.abs_gap)
    trial.clean = run.state.clean
    narrowed = problem.fixing(closed, np.zeros(len(closed)))
    search = LocalSearch(narrowed, replace(run, state=trial), finishes=False)
    if box := search.propagator.tighten(narrowed.lower, narrowed.upper, rounds=5):
        for radius in (0.01, 0.5):
            if trial.primal_bound > ceiling:
                search.descend(narrowed.complete(np.clip(x, *box)), radius)
    return trial
