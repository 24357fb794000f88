"""Powers with a constant exponent."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from loa.arrays import Floats
from loa.problem.operators.base import Interval, Operator, by_magnitude, magnitudes, representable


def _raised(near: Floats, far: Floats, exponent: float) -> Interval:
    """The range of x ** exponent for 0 <= near <= x <= far."""
    least, most = (np.abs(near), np.abs(far))[:: 1 if exponent > 0 else -1]
    vanishes, diverges = (0.0, np.inf) if exponent > 0 else (np.inf, 0.0)
    return representable(least**exponent, most**exponent, most != vanishes, least != diverges)


def _signed_power(lower: Floats, upper: Floats, exponent: float) -> Interval:
    """The range of sign(x) |x| ** exponent, as the union of its two sides."""
    right = _raised(np.maximum(lower, 0.0), np.maximum(upper, 0.0), exponent)
    left = _raised(np.maximum(-upper, 0.0), np.maximum(-lower, 0.0), exponent)
    return np.where(lower < 0, -left[1], right[0]), np.where(
        (upper > 0) | (lower >= 0), right[1], -left[0]
    )


@dataclass(frozen=True)
class Power(Operator):
    """x ** exponent, for any exponent but 0 and 1. A fractional power needs x >= 0."""

    exponent: float

    @property
    def whole(self) -> bool:
        return self.exponent == round(self.exponent)

    @property
    def odd(self) -> bool:
        return self.exponent % 2 == 1

    @property
    def domain_start(self) -> float:
        return -math.inf if self.whole else 0.0

    @property
    def singular_at_zero(self) -> bool:
        return self.exponent < 2

    def value(self, x: Floats) -> Floats:
        return (x if self.whole else np.abs(x)) ** self.exponent

    def slope(self, x: Floats) -> Floats:
        return self.exponent * (x if self.whole else np.abs(x)) ** (self.exponent - 1)

    def symbolic(self, x: Any, library: Any) -> Any:
        return x ** (round(self.exponent) if self.whole else self.exponent)

    def smooth(self, x: Any, library: Any) -> Any:
        if 0 < self.exponent < 2:
            return x * (x + 1e-9) ** (self.exponent - 1)
        return self.symbolic(x, library)

    def curvature(self, lower: Floats, upper: Floats) -> Floats:
        right = -1.0 if 0 < self.exponent < 1 else 1.0
        left = -1.0 if self.odd else right
        across = right if left == right and self.exponent > 0 else 0.0
        return np.where(lower >= 0, right, np.where(upper <= 0, left, across))

    def image(self, lower: Floats, upper: Floats) -> Interval:
        if not self.odd:
            return _raised(*magnitudes(lower, upper), self.exponent)
        return _signed_power(lower, upper, self.exponent)

    def preimage(self, lower: Floats, upper: Floats, low: Floats, high: Floats) -> Interval:
        if self.odd:
            return _signed_power(low, high, 1 / self.exponent)
        near, far = _raised(np.maximum(low, 0.0), np.maximum(high, 0.0), 1 / self.exponent)
        return by_magnitude(lower, upper, near, far) if self.whole else (near, far)

    def turning_points(self, slope: Floats, lower: Floats, upper: Floats) -> list[Floats]:
        point = np.abs(slope / self.exponent) ** (1 / (self.exponent - 1))
        return [point, -point] if self.whole else [point]

    def intercepts(self, slope: Floats, lower: Floats, upper: Floats) -> Interval:
        low, high = super().intercepts(slope, lower, upper)
        if self.exponent > 0:
            return low, high
        pole = (lower <= 0) & (upper >= 0)
        falls = pole & (lower < 0) & self.odd
        rises = pole & ((upper > 0) | (not self.odd))
        return np.where(falls, -np.inf, low), np.where(rises, np.inf, high)


SQUARE = Power(2.0)
