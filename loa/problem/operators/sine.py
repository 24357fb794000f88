"""The sine and the cosine."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from loa.arrays import Floats
from loa.problem.operators.base import Interval, Operator

TURN = 2 * math.pi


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
