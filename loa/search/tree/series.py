"""Functions of a parameter t, as they behave once t is large enough."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from loa.kernel.operators.absolute import Abs
from loa.kernel.operators.base import Operator
from loa.kernel.operators.exponential import Entropy, Exp, Log
from loa.kernel.operators.power import Power
from loa.tolerances import LARGEST_DENOMINATOR, NEGLIGIBLE, OUTWARD, SERIES_DOUBT, UNDERFLOW

MOST_TERMS = 8
HIGHEST_EXPANDED = 8  # power

# (a, b, c) stands for exp(a t) * t ** b * log(t) ** c, so a greater one grows faster.
Order = tuple[Fraction | int, ...]
CONSTANT, LINEAR, RECIPROCAL, LOGARITHMIC = (0, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1)


class Undecided(ArithmeticError):
    """A function has no value for large t, or too little is known of it."""


@dataclass(frozen=True)
class Series:
    """The sum of its terms, the fastest first, and of something at most a multiple of `rest`."""

    terms: tuple[tuple[Order, Fraction], ...]
    rest: Order | None = None

    @staticmethod
    def of(value: float | Fraction, order: Order = CONSTANT) -> "Series":
        return Series(((order, Fraction(value)),) if value else ())

    @property
    def sign(self) -> int:
        if not self.terms and self.rest is not None:
            raise Undecided
        return 0 if not self.terms else 1 if self.terms[0][1] > 0 else -1

    @property
    def order(self) -> Order | None:
        return self.terms[0][0] if self.terms else self.rest

    @property
    def diverges(self) -> bool:
        return bool(self.terms) and self.terms[0][0] > CONSTANT

    @property
    def is_whole(self) -> bool:
        """Whether it is an integer at all multiples of some t."""
        for (rate, power, logarithms), a in self.terms:
            if rate or logarithms or power < 0 or power % 1:
                return False
            if (_as_meant(a).denominator > LARGEST_DENOMINATOR) if power else a % 1:
                return False
        return self.rest is None

    def near(self, t: float) -> float:
        """The value of its terms."""
        sizes = (math.exp(a * t) * t**b * math.log(t) ** c for (a, b, c), _ in self.terms)
        return float(sum(a * size for (_, a), size in zip(self.terms, sizes, strict=True)))

    def has_only(self, *orders: Order) -> bool:
        return self.rest is None and all(order in orders for order, _ in self.terms)

    def coefficient(self, order: Order) -> Fraction:
        return dict(self.terms).get(order, Fraction(0))

    def scaled(self, factor: float | Fraction, by: Order = CONSTANT) -> "Series":
        if not factor:
            return Series(())
        exact = Fraction(factor)
        terms = tuple((_times(order, by), exact * a) for order, a in self.terms)
        return Series(terms, self.rest and _times(self.rest, by))

    def __sub__(self, other: "Series") -> "Series":
        return total([self, other.scaled(-1)])

    def __mul__(self, other: "Series") -> "Series":
        parts = [other.scaled(a, order) for order, a in self.terms]
        if self.rest and other.order:
            parts.append(Series((), _times(self.rest, other.order)))
        return total(parts)

    def __pow__(self, exponent: float) -> "Series":
        is_whole = exponent % 1 == 0
        if is_whole and 1 <= exponent <= HIGHEST_EXPANDED:
            return self if exponent == 1 else self * self ** (exponent - 1)
        if self.sign == 0 and exponent > 0:
            return self
        if self.sign == 0 or (self.sign < 0 and not is_whole):
            raise Undecided
        order, a = self.terms[0]
        order = tuple(part * _as_meant(exponent) for part in order)
        value = 1 / a if exponent == -1 else _nonzero(float(a) ** exponent)
        return Series(((order, value),), self._error and _times(order, self._error))

    @property
    def _error(self) -> Order | None:
        """The order of the share by which the first term misses."""
        second = Series(self.terms[1:], self.rest).order
        return second and _times(second, tuple(-part for part in self.terms[0][0]))

    def through(self, operator: Operator, lower: float, upper: float) -> "Series":
        """The operator's value, if the series stays between these bounds."""
        match operator:
            case Power():
                return self**operator.exponent
            case Abs():
                return self.scaled(self.sign)
            case Entropy():
                return self * self._log()
            case Log():
                return self._log()
            case Exp():
                return self._exp()
        return self._any_function(operator, lower, upper)

    def _log(self) -> "Series":
        if self.sign <= 0 or self.terms[0][0][2]:
            raise Undecided
        (rate, power, _), a = self.terms[0]
        parts = Series.of(rate, LINEAR), Series.of(power, LOGARITHMIC), Series.of(math.log(a))
        return total([*parts, Series((), self._error)])

    def _exp(self) -> "Series":
        if any(order > CONSTANT and order not in (LINEAR, LOGARITHMIC) for order, _ in self.terms):
            raise Undecided
        if self.rest and self.rest >= CONSTANT:
            raise Undecided
        order = self.coefficient(LINEAR), self.coefficient(LOGARITHMIC), 0
        error = Series(tuple(term for term in self.terms if term[0] < CONSTANT), self.rest).order
        value = _nonzero(math.exp(self.coefficient(CONSTANT)))
        return Series(((order, value),), error and _times(order, error))

    def _any_function(self, operator: Operator, lower: float, upper: float) -> "Series":
        """Its value at a constant, or else no more than that it is bounded, if it is."""
        ends = np.array([[lower], [upper]])
        if self.has_only(CONSTANT):
            ends[:] = float(self.coefficient(CONSTANT))
        low, high = np.concatenate(operator.image(*ends)).tolist()
        if ends[0, 0] < operator.domain_start or not math.isfinite(high - low):
            raise Undecided
        if self.has_only(CONSTANT) and high - low < OUTWARD * abs(high):
            return Series.of(float(operator.value(ends[0])[0]))
        return Series((), CONSTANT)


