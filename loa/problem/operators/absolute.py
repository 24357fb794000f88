"""The absolute value."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from loa.arrays import Floats
from loa.problem.operators.base import Interval, Operator, by_magnitude, magnitudes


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
        return magnitudes(lower, upper)

    def preimage(self, lower: Floats, upper: Floats, low: Floats, high: Floats) -> Interval:
        return by_magnitude(lower, upper, np.maximum(low, 0.0), np.maximum(high, 0.0))

    def turning_points(self, slope: Floats, lower: Floats, upper: Floats) -> list[Floats]:
        return [np.zeros_like(slope)]
