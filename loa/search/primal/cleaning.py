"""Cleans a point up before the check rejects it.

The check judges a row by the size of its own parts, so the 1e-13 that a solver leaves in an idle
flow is a whole miss of that flow's balance.
"""

from collections.abc import Iterator

import numpy as np

from loa.arrays import Floats
from loa.backends.lp import Simplex
from loa.clock import Clock
from loa.problem.problem import Problem
from loa.reading.points import Points
from loa.search.primal.repair import Nudger, repair

NOISE = 1e-11  # of a column's size: what an LP or presolve may leave of 0
TRICKLE = 1e-7  # and what Ipopt may


class Cleaner:
    def __init__(self, points: Points, problem: Problem, clock: Clock) -> None:
        self._check, self._problem, self._clock = points.objective, problem, clock
        self._has_edges = bool(points.reading.gdp.edges)
        self.nudger = Nudger(problem, points.reading.gdp.edges, clock, points.objective)
        self._size = np.ones(problem.size)
        self._size[: points.size] = points.sizes.typical
        self._zero = np.zeros(problem.size)  # where each variable is 0
        self._zero[: points.size] = points.in_columns(np.zeros(points.size))
        self._may_be_zero = (problem.lower <= self._zero) & (self._zero <= problem.upper)

    def __call__(self, point: Floats, value: float | None) -> tuple[Floats, float | None]:
        """`value` is the check's. Returns the point that counts, and its value."""
        for candidate in self._candidates(point[: self._problem.size]) if value is None else ():
            if (value := self._check(candidate)) is not None:
                point = candidate
                break
        return self.nudger(point, value) if self._has_edges else (point, value)

    def _candidates(self, x: Floats) -> Iterator[Floats]:
        """The cheapest first."""
        if not np.isfinite(x[self._problem.terms.arguments]).all():
            return
        last = x
        for share in (NOISE, TRICKLE):
            if not np.array_equal(snapped := self._snapped(x, share), last):
                yield (last := snapped)
        simplex = Simplex(self._clock)
        for start in (last, x) if last is not x else (x,):
            if (repaired := repair(self._problem, start, simplex)) is not None:
                yield self._snapped(repaired, 1e-3 * NOISE)
                yield repaired

    def _snapped(self, x: Floats, share: float) -> Floats:
        is_idle = self._may_be_zero & (np.abs(x - self._zero) <= share * self._size)
        return np.where(is_idle, self._zero, x)
