"""What an operator must provide. All methods work on arrays of intervals, finite or not."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from loa.arrays import Floats, Mask
from loa.tolerances import NEGLIGIBLE, TERM_ROUNDING, UNDERFLOW

Interval = tuple[Floats, Floats]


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


def by_magnitude(lower: Floats, upper: Floats, near: Floats, far: Floats) -> Interval:
    """Bounds on the x in [lower, upper] with near <= |x| <= far."""
    slack = near * (1 - NEGLIGIBLE)
    return np.where(lower > -slack, near, -far), np.where(upper < slack, -near, far)


def magnitudes(lower: Floats, upper: Floats) -> Interval:
    return np.abs(np.maximum(np.maximum(lower, -upper), 0.0)), np.maximum(abs(lower), abs(upper))
