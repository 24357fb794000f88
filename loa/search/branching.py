"""Which column to split, and where. Integers and continuous columns compete on pseudocosts."""

import math
from dataclasses import dataclass

import numpy as np

from loa.backends.lp import LpSolution
from loa.problem.rows import Floats, Ints, sums
from loa.relaxations.relaxation import Relaxation
from loa.tighten.propagate import Box

import os

P = lambda k, d: float(os.environ.get(k, d))
MIDPULL, CLAMP, DUALW, RELI, DECAY, WIDTHP = (
    P("MIDPULL", 0.5),
    P("CLAMP", 0.15),
    P("DUALW", 0.5),
    P("RELI", 0),
    P("DECAY", 0.1),
    P("WIDTHP", 1),
)
PRIOR, SIZEP, FLOOR = P("PRIOR", 1e-4), P("SIZEP", 1), P("FLOOR", .02)
GEO, UCB = P("GEO", .02), P("UCB", 1)
IREL = P("IREL", 2)
FARTHEST = 1e12  # a range with no end is not followed beyond this


@dataclass(frozen=True)
class Split:
    """`column <= below` or `column >= above`."""

    column: int
    below: float
    above: float
    sizes: tuple[float, float]  # how much of the relaxation's error each side removes

    def sides(self, lower: Floats, upper: Floats) -> tuple[Box, Box]:
        high, low = upper.copy(), lower.copy()
        high[self.column], low[self.column] = self.below, self.above
        return (lower, high), (low, upper)


