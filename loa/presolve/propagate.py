"""Feasibility-based bound tightening (FBBT) over rows and terms, and reduced-cost tightening."""

import math
from collections.abc import Sequence
from ctypes import POINTER, c_double, c_int, c_void_p

import numpy as np

from loa.arrays import Box, Floats, Ints, Mask
from loa.backends.lp import LpSolution
from loa.kernel import structs
from loa.kernel.library import Doubles, Handle, function
from loa.problem import witness
from loa.problem.native import native_problem
from loa.problem.problem import Problem
from loa.tolerances import CROSSING

_new = function("propagator_new", c_void_p, POINTER(structs.Problem))
_free = function("propagator_free", None, c_void_p)
_propagate = function(
    "propagate", c_int, c_void_p, Doubles, Doubles, c_double, c_int, c_double, c_int
)
_sweep = function("sweep", None, c_void_p, Doubles, Doubles, c_void_p)
_by_reduced_costs = function("by_reduced_costs", None, c_int, Doubles, Doubles, Doubles, c_double)

EVERY_COLUMN = -1


def crossed(lower: Floats, upper: Floats) -> Mask:
    size = np.minimum(np.abs(lower), np.abs(upper))
    return (lower > upper + CROSSING * (1 + size)) | (lower == np.inf) | (upper == -np.inf)


def uncrossed(lower: Floats, upper: Floats, before: Box) -> Box:
    """Bounds that cross within the tolerance meet at a point of the box they came from."""
    over = lower > upper
    if not over.any():
        return lower, upper
    point = np.clip((lower + upper) / 2, *before)
    return np.where(over, point, lower), np.where(over, point, upper)


def shrunk(before: Box, after: Box, share: float) -> bool:
    """Whether some range lost that share of its width, or some bound became finite."""
    old, new = before[1] - before[0], after[1] - after[0]
    if (new < (1 - share) * old - 1e-9).any():
        return True
    if old.max() < np.inf:
        return False
    return any((np.isinf(a) & np.isfinite(b)).any() for a, b in zip(before, after, strict=True))


def by_reduced_costs(solution: LpSolution, lower: Floats, upper: Floats, cutoff: float) -> Box:
    """No column may leave its bound by more than the gap to the cutoff pays for."""
    lower, upper, gap = lower.astype(float), upper.astype(float), cutoff - solution.dual_bound
    if solution.reduced_costs is not None and math.isfinite(gap):
        _by_reduced_costs(len(lower), lower, upper, solution.reduced_costs, gap)
    return lower, upper


class Propagator:
    """Runs FBBT on any box of one problem."""

    def __init__(self, problem: Problem) -> None:
        self._problem, native = problem, native_problem(problem)
        self.handle = Handle(_new(native), _free, native)

    def tighten(
        self,
        lower: Floats,
        upper: Floats,
        cutoff: float = math.inf,
        rounds: int = 20,
        share: float = 1e-3,
        changed: int = EVERY_COLUMN,
    ) -> Box | None:
        """A box that keeps every feasible point below the cutoff, or None if there is none.

        It starts from the `changed` column, and goes on from those that lose a `share` of their
        range. In one round a change passes through a term and a row.
        """
        box = lower.astype(float), upper.astype(float)
        left = box if _propagate(self.handle, *box, cutoff, 2 * rounds, share, changed) else None
        witness.follow("FBBT", self._problem, (lower, upper), left, cutoff)
        return left

    def fixing(
        self, box: Box, columns: Ints, values: Floats | float, rounds: int = 5, share: float = 1e-3
    ) -> Box | None:
        """What is left of the box with these columns fixed."""
        lower, upper = np.array(box)
        lower[columns] = upper[columns] = values
        return self.tighten(lower, upper, rounds=rounds, share=share)

    def sweep(self, lower: Floats, upper: Floats, held: Sequence[Mask]) -> Box:
        """One round, whose bounds may cross. The `held` lower and upper ones move only to do so."""
        lower, upper = lower.astype(float), upper.astype(float)
        ends = (held[0] + 2 * held[1]).astype(np.int8)
        _sweep(self.handle, lower, upper, ends.ctypes.data)
        return lower, upper
