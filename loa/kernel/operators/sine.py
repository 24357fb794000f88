"""The sine and the cosine."""

from dataclasses import dataclass
from typing import Any

from loa.kernel.operators.base import Operator


@dataclass(frozen=True)
class Sine(Operator):
    """sin(x + phase), so that cos is the phase pi / 2."""

    symbol = "sine"
    phase: float = 0.0

    @property
    def parameter(self) -> float:
        return self.phase

    def symbolic(self, x: Any, library: Any) -> Any:
        return library.sin(x + self.phase)
