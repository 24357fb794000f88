"""What a piecewise scheme is given, and what it writes into."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from loa.backends.highs import LinearProgram
from loa.problem.linear import Linear
from loa.problem.rows import Mask, Rows


@dataclass(frozen=True)
class Product:
    """w = x y, where x is the partitioned factor."""

    y: Linear
    w: Linear
    y_lower: float
    y_upper: float


@dataclass(frozen=True)
class Partition:
    """One variable's grid and its products.

    `on` is 1 where the terms hold, and 0 where x, y and w are all 0. Every constant of a scheme is
    multiplied by it, which gives the hull form inside a disjunct.
    """

    x: Linear
    on: Linear
    points: list[float]
    products: list[Product]


class Milp:
    """Columns and rows added to a linear program."""

    def __init__(self, base: LinearProgram, integer: Mask) -> None:
        self._base, self._integer = base, integer
        self._columns: list[tuple[float, float, bool]] = []
        self._rows: list[tuple[Linear, float, float]] = []

    def continuous(self, lower: float = -math.inf, upper: float = math.inf) -> Linear:
        return self._column(lower, upper, False)

    def binary(self) -> Linear:
        return self._column(0.0, 1.0, True)

    def at_most(self, small: Linear, large: Linear) -> None:
        self._rows.append((small - large, -math.inf, 0.0))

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


# Writes the estimators of the products. Returns, for each segment, a form that is 1 if x is there.
Scheme = Callable[[Milp, Partition], list[Linear]]
