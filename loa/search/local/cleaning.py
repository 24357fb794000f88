"""Cleans a point up before the check rejects it, or where its miss may be what makes it good.

The check judges a row by the size of its own parts, so the 1e-13 that a solver leaves in an idle
flow is a whole miss of that flow's balance.
"""

from collections.abc import Iterator

import numpy as np

from loa.arrays import Floats
from loa.meter import Meter
from loa.problem.problem import Problem
from loa.reading.points import Points
from loa.search.local.repair import LARGE, Nudger, repairs
from loa.search.state import explained
from loa.tolerances import ROW_ROUNDING, WORTH_OF_A_MISS

NOISE = 1e-11  # of a column's size: what an LP or presolve may leave of 0
TRICKLE = 1e-7  # and what Ipopt may


class Cleaner:
    def __init__(self, points: Points, problem: Problem, meter: Meter) -> None:
        self._points, self._problem, self._meter = points, problem, meter
        self._has_edges, self._abs_gap = bool(points.reading.gdp.edges), points.abs_gap(None)
        self.nudger = Nudger(problem, points.reading.gdp.edges, meter, points.objective)
        copies = 0, problem.size - points.size
        self._size = np.pad(points.sizes.typical, copies, constant_values=1.0)
        self._zero = np.pad(points.in_columns(np.zeros(points.size)), copies)  # in the user's units
        self._may_be_zero = (problem.lower <= self._zero) & (self._zero <= problem.upper)

    def __call__(self, point: Floats, claimed: float | None) -> tuple[Floats, float | None]:
        """Returns the point that counts, and its value if the check accepts it."""
        x = point[: self._problem.size]
        x, value = self._first_passing(self._candidates(x)) or (x, None)
        if value is not None and self._may_buy(x, value):
            x, value = self._first_passing(self._repaired(x)) or (x, value)
        x, value = self.nudger(x, value) if self._has_edges else (x, value)
        if value is not None and claimed is not None and claimed - value > explained(value):
            return x, None  # the model's own arithmetic owes this gain to rounding
        return x, value

    def _first_passing(self, candidates: Iterator[Floats]) -> tuple[Floats, float] | None:
        check = self._points.objective
        return next(((x, value) for x in candidates if (value := check(x)) is not None), None)

    def _candidates(self, x: Floats) -> Iterator[Floats]:
        """The likeliest and cheapest first."""
        yield (last := self._points.with_exact_objective(self._snapped(x, NOISE)))
        if not np.array_equal(last, x):
            yield x
        if not np.isfinite(x[self._problem.terms.arguments]).all():
            return
        for snapped in (self._drained(x), self._snapped(x, TRICKLE)):
            if not (np.array_equal(snapped, last) or snapped is x):
                yield (last := snapped)
        starts = (x, last) if self._problem.entries >= LARGE else (last, x)
        for start in starts if not np.array_equal(last, x) else (x,):
            yield from self._repaired(start)

    def _repaired(self, x: Floats) -> Iterator[Floats]:
        for repaired in repairs(self._problem, x, self._meter):
            for tidy in (self._snapped(repaired, 1e-3 * NOISE), self._drained(repaired)):
                if not np.array_equal(tidy, repaired):
                    yield tidy
            yield repaired

    def _drained(self, x: Floats) -> Floats:
        """Without the trickles that alone make up a row and miss it, nor those that follow."""
        problem, rows, terms = self._problem, self._problem.rows, self._problem.terms
        is_tiny = self._may_be_zero & (np.abs(x - self._zero) <= TRICKLE * self._size.clip(max=10))
        while True:
            whole = problem.complete(x)
            part, idle = np.abs(rows.value * whole[rows.column]), np.zeros(len(x), dtype=bool)
            is_missed = rows.violation(whole) > TRICKLE * rows.largest(part)
            is_missed &= rows.largest(part * ~is_tiny[rows.column]) == 0
            idle[rows.column[is_missed[rows.row]]] = True
            idle[terms.take(idle[terms.result]).arguments] = True
            if not (idle := idle & is_tiny & (x != self._zero)).any():
                return x
            x = np.where(idle, self._zero, x)

    def _snapped(self, x: Floats, share: float) -> Floats:
        is_idle = self._may_be_zero & (np.abs(x - self._zero) <= share * self._size)
        return np.where(is_idle, self._zero, x)

    def _may_buy(self, x: Floats, value: float) -> bool:
        """Whether mending the rows could cost much, if the dearest column of each had to do it."""
        problem, rows, x = self._problem, self._problem.rows, self._problem.complete(x)
        gross, weight = rows.sum(np.abs(rows.value * x[rows.column])), np.abs(rows.value)
        miss = (rows.violation(x) - ROW_ROUNDING * gross).clip(min=0.0)
        can_mend = ((problem.lower < problem.upper) & ~problem.columns.integer)[rows.column]
        can_mend &= weight > ROW_ROUNDING * rows.largest(weight)[rows.row]
        # A column with no cost of its own is taken to matter as much as the whole objective.
        whole = np.abs(problem.cost * x)[1:].sum() / np.maximum(np.abs(x), self._size)
        price = np.maximum(np.abs(problem.cost), whole)[rows.column] / weight
        price = rows.largest(np.where(can_mend, price, 0.0))
        return bool(miss @ price > WORTH_OF_A_MISS * abs(value) + self._abs_gap)
