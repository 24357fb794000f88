"""An operator as Python sees it. All methods work on arrays of intervals, finite or not."""

import ctypes
import math
from abc import ABC, abstractmethod
from functools import cache, cached_property
from typing import Any, ClassVar

import numpy as np

from loa.arrays import Floats, Mask
from loa.kernel import structs
from loa.kernel.library import address_of, function, library

Interval = tuple[Floats, Floats]


class Operator(ABC):
    """Its numbers come from the `Function` named `loa_<symbol>`, in the C file beside its class."""

    symbol: ClassVar[str]

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name not in ("native", "data")}

    @property
    def parameter(self) -> float:
        return 0.0

    @property
    def domain_start(self) -> float:
        """The closure of the domain is [domain_start, inf)."""
        return -math.inf

    @property
    def singular_at_zero(self) -> bool:
        """Whether the value or one of its first two derivatives is not finite at 0."""
        return False

    @abstractmethod
    def symbolic(self, x: Any, library: Any) -> Any:
        """The same function in the expressions of `library`, which is CasADi or Pyomo."""

    def smooth(self, x: Any, library: Any) -> Any:
        """A close stand-in with finite derivatives, for local solvers."""
        return self.symbolic(x, library)

    def value(self, x: Floats) -> Floats:
        return _tabulate("values", self, x)[0]

    def slope(self, x: Floats) -> Floats:
        return _tabulate("slopes", self, x)[0]

    def secant_slope(self, lower: Floats, upper: Floats) -> Floats:
        return _tabulate("secant_slopes", self, lower, upper)[0]

    def curvature(self, lower: Floats, upper: Floats) -> Floats:
        """1 where convex on the interval, -1 where concave, else 0."""
        return _tabulate("curvatures", self, lower, upper)[0]

    def image(self, lower: Floats, upper: Floats) -> Interval:
        return _tabulate("images", self, lower, upper)

    def preimage(self, lower: Floats, upper: Floats, low: Floats, high: Floats) -> Interval:
        """Bounds on the x in [lower, upper] whose value lies in [low, high]."""
        return _tabulate("preimages", self, lower, upper, low, high)

    def intercepts(self, slope: Floats, lower: Floats, upper: Floats) -> Interval:
        """The range of `f(x) - slope * x`."""
        return _tabulate("intercepts", self, slope, lower, upper)

    def directions(self, lower: Floats, upper: Floats) -> tuple[Mask, Mask]:
        """Whether the function may rise, and whether it may fall, on the interval."""
        bent = self.curvature(lower, upper) == 0
        # An upper end of 0 is approached from the left, which matters at a pole.
        first, last = self.slope(lower), self.slope(np.where(upper == 0, -0.0, upper))
        return bent | (first > 0) | (last > 0), bent | (first < 0) | (last < 0)

    @property
    def data(self) -> Any:
        """The struct of an operator that one parameter does not describe."""
        return None

    @cached_property
    def native(self) -> Any:
        """It is good for as long as this operator lives."""
        symbol = ctypes.c_char.in_dll(library, f"loa_{self.symbol}")
        return structs.Operator(
            function=ctypes.addressof(symbol),
            parameter=self.parameter,
            domain_start=self.domain_start,
            data=None if self.data is None else ctypes.addressof(self.data),
        )


def product_range(a: Floats, b: Floats, c: Floats, d: Floats) -> Interval:
    """The range of [a, b] times [c, d]."""
    return _tabulate("product_ranges", None, a, b, c, d)


def _tabulate(name: str, operator: Operator | None, *arguments: Floats) -> Interval:
    table = np.array(arguments, dtype=float)
    answer = np.empty((2, *table.shape[1:]))
    native = None if operator is None else operator.native
    _on_arrays(name)(native, answer.size // 2, address_of(table), address_of(answer))
    return answer[0], answer[1]


@cache
def _on_arrays(name: str) -> Any:
    pointer = ctypes.c_void_p
    return function(name, None, ctypes.POINTER(structs.Operator), ctypes.c_size_t, pointer, pointer)