class Brancher:
    def __init__(self, relaxation: Relaxation, root: Box) -> None:
        self.relaxation, self.problem = relaxation, relaxation.problem
        width = root[1] - root[0]
        self._root_width = np.where(np.isfinite(width), width, 1e4).clip(min=1e-12)
        self._rate = np.zeros((2, self.problem.size))
        self._trials = np.zeros((2, self.problem.size))

    def candidates(self, solution: LpSolution, lower: Floats, upper: Floats) -> list[Split]:
        """The splits that would cut off the solution, the most promising first."""
        x, integer = solution.x, self.problem.columns.integer
        assert x is not None
        sizes = np.tile(self._errors(solution, x, lower, upper) ** SIZEP, (2, 1))
        fraction = x - np.floor(x)
        fractional = integer & (fraction > 1e-6) & (fraction < 1 - 1e-6)
        sizes[:, fractional] = fraction[fractional], 1 - fraction[fractional]
        if len(index := self.problem.switched):  # a switch with no row to enforce it
            switch = self.problem.columns.switch[index]
            leaking = switch[(x[switch] <= 1e-6) & (np.abs(x[index]) > 1e-7) & (upper[switch] > 0)]
            sizes[:, leaking] = 0.5
        columns = np.flatnonzero(sizes[0] > 0)
        if not len(columns):
            return []
        gains = self._rates(columns) * sizes[:, columns]
        order = np.argsort(-self.score(gains[0], gains[1]), kind="stable")[:20]
        self._expected = dict(zip(columns[order].tolist(), gains.T[order].tolist()))
        return [self.split(j, x[j], lower[j], upper[j], *sizes[:, j]) for j in columns[order]]

    def vanishing_factors(self, x: Floats, lower: Floats, upper: Floats) -> list[Box]:
        """Where a product must be 0 and is not, the boxes in which either factor is 0.

        No number of ordinary splits would reach them.
        """
        terms = self.problem.terms
        w = terms.result[terms.products]
        index = terms.products[(lower[w] == 0) & (upper[w] == 0)]
        left, right = terms.left[index], terms.right[index]
        size = np.abs(x[left] * x[right]) / self._root_width[left] / self._root_width[right]
        if not len(index) or size.max() < 1e-9:
            return []
        boxes = []
        for factor in (left[size.argmax()], right[size.argmax()]):
            if lower[factor] <= 0 <= upper[factor]:
                low, high = lower.copy(), upper.copy()
                low[factor] = high[factor] = 0.0
                boxes.append((low, high))
        return boxes

    def _errors(self, solution: LpSolution, x: Floats, lower: Floats, upper: Floats) -> Floats:
        """Each column's share in the errors of its terms."""
        problem, terms = self.problem, self.problem.terms
        if not len(terms):
            return np.zeros(problem.size)
        errors = self.relaxation.errors(x)
        errors[errors <= 1e-9 * (1e-2 + np.abs(x[terms.result]))] = 0.0
        plain = errors / self._root_width[terms.result]
        priced = errors * self.relaxation.prices(solution)
        weight = (1 - DUALW) * plain / (plain.sum() or 1.0) + DUALW * priced / (priced.sum() or 1.0)
        share = ((upper - lower) / self._root_width).clip(max=1.0) ** WIDTHP
        share[~splittable(lower, upper)] = 0.0
        left, right = share[terms.left], share[terms.right]
        weight = weight / np.maximum(left, right).clip(min=1e-300)
        right[terms.left == terms.right] = 0.0
        return sums(terms.left, weight * left, len(x)) + sums(terms.right, weight * right, len(x))

    def _rates(self, columns: Ints) -> Floats:
        """The gain per unit of size. An untried column is taken to be like the others of its kind."""
        rates, integer = self._rate[:, columns], self.problem.columns.integer
        untried = self._trials[:, columns] == 0
        if untried.any():
            for kind in (integer, ~integer):
                tried = self._rate[:, kind][self._trials[:, kind] > 0]
                rates[untried & kind[columns]] = tried.mean() if len(tried) else 1.0
        rates = rates + UCB * rates.mean() / (1 + self._trials[:, columns])
        return rates + PRIOR * rates.max(initial=0.0) + 1e-12

    def gains(self, split: Split) -> tuple[float, float]:
        return self._expected[split.column]

    def is_reliable(self, split: Split) -> bool:
        return bool(self._trials[:, split.column].min() >= (IREL if self.problem.columns.integer[split.column] else RELI))

    def learn(self, split: Split, side: int, gain: float) -> None:
        at = side, split.column
        self._trials[at] += 1
        step = max(1 / self._trials[at], DECAY)
        self._rate[at] += step * (gain / max(split.sizes[side], 0.02) - self._rate[at])

    @staticmethod
    def score(down: Floats | float, up: Floats | float) -> Floats:
        floor = FLOOR * (np.add(down, up))
        return (down + floor) * (up + floor)

    def split(
        self, column: int, value: float, low: float, high: float, down: float = 1.0, up: float = 1.0
    ) -> Split:
        if self.problem.columns.integer[column]:
            below = min(max(math.floor(value + 1e-6), low), high - 1)
            return Split(column, below, below + 1, (down, up))
        width = high - low
        if width < 1e9:
            point = MIDPULL * (low + high) / 2 + (1 - MIDPULL) * value
            point = min(max(point, low + CLAMP * width), high - CLAMP * width)
            if GEO:
                step = math.sqrt(max(min(value - low, high - value), GEO * width) * width / 2)
                point = low + step if value - low <= high - value else high - step
            if low < 0 < high and abs(point) < 0.2 * width and min(-low, high) > 0.01 * width:
                point = 0.0  # signs decide curvature, and poles sit here
        elif low < 0 < high:
            point = 0.0
        else:
            near, sign = (low, 1) if low >= 0 else (-high, -1)
            point = sign * min(
                max(2 * abs(value), 10 * near, 1.0), 1e3 * (1 + near), near + width / 2
            )
        return Split(column, point, point, (down, up))


def splittable(lower: Floats, upper: Floats) -> np.ndarray:
    nearest = np.maximum(np.maximum(lower, -upper), 0.0)
    return (upper - lower > 1e-10 * nearest + 1e-12) & (nearest < FARTHEST)
