"""exp(x), log(x), x log(x) and the log mean."""

from dataclasses import dataclass
from typing import Any

import numpy as np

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


@dataclass(frozen=True)
class LogMean(Operator):
    """(x - 1) / log(x), the log mean of x and 1, which is smooth through x = 1."""

    symbol = "log_mean"
    domain_start = 0.0
    singular_at_zero = True

    def symbolic(self, x: Any, library: Any) -> Any:
        return (x - 1) / library.log(x)

    def smooth(self, x: Any, library: Any) -> Any:
        """Gauss's rule for the mean of x ** s over s in [0, 1]."""
        nodes, weights = (part.tolist() for part in np.polynomial.legendre.leggauss(10))
        return sum(w / 2 * x ** ((s + 1) / 2) for s, w in zip(nodes, weights, strict=True))
