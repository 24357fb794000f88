"""Bound contraction by LP (Zamora and Grossmann 1999), and by reduced costs."""

import math

import numpy as np

from loa.arrays import Floats, Ints
from loa.backends.highs import LinearProgram
from loa.backends.lp import LpSolution, Simplex
from loa.tighten.propagate import Box, crossed, uncrossed
from loa.tolerances import FAR, LP_FEASIBILITY


def by_reduced_costs(solution: LpSolution, lower: Floats, upper: Floats, cutoff: float) -> Box:
    """No column may leave its bound by more than the gap to the cutoff pays for."""
    reduced = solution.reduced_costs
    if reduced is None or not math.isfinite(cutoff - solution.dual_bound):
        return lower, upper
    step = (cutoff - solution.dual_bound) * (1 + LP_FEASIBILITY) / np.abs(reduced)
    return (
        np.where((reduced < 0) & (upper < FAR), np.fmax(lower, upper - step), lower),
        np.where((reduced > 0) & (lower > -FAR), np.fmin(upper, lower + step), upper),
    )


def contract(
    simplex: Simplex,
    program: LinearProgram,
    columns: Ints,
    cutoff: float,
    work: float = math.inf,
    basis: object = None,
) -> Box | None:
    """Minimise and maximise each column below the cutoff. None if nothing is below it."""
    solution = simplex.solve(program, basis)
    if solution.bound >= cutoff:
        return None
    if cutoff < math.inf:
        simplex.limit_cost(cutoff)
    ends = np.concatenate([program.lower[columns], -program.upper[columns]])
    column, sign = np.tile(columns, 2), np.repeat([1.0, -1.0], len(columns))
    width = np.tile((program.upper - program.lower)[columns], 2)
    width = np.where(np.isfinite(width), width, 1.0)
    waiting, stop = width > 0, simplex.clock.work + work
    distance = np.zeros(len(ends))
    while simplex.clock.work < stop:
        if solution.x is not None:
            # A bound that some solution already touches cannot move.
            distance = (sign * solution.x[column] - ends) / width
            waiting &= distance > 1e-3
        if not waiting.any():
            break
        candidates = np.flatnonzero(waiting)
        nearest = candidates[np.argmin(distance[candidates])]  # the fewest pivots away
        waiting[nearest] = False
        cost = np.zeros(len(program.cost))
        cost[column[nearest]] = sign[nearest]
        solution = simplex.solve_for(cost)
        if solution.bound == math.inf:
            return None
        ends[nearest] = max(ends[nearest], solution.bound)
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[columns], upper[columns] = ends[: len(columns)], 0.0 - ends[len(columns) :]
    if crossed(lower, upper).any():
        return None
    return uncrossed(lower, upper, (program.lower, program.upper))
