"""Which column to split, and where. Integers and continuous columns compete on pseudocosts."""

import math
from dataclasses import dataclass

import numpy as np

from loa.arrays import Floats, Ints, Mask
from loa.backends.lp import LpSolution
from loa.problem.rows import sums
from loa.relaxations.relaxation import Relaxation
from loa.tighten.propagate import Box
from loa.tolerances import FARTHEST, INTEGRALITY

# One split of a product often gains nothing until others follow. Without credit for part of what
# its error costs, cheap binaries with small, sure gains would be split first and multiply the tree.
CREDIT = 0.1


@dataclass(frozen=True)
class Split:
    """`column <= below` or `column >= above`."""

    column: int
    below: float
    above: float
    sizes: tuple[float, ...] = (1.0, 1.0)  # how much of the relaxation's error each side removes
    gains: tuple[float, ...] = (0.0, 0.0)  # what each side is expected to add to the bound

    def sides(self, lower: Floats, upper: Floats) -> tuple[Box, Box]:
        high, low = upper.copy(), lower.copy()
        high[self.column], low[self.column] = self.below, self.above
        return (lower, high), (low, upper)


@dataclass(frozen=True)
class Pseudocosts:
    """The gain in bound per unit of size, by side and column."""

    rates: Floats
    trials: Floats

    def learn(self, split: Split, side: int, gain: float) -> None:
        at = side, split.column
        self.trials[at] += 1
        step = max(1 / self.trials[at], 0.1)
        self.rates[at] += step * (gain / max(split.sizes[side], 0.02) - self.rates[at])

    def copy(self) -> "Pseudocosts":
        return Pseudocosts(self.rates.copy(), self.trials.copy())

    def merge(self, other: "Pseudocosts") -> None:
        newer = other.trials > self.trials
        self.rates[newer], self.trials[newer] = other.rates[newer], other.trials[newer]

    def expected(self, columns: Ints, integer: Mask) -> Floats:
        """An untried column is taken to be like its kind, and a seldom tried one gets a bonus."""
        rates, trials = self.rates[:, columns], self.trials[:, columns]
        if (untried := trials == 0).any():
            for kind in (integer, ~integer):
                tried = self.rates[:, kind][self.trials[:, kind] > 0]
                rates[untried & kind[columns]] = tried.mean() if len(tried) else 1.0
        return rates + rates.mean() * (1e-3 + 1 / (1 + trials)) + 1e-12


def score(down: Floats | float, up: Floats | float) -> Floats:
    least = 0.02 * np.add(down, up)
    return (down + least) * (up + least)


def splittable(lower: Floats, upper: Floats) -> Mask:
    nearest = np.maximum(np.maximum(lower, -upper), 0.0)
    return (upper - lower > 1e-10 * nearest + 1e-12) & (nearest < FARTHEST)


