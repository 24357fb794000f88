"""What a piecewise scheme is given, and what it writes into."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from loa.arrays import Mask
from loa.backends.highs import LinearProgram
from loa.problem.linear import Linear, total
from loa.problem.rows import Rows


@dataclass(frozen=True)
class Product:
    """z = x y, where x is the partitioned factor. `on` is its partition's."""

    y: Linear
    z: Linear
    on: Linear
    y_lower: float
    y_upper: float

    @property
    def span(self) -> float:
        """yU - yL."""
        return self.y_upper - self.y_lower

    @cached_property
    def rise(self) -> Linear:
        """y - yL."""
        return self.y - self.y_lower * self.on


@dataclass(frozen=True)
class Partition:
    """One variable's grid and its products.

    `on` is 1 where the terms hold, and 0 where x, y and z are all 0. Every constant of a scheme is
    multiplied by it, which gives the hull form inside a disjunct.
    """

    x: Linear
    on: Linear
    points: list[float]
    products: list[Product]
    shared: bool = False  # whether univariate terms use the segments too

    @property
    def starts(self) -> list[float]:
        return self.points[:-1]

    @property
    def ends(self) -> list[float]:
        return self.points[1:]

    @cached_property
    def lengths(self) -> list[float]:
        return [end - start for start, end in pairwise(self.points)]

    @property
    def is_even(self) -> bool:
        rounding = 1e-14 * max(abs(self.points[0]), abs(self.points[-1]))
        return max(self.lengths) - min(self.lengths) <= rounding


def power_grid(lower: float, upper: float, segments: int, gamma: float = 1.0) -> list[float]:
    """Points that crowd towards the lower end for gamma > 1 (Gounaris et al. 2009, eq. 56)."""
    return [lower + (n / segments) ** gamma * (upper - lower) for n in range(segments)] + [upper]


def dot(weights: Iterable[float], forms: Iterable[Linear]) -> Linear:
    return total(weight * form for weight, form in zip(weights, forms, strict=True))


class Milp:
    """Columns and rows added to a linear program."""

    def __init__(self, base: LinearProgram, integer: Mask) -> None:
        self._base, self._integer = base, integer
        self._columns: list[tuple[float, float, bool]] = []
        self._rows: list[tuple[Linear, float, float]] = []

    def continuous(self, lower: float = -math.inf, upper: float = math.inf) -> Linear:
        return self._column(lower, upper, False)

    def up_to(self, upper: float, on: Linear) -> Linear:
        """A column in [0, upper * on]. Outside a disjunct that takes no row."""
        column = self.continuous(0.0, upper)
        if not on.is_constant:
            self.at_most(column, upper * on)
        return column

    def binary(self) -> Linear:
        return self._column(0.0, 1.0, True)

    def at_most(self, small: Linear, large: Linear) -> None:
        self._rows.append((small - large, -math.inf, 0.0))

    def at_least(self, large: Linear, small: Linear) -> None:
        self.at_most(small, large)

    def between(self, small: Linear, middle: Linear, large: Linear) -> None:
        self.at_most(small, middle)
        self.at_most(middle, large)

    def equal(self, first: Linear, second: Linear) -> None:
        self._rows.append((first - second, 0.0, 0.0))

    def finish(self) -> tuple[LinearProgram, Mask]:
        base = self._base
        lower, upper, integer = np.array(self._columns, dtype=float).reshape(-1, 3).T
        program = LinearProgram(
            np.concatenate([base.cost, np.zeros(len(lower))]),
            np.concatenate([base.lower, lower]),
            np.concatenate([base.upper, upper]),
            Rows.stack(base.rows, Rows.from_forms(self._rows)),
        )
        return program, np.concatenate([self._integer, integer > 0])

    def _column(self, lower: float, upper: float, integer: bool) -> Linear:
        self._columns.append((lower, upper, integer))
        return Linear.of(len(self._integer) + len(self._columns) - 1)


@dataclass(frozen=True)
class Scheme:
    # Writes the estimators of the products. Returns a form for each segment: 1 if x is there.
    write: Callable[[Milp, Partition], list[Linear]]
    family: str
    grids: str = "any"  # or "even", or "none" for one envelope on the whole range
