"""exp(x), log(x) and x log(x)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from loa.arrays import Floats
from loa.problem.operators.base import Interval, Operator, representable
from loa.tolerances import TERM_ROUNDING, UNDERFLOW


@dataclass(frozen=True)
class Exp(Operator):
    def value(self, x: Floats) -> Floats:
        return np.exp(x)

    slope = value

    def image(self, lower: Floats, upper: Floats) -> Interval:
        return representable(np.exp(lower), np.exp(upper), upper > -np.inf, lower < np.inf)

    def symbolic(self, x: Any, library: Any) -> Any:
        return library.exp(x)

    def curvature(self, lower: Floats, upper: Floats) -> Floats:
        return np.ones_like(lower)

    def preimage(self, lower: Floats, upper: Floats, low: Floats, high: Floats) -> Interval:
        # The floor keeps an underflow to 0 from reading as an empty range.
        low, high = np.log(np.maximum(low, 0.0)), np.log(np.maximum(high, UNDERFLOW))
        return low - TERM_ROUNDING, high + TERM_ROUNDING

    def turning_points(self, slope: Floats, lower: Floats, upper: Floats) -> list[Floats]:
        return [np.log(np.abs(slope))]


@dataclass(frozen=True)
class Log(Operator):
    domain_start = 0.0
    singular_at_zero = True

    def value(self, x: Floats) -> Floats:
        return np.log(np.abs(x))

    def slope(self, x: Floats) -> Floats:
        return 1 / np.abs(x)

    def symbolic(self, x: Any, library: Any) -> Any:
        return library.log(x)

    def curvature(self, lower: Floats, upper: Floats) -> Floats:
        return -np.ones_like(lower)

    def preimage(self, lower: Floats, upper: Floats, low: Floats, high: Floats) -> Interval:
        return representable(np.exp(low), np.exp(high), True, np.isfinite(low))

    def turning_points(self, slope: Floats, lower: Floats, upper: Floats) -> list[Floats]:
        return [1 / np.abs(slope)]


@dataclass(frozen=True)
class Entropy(Operator):
    """x log(x), which stays bounded at 0 although its factors do not."""

    domain_start = 0.0
    singular_at_zero = True

    def value(self, x: Floats) -> Floats:
        return np.where(x == 0, 0.0, x * np.log(np.abs(x)))

    def slope(self, x: Floats) -> Floats:
        return np.log(np.abs(x)) + 1

    def symbolic(self, x: Any, library: Any) -> Any:
        return x * library.log(x)

    def curvature(self, lower: Floats, upper: Floats) -> Floats:
        return np.ones_like(lower)

    def image(self, lower: Floats, upper: Floats) -> Interval:
        lowest = self.value(np.clip(1 / math.e, lower, upper))
        return lowest, np.maximum(self.value(lower), self.value(upper))

    def preimage(self, lower: Floats, upper: Floats, low: Floats, high: Floats) -> Interval:
        return lower, np.maximum(high, math.e)

    def turning_points(self, slope: Floats, lower: Floats, upper: Floats) -> list[Floats]:
        return [np.exp(slope - 1)]
