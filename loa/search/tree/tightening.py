"""Smaller boxes for a root: by OBBT, and by the growth of the cost. None holds nothing better."""

import numpy as np

from loa.arrays import Box, Ints
from loa.backends.lp import LpSolution
from loa.presolve.growth import bounded_by_growth
from loa.presolve.propagate import Propagator, by_reduced_costs, shrunk
from loa.problem import witness
from loa.problem.problem import Problem
from loa.relaxations.relaxation import Relaxation, WarmStart
from loa.search.run import Run
from loa.search.tuning import OBBT_LONGEST
from loa.tolerances import FAR, LP_MARGIN

SolvedLp = tuple[Relaxation, WarmStart, LpSolution]


def by_obbt(problem: Problem, lp: SolvedLp, columns: Ints, worth: float, run: Run) -> Box | None:
    """It ends early where it gains too slowly to remove all of the ranges for `worth` of work."""
    (relaxation, start, solution), cutoff = lp, run.state.cutoff
    propagator, before = Propagator(problem), problem.box
    priced = by_reduced_costs(solution, *before, cutoff)
    witness.follow("tightening by reduced costs", problem, before, priced, cutoff)
    box = propagator.tighten(*priced, cutoff)
    if box is not None and len(columns):
        with run.simplex.host.giving_way(run.give_way):
            limits = OBBT_LONGEST, worth / len(columns)
            inner = relaxation.obbt(run.simplex, box, start, columns, cutoff, *limits)
        if inner is not None and has_rays(problem):
            inner = _keeping_rays(box, _with_margin(box, inner))
        box = inner and propagator.tighten(*inner, cutoff)
    return _keeping_rays(before, box) if box and has_rays(problem) else box


def by_growth(problem: Problem, run: Run) -> Box | None:
    propagator, cutoff = Propagator(problem), run.state.cutoff
    if (box := propagator.tighten(*problem.box, cutoff)) is None:
        return None
    box = _keeping_rays(problem.box, box)
    grown = bounded_by_growth(problem.within(*box), cutoff, run.meter)
    return propagator.tighten(*grown, cutoff) if shrunk(box, grown, 0.0) else problem.box


def has_rays(problem: Problem) -> bool:
    factors = problem.terms.take(problem.terms.products).arguments
    return bool(np.isinf(problem.upper - problem.lower)[factors].any())


def _with_margin(before: Box, after: Box) -> Box:
    """An LP forgives rounding on a ray, and a flow of at least 1e-15 would dictate its quality."""
    size = (before[1] - before[0]).clip(max=1.0)
    lower = np.fmax(before[0], after[0] - LP_MARGIN * (size + np.abs(after[0])))
    return lower, np.fmin(before[1], after[1] + LP_MARGIN * (size + np.abs(after[1])))


def _keeping_rays(before: Box, after: Box) -> Box:
    """The new box, less ends so far out on a ray that the LP would lose the loads in rounding."""
    endless = np.isinf(before[1] - before[0]) & (after[1] - after[0] > FAR)
    lower, upper = np.where(endless & (np.abs(after) > FAR), before, after)
    return lower, upper
