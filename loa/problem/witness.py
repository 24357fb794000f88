"""A debug mode: a known feasible point, the witness, is carried through a solve.

Each step that narrows a problem reports here. One that had the witness before and has lost it
afterwards is at fault. With no witness, which is always so for users, a report does nothing.
"""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from loa.arrays import Floats
from loa.problem.problem import NEW, Problem
from loa.problem.rows import Rows
from loa.tolerances import NEGLIGIBLE, WITNESS_INSIDE, WITNESS_OUTSIDE

Box = tuple[Floats, Floats]


@dataclass
class Witness:
    point: Floats  # in the columns of the problem as first built
    fault: str | None = None  # the first step that removed it, and how
    passed: Counter[str] = field(default_factory=Counter)  # how often each step kept it

    def inside(self, problem: Problem, cutoff: float = math.inf) -> Floats | None:
        """In the problem's columns, if it is a point of that problem below the cutoff."""
        if not 0 < problem.columns.origin.max() < len(self.point):  # it has columns of its own
            return None
        x = self._adopted(problem, (problem.lower, problem.upper))
        if np.isnan(x).any():  # it is free, as the concentration of a stream with no flow is
            x = problem.complete(np.nan_to_num(x))
        is_cheap = problem.cost @ x < cutoff - WITNESS_INSIDE * np.abs(problem.cost * x).sum()
        return x if is_cheap and _worst_miss(problem, x)[0] <= WITNESS_INSIDE else None

    def check(self, step: str, after: Problem | None, fixings: Box | None = None) -> None:
        """The witness takes the values of the columns that are fixed in `fixings`."""
        if after is None:
            return self.report(step, "it finds no point")
        miss, place = _worst_miss(after, self._adopted(after, fixings))
        self.report(step, f"it misses {place} by {miss:.3g}" if miss > WITNESS_OUTSIDE else None)

    def carry(
        self, step: str, before: Problem, x: Floats, after: Problem | None, chooses: bool
    ) -> None:
        """Through a step that may change the columns. x is the witness in those of `before`."""
        point, origin = self.point.copy(), before.columns.origin
        point[origin[origin != NEW]] = x[origin != NEW]
        moved = Witness(point, passed=self.passed)
        moved.check(step, after, (after.lower, after.upper) if after and chooses else None)
        self.fault = self.fault or moved.fault

    def check_lp(self, step: str, x: Floats, rows: Rows, cost: Floats, bound: float) -> None:
        misses = _row_misses(rows, x)
        if misses.max(initial=0.0) > WITNESS_OUTSIDE:
            return self.report(step, f"it misses row {misses.argmax()} by {misses.max():.3g}")
        is_past = bound > cost @ x + WITNESS_OUTSIDE * (np.abs(cost * x).sum() + 1e-3)
        self.report(step, f"its bound {bound!r} is above {cost @ x!r}" if is_past else None)

    def report(self, step: str, fault: str | None) -> None:
        if fault is None:
            self.passed[step] += 1
        elif self.fault is None:
            self.fault = f"{step}: {fault}"

    def _adopted(self, problem: Problem, fixings: Box | None) -> Floats:
        with np.errstate(all="ignore"):
            x = _solved(problem, problem.adopt(self.point))
        return x if fixings is None else np.where(fixings[0] == fixings[1], fixings[0], x)


active: Witness | None = None


def follow(
    step: str, problem: Problem, before: Box, after: Box | None, cutoff: float = math.inf
) -> None:
    """For a step that narrows a box."""
    if active is not None and active.inside(problem.within(*before), cutoff) is not None:
        active.check(step, after and problem.within(*after), before)


def follow_problem(
    step: str, before: Problem, after: Problem | None, chooses: bool = False
) -> None:
    """If the step `chooses` among equally good points, the witness moves to what it has fixed."""
    if active is not None and (x := active.inside(before)) is not None:
        active.carry(step, before, x, after, chooses)


def _solved(problem: Problem, x: Floats) -> Floats:
    """With the columns that presolve has made, and that no term defines any more."""
    rows, result = problem.rows, problem.terms.result
    rows = rows.take(rows.upper - rows.lower <= NEGLIGIBLE)
    missing = math.inf
    while 0 < (now := np.isnan(x).sum()) < missing:
        is_open, missing = np.isnan(x[rows.column]), now
        rest = (rows.lower + rows.upper) / 2 - rows.times(np.nan_to_num(x))
        last = is_open & (rows.sum(is_open) == 1)[rows.row]
        x[rows.column[last]] = rest[rows.row[last]] / rows.value[last]
        x[result] = np.where(np.isnan(x[result]), problem.terms.values(x), x[result])
    return x


def _row_misses(rows: Rows, x: Floats) -> Floats:
    weight = np.abs(rows.value)
    size = rows.sum(weight * (np.abs(x[rows.column]) + 1e-3))
    return rows.violation(x) / np.where(size == 0, 1.0, size)


def _worst_miss(problem: Problem, x: Floats) -> tuple[float, str]:
    """As a share of the size of what is missed, and where. A column with no value misses none."""
    size, result = np.abs(x) + 1e-3, problem.terms.result
    with np.errstate(all="ignore"):
        misses = {
            "a bound of column": np.maximum(problem.lower - x, x - problem.upper) / size,
            "row": _row_misses(problem.rows, x),
            "term": np.abs(problem.terms.values(x) - x[result]) / size[result],
        }
    found = ((np.nan_to_num(miss), kind) for kind, miss in misses.items() if len(miss))
    return max((float(miss.max()), f"{kind} {miss.argmax()}") for miss, kind in found)
