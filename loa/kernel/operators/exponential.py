"""exp(x), log(x) and x log(x)."""

from dataclasses import dataclass
from typing import Any

from loa.kernel.operators.base import Operator


@dataclass(frozen=True)
class Exp(Operator):
    symbol = "exp"

    def symbolic(self, x: Any, library: Any) -> Any:
        return library.exp(x)


@dataclass(frozen=True)
class Log(Operator):
    symbol = "log"
    domain_start = 0.0
    singular_at_zero = True

    def symbolic(self, x: Any, library: Any) -> Any:
        return library.log(x)


@dataclass(frozen=True)
class Entropy(Operator):
    """x log(x), which stays bounded at 0 although its factors do not."""

    symbol = "entropy"
    domain_start = 0.0
    singular_at_zero = True

    def symbolic(self, x: Any, library: Any) -> Any:
        return x * library.log(x)
