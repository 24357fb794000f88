"""Telling an unbounded problem from one whose relaxation alone is."""

import numpy as np

from loa.arrays import Floats, Ints, Mask
from loa.backends.highs import LinearProgram
from loa.problem.linear import ONE
from loa.problem.problem import NEW, Problem
from loa.problem.sides import Sides
from loa.search.run import Run
from loa.tolerances import OUTWARD, RAY_DESCENT


def linear_ray(problem: Problem, run: Run) -> Floats | None:
    """A direction in which every feasible point improves for ever. It moves only linear columns."""
    terms, rows = problem.terms, problem.rows
    lower = np.where(problem.lower == -np.inf, -1.0, 0.0)
    upper = np.where(problem.upper == np.inf, 1.0, 0.0)
    undecided = np.flatnonzero(problem.lower[problem.columns.switch] < 0.5)
    for index in (terms.result, terms.arguments, undecided, [ONE]):
        lower[index] = upper[index] = 0.0
    cone = rows.with_sides(*(np.where(np.isinf(s), s, 0.0) for s in (rows.lower, rows.upper)))
    if (ray := run.simplex.solve(LinearProgram(problem.cost, lower, upper, cone)).x) is None:
        return None
    sizes = cone.sum(np.abs(cone.value * ray[cone.column]))
    improves = problem.cost @ ray < -RAY_DESCENT * (np.abs(problem.cost) @ np.abs(ray))
    return ray if improves and (cone.violation(ray) <= OUTWARD * sizes).all() else None


def unbounded_columns(problem: Problem, sides: Sides) -> list[int]:
    """Original columns with no finite range that keep some term from being estimated."""
    found = []
    for which in (sides.nonconvex, sides.under | sides.over):
        found += unbounded_factors(problem, which)
        found += _unbounded(problem, problem.terms.result[which])
    return found


def unbounded_factors(problem: Problem, which: Mask) -> list[int]:
    return _unbounded(problem, np.append(problem.terms.left[which], problem.terms.right[which]))


def _unbounded(problem: Problem, columns: Ints) -> list[int]:
    origin = problem.columns.origin[columns[np.isinf(problem.upper - problem.lower)[columns]]]
    return [int(j) for j in origin if j != NEW]
