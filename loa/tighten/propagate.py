"""Interval propagation over all rows and terms at once."""

import math

import numpy as np

from loa.arrays import Floats, Mask
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import Rows, sums
from loa.problem.terms import Terms, product_range
from loa.tolerances import CROSSING, INFINITE, INTEGRALITY, NEGLIGIBLE, OUTWARD, UNDERFLOW

Box = tuple[Floats, Floats]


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


class Propagator:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._rows = _RowStep(problem)
        terms = problem.terms
        self._always = _TermStep(terms.take(terms.switch == ONE), problem.lower)
        self._when_on = _TermStep(terms.take(terms.switch != ONE), problem.lower)
        self._integers = np.flatnonzero(problem.columns.integer)

    def tighten(
        self,
        lower: Floats,
        upper: Floats,
        cutoff: float = math.inf,
        rounds: int = 20,
        share: float = 1e-3,
    ) -> Box | None:
        """A box that keeps every feasible point below the cutoff, or None if there is none."""
        for _ in range(rounds):
            before = lower, upper
            lower, upper = self.sweep(lower, upper, cutoff)
            if not (lower < upper + 0.0).all():
                if crossed(lower, upper).any():
                    return None
                lower, upper = uncrossed(lower, upper, before)
            if not shrunk(before, (lower, upper), share):
                break
        return lower, upper

    def sweep(self, lower: Floats, upper: Floats, cutoff: float = math.inf) -> Box:
        """One pass. The bounds that it returns may cross."""
        lower, upper = lower.copy(), upper.copy()
        self._always.forward(lower, upper)
        lower, upper = self._rows.apply(lower, upper, cutoff)
        self._always.backward(lower, upper)
        if len(index := self._integers):
            lower[index] = np.ceil(lower[index] - INTEGRALITY) + 0.0
            upper[index] = np.floor(upper[index] + INTEGRALITY)
        if len(self.problem.switched):
            self._switch(lower, upper)
        return lower, upper

    def _switch(self, lower: Floats, upper: Floats) -> None:
        columns, index = self.problem.columns, self.problem.switched
        switch = columns.switch[index]
        on_lower = np.maximum(lower, columns.on_lower)
        on_upper = np.minimum(upper, columns.on_upper)
        self._when_on.forward(on_lower, on_upper)
        self._when_on.backward(on_lower, on_upper)
        low, high, box = on_lower[index], on_upper[index], (lower[index], upper[index])
        upper[switch[crossed(low, high)]] = 0.0
        lower[switch[(box[0] > CROSSING) | (box[1] < -CROSSING)]] = 1.0
        low, high = uncrossed(low, high, box)
        on, off = lower[switch] > 0.5, upper[switch] < 0.5
        lower[index] = np.maximum(box[0], np.where(off, 0.0, np.where(on, low, low.clip(max=0))))
        upper[index] = np.minimum(box[1], np.where(off, 0.0, np.where(on, high, high.clip(min=0))))


class _RowStep:
    """Works on `reach = [upper, -lower]`, where every bound is an upper bound."""

    def __init__(self, problem: Problem) -> None:
        size = self._size = problem.size
        rows = Rows.stack(problem.rows.one_sided()[0], Rows.below(problem.cost, math.inf))
        self._row, self._limit, self._weight = rows.row, rows.upper.copy(), np.abs(rows.value)
        self._source = rows.column + size * (rows.value > 0)
        self._target = rows.column + size * (rows.value < 0)

    def apply(self, lower: Floats, upper: Floats, cutoff: float) -> Box:
        row, count = self._row, len(self._limit)
        self._limit[-1] = cutoff
        reach = np.concatenate([upper, -lower])
        own = reach[self._source]
        infinite = np.abs(own) >= INFINITE
        if some_infinite := infinite.any():
            own[infinite] = 0.0
        room = self._weight * own
        slack = self._limit + sums(row, room + OUTWARD * np.abs(room), count)
        slack += OUTWARD * np.abs(self._limit)
        candidate = slack[row] / self._weight - own
        if some_infinite:
            candidate[sums(row, infinite, count)[row] > infinite] = np.inf
        np.fmin.at(reach, self._target, candidate)
        return 0.0 - reach[self._size :], reach[: self._size]


class _TermStep:
    def __init__(self, terms: Terms, lower: Floats) -> None:
        index = terms.products
        self._w, self._x, self._y = terms.result[index], terms.left[index], terms.right[index]
        # Each product is divided by either factor in turn.
        self._top = np.concatenate([self._w, self._w])
        self._bottom = np.concatenate([self._x, self._y])
        self._quotient = np.concatenate([self._y, self._x])
        self._nonnegative = bool((lower[self._bottom] >= 0).all())
        self._curves = [(f, terms.result[at], terms.left[at]) for f, at in terms.curves]

    def forward(self, lower: Floats, upper: Floats) -> None:
        if len(self._w):
            x, y = self._x, self._y
            if self._nonnegative:
                low, high = lower[x] * lower[y], upper[x] * upper[y]
                high = np.where((upper[x] > 0) & (upper[y] > 0), high + UNDERFLOW, 0.0)
            else:
                low, high = product_range(lower[x], upper[x], lower[y], upper[y])
            _narrow(lower, upper, self._w, low, high)
        for operator, w, x in self._curves:
            if operator.domain_start == 0:
                lower[x] = lower[x].clip(min=0.0)
            _narrow(lower, upper, w, *operator.image(lower[x], np.maximum(lower[x], upper[x])))

    def backward(self, lower: Floats, upper: Floats) -> None:
        if len(self._w):
            a, b = lower[self._top], upper[self._top]
            c, d = lower[self._bottom], upper[self._bottom]
            if self._nonnegative:
                # A result within the tolerance of 0 says nothing about a factor that may be 0.
                low = np.where(a > CROSSING * (d <= NEGLIGIBLE), a / np.abs(d), -np.inf)
                high = np.where(c > NEGLIGIBLE * (d <= NEGLIGIBLE), b.clip(min=0.0) / c, np.inf)
            else:
                low, high = _quotient_range(a, b, c, d)
            _narrow(lower, upper, self._quotient, low, high)
        for operator, w, x in self._curves:
            low, high = _outward(lower[w], np.maximum(lower[w], upper[w]))
            _narrow(lower, upper, x, *operator.preimage(lower[x], upper[x], low, high))


def _quotient_range(a: Floats, b: Floats, c: Floats, d: Floats) -> Box:
    """Bounds on q, where q times [c, d] meets [a, b]."""
    c, d = c + 0.0, np.where(d == 0, -0.0, d)
    corners = np.array([a / c, a / d, b / c, b / d])
    blind = (c <= 0) & (d >= 0) & (((a <= 0) & (b >= 0)) | ((c < 0) == (d > 0)))
    blind |= (np.maximum(-c, d) <= NEGLIGIBLE) & (a <= CROSSING) & (b >= -CROSSING)
    low, high = np.fmin.reduce(corners), np.fmax.reduce(corners)
    return np.where(blind, -np.inf, low), np.where(blind, np.inf, high)


def _outward(low: Floats, high: Floats) -> Box:
    return (
        low * (1 - OUTWARD * np.sign(low)),
        high * (1 + OUTWARD * np.sign(high)),
    )


def _narrow(lower: Floats, upper: Floats, index: np.ndarray, low: Floats, high: Floats) -> None:
    low, high = _outward(low, high)
    np.fmax.at(lower, index, low)
    np.fmin.at(upper, index, high)