class Brancher:
    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.problem = relaxation, relaxation.problem
        width = self.problem.upper - self.problem.lower
        self._root_width = np.where(np.isfinite(width), width, 1e4).clip(min=1e-12)
        self.pseudocosts = Pseudocosts(np.zeros((2, len(width))), np.zeros((2, len(width))))

    def candidates(self, solution: LpSolution, box: Box, gap: float, stalls: int) -> list[Split]:
        """The splits that would cut off the solution, the most promising first.

        `stalls` counts the splits in a row that have hardly raised the bound.
        """
        x, integer = solution.x, self.problem.columns.integer
        assert x is not None
        violation, cost = self._violations(solution, x, box)
        sizes = np.array([violation, violation])
        fraction = x - np.floor(x)
        fractional = integer & (fraction > INTEGRALITY) & (fraction < 1 - INTEGRALITY)
        sizes[:, fractional] = fraction[fractional], 1 - fraction[fractional]
        if len(index := self.problem.switched):  # a switch with no row to enforce it
            switch = self.problem.columns.switch[index]
            leaks = (x[switch] <= INTEGRALITY) & (np.abs(x[index]) > 1e-7) & (box[1][switch] > 0)
            sizes[:, switch[leaks]] = 0.5
        if not len(columns := np.flatnonzero(sizes[0] > 0)):
            return []
        credit = CREDIT * cost[columns] * min(1.0, gap / (cost.max() or 1.0))
        gains = self.pseudocosts.expected(columns, integer) * sizes[:, columns] + credit
        count = 8 if fractional.any() else 1
        if stalls and stalls % 2 == 0 and violation[columns].any():  # the pseudocosts mislead here
            gains, count = np.array([violation[columns], violation[columns]]), 1
        splits = []
        for k in np.argsort(-score(*gains), kind="stable")[:count]:
            j = int(columns[k])
            ends = self.ends(j, x[j], box[0][j], box[1][j])
            splits.append(Split(j, *ends, tuple(sizes[:, j]), tuple(gains[:, k])))
        return splits

    def needs_trial(self, split: Split) -> bool:
        """Only integers are tried out first: for other columns that costs more than it saves."""
        untried = self.pseudocosts.trials[:, split.column].min() == 0
        return bool(untried and self.problem.columns.integer[split.column])

    def vanishing_factors(self, x: Floats, lower: Floats, upper: Floats) -> list[Box]:
        """Where a product must be 0 and is not, the boxes in which either factor is 0.

        No number of ordinary splits would reach them.
        """
        terms = self.problem.terms
        w = terms.result[terms.products]
        if not len(index := terms.products[(lower[w] == 0) & (upper[w] == 0)]):
            return []
        left, right = terms.left[index], terms.right[index]
        size = np.abs(x[left] * x[right]) / self._root_width[left] / self._root_width[right]
        boxes = []
        for factor in (left[size.argmax()], right[size.argmax()]) if size.max() > 1e-9 else ():
            if lower[factor] <= 0 <= upper[factor]:
                low, high = lower.copy(), upper.copy()
                low[factor] = high[factor] = 0.0
                boxes.append((low, high))
        return boxes

    def _violations(self, solution: LpSolution, x: Floats, box: Box) -> tuple[Floats, Floats]:
        """Each column's share in the errors of its terms, and what they cost by the duals."""
        terms = self.problem.terms
        errors = self.relaxation.errors(x)
        errors[errors <= 1e-9 * (1e-2 + np.abs(x[terms.result]))] = 0.0
        plain = errors / self._root_width[terms.result]
        priced = errors * self.relaxation.prices(solution)
        # Of two factors, the one that has kept more of its range takes more of the error.
        kept = ((box[1] - box[0]) / self._root_width).clip(max=1.0) * splittable(*box)
        wider = np.maximum(kept[terms.left], kept[terms.right]).clip(min=1e-300)
        left, right = kept[terms.left] / wider, kept[terms.right] / wider
        right[terms.left == terms.right] = 0.0

        def by_column(amounts: Floats) -> Floats:
            on_left = sums(terms.left, amounts * left, len(x))
            return on_left + sums(terms.right, amounts * right, len(x))

        shares = (plain / (plain.sum() or 1.0) + priced / (priced.sum() or 1.0)) / 2
        return by_column(shares), by_column(priced)

    def ends(self, column: int, value: float, low: float, high: float) -> tuple[float, float]:
        """Where the lower part of a split range ends, and where the upper part starts."""
        if self.problem.columns.integer[column]:
            below = min(max(math.floor(value + INTEGRALITY), low), high - 1)
            return below, below + 1
        width = high - low
        if width < 1e9:
            # The geometric mean of the way to the value and the way to the middle.
            step = math.sqrt(max(min(value - low, high - value), 0.02 * width) * width / 2)
            point = low + step if value - low <= high - value else high - step
            if abs(point) < 0.2 * width and min(-low, high) > 0.01 * width:
                point = 0.0  # signs decide curvature, and poles sit here
        elif low < 0 < high:
            point = 0.0
        else:
            near, sign = (low, 1) if low >= 0 else (-high, -1)
            outward = max(2 * abs(value), 10 * near, 1.0)
            point = sign * min(outward, 1e3 * (1 + near), near + width / 2)
        return point, point
