"""Drops the flows that a best point can do without, as a network has many equally good designs."""

from dataclasses import replace

import numpy as np

from loa.arrays import Floats, Ints, Mask
from loa.problem.problem import Problem
from loa.reading.points import Points
from loa.search.local.search import LocalSearch
from loa.search.run import Run
from loa.search.state import SearchState

SHARE, LEAST_WORK = 0.05, 0.05  # it may take that share of the run's work, or that much
RADII = 0.01, 0.5  # of the descents that try to do without some flows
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
        trial = SearchState(state.gap, state.abs_gap, state.check)
        narrowed = problem.fixing(flows[closed], np.zeros(closed.sum()))
        search = LocalSearch(narrowed, replace(run, state=trial), finishes=False)
        box = search.propagator.tighten(*narrowed.box, rounds=5)
        for radius in RADII:
            if box and trial.primal_bound > ceiling:
                search.descend(narrowed.complete(np.clip(start, *box)), radius)
        trial.dual_bound = state.dual_bound
        if trial.primal_bound <= ceiling and (trial.closed or not state.closed):
            state.incumbent, state.primal_bound = trial.incumbent, trial.primal_bound
        return state.best_in(problem)

    x = state.best_in(problem)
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
