"""The Lagrange multipliers of a point's binding rows.

A network's optimum is nearly always degenerate, so that many sets of multipliers fit. Easing a
limit gains the least of what they offer for it, which one LP finds.
"""

import math
from collections.abc import Mapping

import numpy as np

from loa.allowance import Allowance
from loa.analysis.marginals.linearised import Linearised
from loa.arrays import Floats, Ints, Mask
from loa.backends import highs
from loa.errors import LoaError

# A point may stop short of a binding row, so these shares of a row's size are tried in turn.
_BINDING = (1e-5, 1e-4, 1e-3)
_BROKEN = 1e-3
_STATIONARY = 2e-3  # of the objective's largest slope
_LARGEST = 1e4  # a scaled multiplier; larger ones would multiply the noise in redundant rows
CHANGED = (
    "The model has changed since it was solved, so this result has no marginal values. Solve it "
    "again."
)


class Multipliers:
    """A multiplier is the change of the minimised objective per unit of its row's side."""

    def __init__(
        self, at: Linearised, lower: Floats, upper: Floats, ranges: Floats, allowance: Allowance
    ) -> None:
        self._allowance = allowance
        count, slope = len(lower), np.nan_to_num(at.slope, posinf=0.0, neginf=0.0)
        self.terms = _largest(at.row, slope * at.x[at.column], count + 1)[:count]
        slacks = (
            self._slack(at.level[:count] - lower, lower),
            self._slack(upper - at.level[:count], upper),
        )

        # A variable with an infinite slope, such as a concave cost's at no flow, stays put.
        moves = (ranges > 0) & ~np.isin(np.arange(len(at.x)), at.column[~np.isfinite(at.slope)])
        typical = np.median(np.abs(at.x[at.x != 0])) if at.x.any() else 1.0
        slope = slope * (np.maximum(np.abs(at.x), np.minimum(ranges, typical)) * moves)[at.column]
        scale = _largest(at.row, slope, count + 1)
        self.is_live: Mask = scale[:count] > 0
        scale[scale == 0] = 1.0
        self._unit = scale[count] / scale[:count]
        self._solver = highs.new_highs(presolve="off")
        self._some = np.zeros(0)  # one set of multipliers that fits
        for nearness in _BINDING:
            self.at_lower, self.at_upper = (slack <= nearness for slack in slacks)
            if self._fit(at, slope / scale[at.row]):
                return
        raise LoaError(
            "This result's point is not a smooth local optimum of the model as it now stands, so "
            "it has no marginal values. Solve it again with more time or a smaller gap, or vary "
            "the limit with loa.sweep."
        )

    def least(self, weights: Mapping[int, float]) -> float:
        """Find the value nearest to 0 that this weighted sum of multipliers can take."""
        rows = np.array(list(weights), dtype=np.int32)
        cost = np.array(list(weights.values())) * self._unit[rows]
        size = float(np.abs(cost).max())
        if abs(known := float(cost @ self._some[rows])) <= 1e-7 * size:
            return 0.0
        sign = math.copysign(1.0, known)
        self._solver.changeColsCost(len(rows), rows, sign * cost / size)
        self._some = self._solve()
        self._solver.changeColsCost(len(rows), rows, np.zeros(len(rows)))
        found = float(cost @ self._some[rows])
        return found if sign * found > 1e-7 * size else 0.0

    def _slack(self, slack: Floats, side: Floats) -> Floats:
        size = np.maximum(self.terms, np.abs(np.nan_to_num(side, posinf=0.0, neginf=0.0)))
        if not (slack >= -_BROKEN * size - 1e-5).all():
            raise LoaError(CHANGED)
        return np.where(slack <= 1e-7, 0.0, slack / size)

    def _fit(self, at: Linearised, slope: Floats) -> bool:
        """Whether some multipliers make the point stationary. Later LPs keep their residual."""
        count, size = len(self._unit), len(at.x)
        is_cost = at.row == count
        wanted = np.bincount(at.column[is_cost], slope[is_cost], size).astype(float)
        keep = ~is_cost & np.append(self.at_lower | self.at_upper, False)[at.row] & (slope != 0)
        misses = count + np.arange(2 * size, dtype=np.int32)
        equation = np.concatenate([at.column[keep], np.tile(np.arange(size), 2)])
        order = np.argsort(equation, kind="stable")
        column = np.concatenate([at.row[keep], misses])[order]
        value = np.concatenate([slope[keep], np.repeat([1.0, -1.0], size)])[order]
        lower = np.append(-_LARGEST * self.at_upper, np.zeros(2 * size))
        upper = np.append(_LARGEST * self.at_lower, np.full(2 * size, np.inf))
        cost = np.append(np.zeros(count), np.ones(2 * size))
        start = np.searchsorted(equation[order], np.arange(size + 1))
        highs.pass_model(self._solver, cost, (lower, upper, wanted, wanted), (start, column, value))
        found = self._some = self._solve()
        if found[misses].max(initial=0.0) > _STATIONARY:
            return False
        nothing = np.zeros(2 * size)
        self._solver.changeColsBounds(2 * size, misses, nothing, found[misses].clip(min=0.0))
        self._solver.changeColsCost(2 * size, misses, nothing)
        return True

    def _solve(self) -> Floats:
        try:
            if not self._run():
                self._solver.clearSolver()
                if not self._run():
                    raise LoaError("HiGHS failed on the marginal values. Use loa.sweep instead.")
        finally:
            highs.release_threads()
        return np.array(self._solver.getSolution().col_value)

    def _run(self) -> bool:
        """Whether HiGHS has solved the LP. Its time limit counts all runs of one instance."""
        if left := self._allowance.seconds_left:
            self._solver.setOptionValue("time_limit", self._solver.getRunTime() + left)
            if (status := highs.run(self._solver)) != highs.ModelStatus.kTimeLimit:
                return bool(status == highs.ModelStatus.kOptimal)
        raise LoaError(
            "The marginal values ran out of time. Give them more seconds with --extra-time or "
            "time_limit, or ask for to_pandas('marginals'), which has no limit by default."
        )


def _largest(row: Ints, value: Floats, count: int) -> Floats:
    largest = np.zeros(count)
    np.maximum.at(largest, row, np.abs(value))
    return largest
