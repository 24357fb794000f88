"""Odd, rising functions that bend one way on each side of 0."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from loa.arrays import Floats, Mask
from loa.kernel.headers import enum
from loa.kernel.operators.base import Operator

NAMES = ("tanh", "atan", "asinh", "cbrt", "sinh")
_NUMBERS = enum("TANH", "ATAN", "ASINH", "CBRT", "SINH")


@dataclass(frozen=True)
class Sigmoid(Operator):
    symbol = "sigmoid"
    name: str = "tanh"

    @property
    def parameter(self) -> float:
        return _NUMBERS[NAMES.index(self.name)]

    @property
    def singular_at_zero(self) -> bool:
        return self.name == "cbrt"

    def symbolic(self, x: Any, library: Any) -> Any:
        if self.name == "cbrt":  # no library has it, and this form keeps the sign
            return x * (x**2 + 1e-30) ** (-1 / 3)
        return getattr(library, self.name)(x)

    def directions(self, lower: Floats, upper: Floats) -> tuple[Mask, Mask]:
        return np.ones(len(lower), dtype=bool), np.zeros(len(lower), dtype=bool)
