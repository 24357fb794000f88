"""Linear forms over columns, for code that builds rows one at a time."""

import math
from collections.abc import Iterable

from loa.kernel.headers import enum
from loa.tolerances import CANCELLATION, CONSTANT_CANCELLATION

# Column 0 is fixed at 1. It carries constants, and is the switch of whatever is always on.
(ONE,) = enum("ONE")
ABSORPTION = 1e6  # a summand this much smaller than its sum has lost digits that may matter


class Remainder(float):
    """What is left where a sum has cancelled. It keeps the rounding error of the larger parts.

    That is how `(100.1 x - 100 x) - 0.1 x` is known to be 0.
    """

    __slots__ = ("loss",)
    loss: float  # the size of its inexact parts, in multiples of its own

    @staticmethod
    def of(value: float, loss: float) -> "Remainder":
        remainder = Remainder(value)
        remainder.loss = loss
        return remainder

    def __neg__(self) -> "Remainder":
        return self * -1.0

    def __mul__(self, other: float) -> "Remainder":
        return Remainder.of(float(self) * float(other), max(self.loss, getattr(other, "loss", 1)))

    def __truediv__(self, other: float) -> "Remainder":
        return Remainder.of(float(self) / float(other), max(self.loss, getattr(other, "loss", 1)))

    __rmul__ = __mul__


def inexact_size(a: float) -> float:
    """The size of the numbers whose rounding `a` carries. A whole number is taken to be exact."""
    if isinstance(a, Remainder):
        return abs(a) * a.loss
    return 0.0 if a % 1 == 0 and abs(a) < 1 / CANCELLATION else abs(a)


def _plain(value: float) -> float:
    return value if isinstance(value, Remainder) else float(value)


class Linear(dict[int, float]):
    """Coefficients by column. Arithmetic returns new forms."""

    __slots__ = ()

    @staticmethod
    def of(column: int) -> "Linear":
        return Linear({int(column): 1.0})

    @staticmethod
    def number(value: float) -> "Linear":
        return Linear({ONE: _plain(value)} if value else {})

    @property
    def constant(self) -> float:
        return self.get(ONE, 0.0)

    @property
    def is_constant(self) -> bool:
        return len(self) == (ONE in self)

    @property
    def columns(self) -> list[int]:
        return [column for column in self if column != ONE]

    def __add__(self, other: "Linear | float") -> "Linear":
        return total((self, other))

    __radd__ = __add__

    def __sub__(self, other: "Linear | float") -> "Linear":
        return total((self, -other))

    def __rsub__(self, other: float) -> "Linear":
        return total((-self, other))

    def __neg__(self) -> "Linear":
        return self * -1.0

    def __mul__(self, factor: float) -> "Linear":
        factor = _plain(factor)
        return Linear({column: factor * a for column, a in self.items()} if factor else {})

    __rmul__ = __mul__

    # Keeps a NumPy scalar on the left from treating a form as an array.
    __array_ufunc__ = None


def total(parts: Iterable[Linear | float]) -> Linear:
    """The sum, in which whatever cancels to rounding error is 0."""
    result = Linear()
    repeated: dict[int, list[float]] = {}
    for part in parts:
        for column, a in part.items() if isinstance(part, Linear) else ((ONE, _plain(part)),):
            if column in result:
                repeated.setdefault(column, [result[column]]).append(a)
            elif a:
                result[column] = a
    for column, summands in repeated.items():
        if column == ONE:
            result[column] = _sum(_without_opposites(summands), CONSTANT_CANCELLATION)
        else:
            result[column] = _sum(summands, CANCELLATION)
        if not result[column]:
            del result[column]
    return result


def _without_opposites(summands: list[float]) -> list[float]:
    """M - M leaves no rounding behind, however large M is."""
    plain = {a for a in summands if type(a) is float}
    for a in [a for a in plain if 0 < a < math.inf and -a in plain]:
        while a in summands and -a in summands:
            summands.remove(a)
            summands.remove(-a)
    return summands


def _sum(summands: list[float], cancellation: float) -> float:
    if not math.isfinite(rough := sum(summands)):
        return rough
    value, size = math.fsum(summands), sum(map(inexact_size, summands))
    if abs(value) <= cancellation * size:
        return 0.0
    if ABSORPTION * min(map(abs, summands)) < abs(value) and math.fsum([*summands, -value]):
        size = max(size, 3 * abs(value))  # a small summand has lost digits, as 5.3 beside 1e15
    return Remainder.of(value, size / abs(value)) if size > 2 * abs(value) else value
