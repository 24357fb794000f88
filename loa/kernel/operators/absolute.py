"""The absolute value."""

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
