"""The absolute value and the positive part."""

from dataclasses import dataclass
from typing import Any

from loa.kernel.operators.base import Operator


@dataclass(frozen=True)
class Abs(Operator):
    symbol = "abs"

    def symbolic(self, x: Any, library: Any) -> Any:
        return getattr(library, "fabs", abs)(x)

    def smooth(self, x: Any, library: Any) -> Any:
        return library.sqrt(x**2 + 1e-12)


@dataclass(frozen=True)
class Ramp(Operator):
    """max(x, 0)."""

    symbol = "ramp"

    def symbolic(self, x: Any, library: Any) -> Any:
        return 0.5 * (x + Abs().symbolic(x, library))

    def smooth(self, x: Any, library: Any) -> Any:
        return 0.5 * (x + Abs().smooth(x, library))