def total(parts: Iterable[Series]) -> Series:
    """The sum. What cancels to rounding error is 0, and what nearly does is unknown."""
    summands, rests = defaultdict(list), []
    for part in parts:
        rests += [part.rest] if part.rest else []
        for order, a in part.terms:
            summands[order].append(a)
    terms: list[tuple[Order, Fraction]] = []
    rest = max(rests, default=None)
    orders = sorted({*summands, *rests, CONSTANT})
    if any(map(_are_alike, orders, orders[1:])):
        raise Undecided
    for order in sorted(summands, reverse=True):
        if rest and order <= rest:
            break
        value, sizes = sum(summands[order], Fraction(0)), [abs(float(a)) for a in summands[order]]
        # Large parts must not swallow a small one, as a vast recycle would a load.
        if abs(value) <= min(OUTWARD * sum(sizes), NEGLIGIBLE * min(sizes)):
            continue
        if abs(value) <= SERIES_DOUBT * sum(sizes) or len(terms) == MOST_TERMS:
            return Series(tuple(terms), order)
        terms.append((order, value))
    return Series(tuple(terms), rest)


def is_at_most_zero(parts: list[Series]) -> bool:
    """Whether their sum is, for all large t."""
    is_constant = all(part.has_only(CONSTANT) for part in parts)
    if is_constant and sum(part.coefficient(CONSTANT) for part in parts) <= 0:
        return True
    return total(parts).sign <= 0


def _as_meant(number: float | Fraction) -> Fraction:
    """The simple fraction that it is but for rounding, so that 0.3 and 0.7 add up to 1."""
    simple = Fraction(number).limit_denominator(LARGEST_DENOMINATOR)
    return simple if math.isclose(simple, number, rel_tol=OUTWARD) else Fraction(number)


def _are_alike(first: Order, second: Order) -> bool:
    """Whether rounding may be all that sets two orders apart."""
    return next(
        math.isclose(a, b, rel_tol=SERIES_DOUBT, abs_tol=SERIES_DOUBT)
        for a, b in zip(first, second, strict=True)
        if a != b
    )


def _times(first: Order, second: Order) -> Order:
    return first[0] + second[0], first[1] + second[1], first[2] + second[2]


def _nonzero(value: float) -> Fraction:
    if abs(value) < UNDERFLOW:
        raise Undecided
    return Fraction(value)
