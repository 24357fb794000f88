"""Univariate operators. Each has one home for its value, domain, range, curvature and estimators.

All methods work on arrays of intervals, whose ends may be infinite.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from loa.problem.rows import Floats, Mask
from loa.tolerances import NEGLIGIBLE, TERM_ROUNDING, UNDERFLOW

Interval = tuple[Floats, Floats]
TURN = 2 * math.pi


class Operator(ABC):
    @property
    def domain_start(self) -> float:
        """The closure of the domain is [domain_start, inf)."""
        return -math.inf

    @property
    def singular_at_zero(self) -> bool:
        """Whether the value or one of its first two derivatives is not finite at 0."""
        return False

    @abstractmethod
    def value(self, x: Floats) -> Floats: ...

    @abstractmethod
    def slope(self, x: Floats) -> Floats: ...

    @abstractmethod
    def symbolic(self, x: Any, library: Any) -> Any:
        """The same function in the expressions of `library`, which is CasADi or Pyomo."""

    def smooth(self, x: Any, library: Any) -> Any:
        """A close stand-in with finite derivatives, for local solvers."""
        return self.symbolic(x, library)

    @abstractmethod
    def curvature(self, lower: Floats, upper: Floats) -> Floats:
        """1 where convex on the interval, -1 where concave, else 0."""

    @abstractmethod
    def preimage(self, lower: Floats, upper: Floats, low: Floats, high: Floats) -> Interval:
        """Bounds on the x in [lower, upper] whose value lies in [low, high]."""

    @abstractmethod
    def turning_points(self, slope: Floats, lower: Floats, upper: Floats) -> list[Floats]:
        """Where `f(x) - slope * x` may be extreme inside the interval. Extra points do no harm."""

    def image(self, lower: Floats, upper: Floats) -> Interval:
        return self.value(lower), self.value(upper)

    def directions(self, lower: Floats, upper: Floats) -> tuple[Mask, Mask]:
        """Whether the function may rise, and whether it may fall, on the interval."""
        bent = self.curvature(lower, upper) == 0
        first, last = self.slope(lower), self.slope(_from_below(upper))
        return bent | (first > 0) | (last > 0), bent | (first < 0) | (last < 0)

    def intercepts(self, slope: Floats, lower: Floats, upper: Floats) -> Interval:
        """The range of `f(x) - slope * x`.

        It turns any slope into a valid pair of estimators, whatever the curvature, so a poor or
        inexact slope can only weaken them.
        """
        upper = _from_below(upper)
        inside = [np.clip(x, lower, upper) for x in self.turning_points(slope, lower, upper)]
        x = np.array([lower, upper, *inside])
        value, line = self.value(x), slope * x
        rounding = TERM_ROUNDING * (np.abs(value) + np.abs(line))
        rounding[~np.isfinite(rounding)] = 0.0
        gaps = value - line
        if (far := np.isinf(x)).any():
            limit = np.sign(self.slope(x) - slope) * x
            gaps = np.where(far, np.where(slope == 0, value, limit), gaps)
        return np.fmin.reduce(gaps - rounding), np.fmax.reduce(gaps + rounding)


def representable(low: Floats, high: Floats, nonzero: Mask | bool, finite: Mask) -> Interval:
    """A range of positive values, with underflow and overflow rounded outward.

    `nonzero` says where the true upper end is above 0, and `finite` where the lower one is finite.
    """
    low = np.where(low < UNDERFLOW, 0.0, np.where(finite, np.minimum(low, 1 / UNDERFLOW), low))
    return low, np.where(nonzero, np.maximum(high, UNDERFLOW), high)


def _from_below(upper: Floats) -> Floats:
    """An upper end of 0 is approached from the left, which matters at a pole."""
    return np.where(upper == 0, -0.0, upper)


def _by_magnitude(lower: Floats, upper: Floats, near: Floats, far: Floats) -> Interval:
    """Bounds on the x in [lower, upper] with near <= |x| <= far."""
    slack = near * (1 - NEGLIGIBLE)
    return np.where(lower > -slack, near, -far), np.where(upper < slack, -near, far)


def _magnitudes(lower: Floats, upper: Floats) -> Interval:
    return np.abs(np.maximum(np.maximum(lower, -upper), 0.0)), np.maximum(abs(lower), abs(upper))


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
            return _raised(*_magnitudes(lower, upper), self.exponent)
        return _signed_power(lower, upper, self.exponent)

    def preimage(self, lower: Floats, upper: Floats, low: Floats, high: Floats) -> Interval:
        if self.odd:
            return _signed_power(low, high, 1 / self.exponent)
        near, far = _raised(np.maximum(low, 0.0), np.maximum(high, 0.0), 1 / self.exponent)
        return _by_magnitude(lower, upper, near, far) if self.whole else (near, far)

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


@dataclass(frozen=True)
class Abs(Operator):
    def value(self, x: Floats) -> Floats:
        return np.abs(x)

    def slope(self, x: Floats) -> Floats:
        return np.copysign(1.0, x)

    def symbolic(self, x: Any, library: Any) -> Any:
        return getattr(library, "fabs", abs)(x)

    def smooth(self, x: Any, library: Any) -> Any:
        return library.sqrt(x**2 + 1e-12)

    def curvature(self, lower: Floats, upper: Floats) -> Floats:
        return np.ones_like(lower)

    def image(self, lower: Floats, upper: Floats) -> Interval:
        return _magnitudes(lower, upper)

    def preimage(self, lower: Floats, upper: Floats, low: Floats, high: Floats) -> Interval:
        return _by_magnitude(lower, upper, np.maximum(low, 0.0), np.maximum(high, 0.0))

    def turning_points(self, slope: Floats, lower: Floats, upper: Floats) -> list[Floats]:
        return [np.zeros_like(slope)]


@dataclass(frozen=True)
class Sine(Operator):
    """sin(x + phase), so that cos is the phase pi / 2."""

    phase: float = 0.0

    def value(self, x: Floats) -> Floats:
        return np.sin(x + self.phase)

    def slope(self, x: Floats) -> Floats:
        return np.where(np.isinf(x), 0.0, np.cos(x + self.phase))

    def symbolic(self, x: Any, library: Any) -> Any:
        return library.sin(x + self.phase)

    def curvature(self, lower: Floats, upper: Floats) -> Floats:
        low, high = self.image(lower, upper)
        return np.where(high <= 0, 1.0, np.where(low >= 0, -1.0, 0.0))

    def image(self, lower: Floats, upper: Floats) -> Interval:
        low, high = self.intercepts(np.zeros_like(lower), lower, upper)
        whole_turn = ~(upper - lower < TURN)
        return np.where(whole_turn, -1.0, low), np.where(whole_turn, 1.0, high)

    def preimage(self, lower: Floats, upper: Floats, low: Floats, high: Floats) -> Interval:
        return lower, upper

    def turning_points(self, slope: Floats, lower: Floats, upper: Floats) -> list[Floats]:
        # Successive peaks of sin(x) - slope * x are monotone, so the first and last decide.
        angle = np.arccos(np.clip(slope, -1.0, 1.0))
        points = []
        for base in (angle - self.phase, -angle - self.phase):
            points.append(base + TURN * np.ceil((lower - base) / TURN))
            points.append(base + TURN * np.floor((upper - base) / TURN))
        return points
