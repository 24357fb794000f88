"""Powers with a constant exponent."""

import math
from dataclasses import dataclass
from typing import Any

from loa.kernel.operators.base import Operator


@dataclass(frozen=True)
class Power(Operator):
    """x ** exponent, for any exponent but 0 and 1. A fractional power needs x >= 0."""

    symbol = "power"
    exponent: float

    @property
    def parameter(self) -> float:
        return self.exponent

    @property
    def whole(self) -> bool:
        return self.exponent == round(self.exponent)

    @property
    def domain_start(self) -> float:
        return -math.inf if self.whole else 0.0

    @property
    def singular_at_zero(self) -> bool:
        return self.exponent < 2

    def symbolic(self, x: Any, library: Any) -> Any:
        return x ** (round(self.exponent) if self.whole else self.exponent)

    def smooth(self, x: Any, library: Any) -> Any:
        if 0 < self.exponent < 2:
            return x * (x + 1e-9) ** (self.exponent - 1)
        return self.symbolic(x, library)


SQUARE = Power(2.0)
