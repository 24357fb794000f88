"""Linear forms over columns, for code that builds rows one at a time."""

from collections.abc import Iterable

# Column 0 is fixed at 1. It carries constants, and is the switch of whatever is always on.
ONE = 0


class Linear(dict[int, float]):
    """Coefficients by column. Arithmetic returns new forms."""

    __slots__ = ()

    @staticmethod
    def of(column: int) -> "Linear":
        return Linear({int(column): 1.0})

    @staticmethod
    def number(value: float) -> "Linear":
        return Linear({ONE: float(value)} if value else {})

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
        factor = float(factor)
        return Linear({column: factor * a for column, a in self.items()} if factor else {})

    __rmul__ = __mul__

    # Keeps a NumPy scalar on the left from treating a form as an array.
    __array_ufunc__ = None


def total(parts: Iterable[Linear | float]) -> Linear:
    result = Linear()
    for part in parts:
        for column, a in part.items() if isinstance(part, Linear) else ((ONE, float(part)),):
            if coefficient := result.get(column, 0.0) + a:
                result[column] = coefficient
            else:
                result.pop(column, None)
    return result
