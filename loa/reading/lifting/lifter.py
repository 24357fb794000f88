"""Arithmetic on linear forms that lifts every nonlinear step to a shared term."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from functools import reduce

import numpy as np

from loa.kernel.operators.base import Operator
from loa.kernel.operators.exponential import Exp, Log
from loa.kernel.operators.power import SQUARE, Power
from loa.problem.gdp import Draft
from loa.problem.linear import ONE, Linear, total
from loa.reading.lifting.quadratic import sums_of_squares
from loa.reading.lifting.unused import drop_unused
from loa.tolerances import NEGLIGIBLE, UNDERFLOW

TINY_RESULT = 1e-4  # a term that stays below this would drown in the LP's tolerances
MODEST = 1e6  # a factor up to this, or down to its reciprocal, does a term's numerics no harm
ANY = (-math.inf, math.inf)


class Undefined(Exception):
    """A constant expression has no value, as in log(0)."""


class Lifter:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self._known: dict[tuple[int, Hashable], int] = {}
        # Rough ranges of the helper columns. They only choose between equivalent forms.
        self.helpers: dict[int, tuple[float, float]] = {}
        self.sums: dict[int, Linear] = {}  # the form that each of some helpers stands for
        self.divisors: dict[tuple[int, int], None] = {}  # that may be 0, each after its scope
        self._defining_row: dict[int, int] = {}
        self._superseded: list[int] = []

    def column(self, form: Linear) -> int:
        """A column that equals the form."""
        if len(form) == 1 and not form.is_constant and next(iter(form.values())) == 1:
            return next(iter(form))
        key = (self.draft.scope, frozenset(form.items()))
        if key not in self._known:
            definition = self._through_a_parallel(form) or self.convexified(form)
            column = self._known[key] = self._helper(self.range(form))
            self._define(column, definition - Linear.of(column))
            self.sums[column] = form
            self._made(column, definition.columns, None)
            if len(form.columns) > 1:
                self._known.setdefault(self._direction(form), column)
        return self._known[key]

    def _direction(self, form: Linear) -> tuple[int, Hashable]:
        return self.draft.scope, ("+", frozenset(normalised(form - form.constant)[1].items()))

    def _through_a_parallel(self, form: Linear) -> Linear | None:
        """With one column for each direction, `z` and `2 z + 1` are functions of the same."""
        if len(form.columns) < 2 or (column := self._known.get(self._direction(form))) is None:
            return None
        other = self.sums[column]
        scale = form[first := min(form.columns)] / other[first]
        if not 1 / MODEST < abs(scale) < MODEST or abs(other.constant) > MODEST:
            return None
        return total((Linear({column: scale}), form.constant, -scale * other.constant))

    def quotient(self, top: Linear, y: int, span: tuple[float, float] = ANY) -> int:
        """A column that times y equals the top. The span is known to hold it."""
        key = (self.draft.scope, ("/", frozenset(top.items()), y))
        if key not in self._known:
            column = self._known[key] = self._helper(span)
            self._define(column, self._product(column, y) - top)
            self._made(column, [*top.columns, y], None)
        column, draft = self._known[key], self.draft
        draft.lower[column] = max(draft.lower[column], span[0])
        draft.upper[column] = min(draft.upper[column], span[1])
        return column

    def known_term(self, operator: Operator, x: int) -> int | None:
        return self._known.get((self.draft.scope, (operator, x, x)))

    def supersede(self, columns: Iterable[int]) -> None:
        """These helpers, and those below them, are dropped in the end if they have no use."""
        self._superseded.extend(columns)

    def finish(self) -> None:
        if self._superseded:
            drop_unused(self.draft, self._superseded, self._defining_row)

    def _define(self, column: int, zero: Linear) -> None:
        count = len(self.draft.rows)
        self.draft.require(zero, 0.0, 0.0)
        if len(self.draft.rows) > count:
            self._defining_row[column] = count

    def _made(self, column: int, sources: list[int], operator: Operator | None) -> None:
        """Learn of a new helper."""

    def apply(self, operator: Operator, form: Linear) -> Linear:
        if not form.is_constant:
            x = self.column(form)
            return self._term(operator, x, x)
        value = operator.value(np.array([form.constant]))[0]
        if form.constant < operator.domain_start or not np.isfinite(value):
            raise Undefined
        return Linear.number(value)

    def multiply(self, first: Linear, second: Linear) -> Linear:
        if first.is_constant:
            return second * first.constant
        if second.is_constant:
            return first * second.constant
        (scale, first), (other_scale, second) = normalised(first), normalised(second)
        scale *= other_scale
        if first == second:
            return self.power(first, 2.0) * scale
        if not self._worth_expanding(first, second):
            first, second = Linear.of(self.column(first)), Linear.of(self.column(second))
        return total(
            self._product(x, y) * (scale * a * b)
            for x, a in first.items()
            for y, b in second.items()
        )

    def divide(self, top: Linear, bottom: Linear) -> Linear:
        if bottom.is_constant or top.is_constant:
            if bottom.is_constant and bottom.constant:
                return Linear({j: a / bottom.constant for j, a in top.items()})
            return self.multiply(top, self.power(bottom, -1.0))
        (scale, top), (divisor, bottom) = normalised(top), normalised(bottom)
        if top - top.constant == bottom - bottom.constant:  # as in x / (1 + x)
            rest = Linear.number(top.constant - bottom.constant)
            return (self.multiply(rest, self.power(bottom, -1.0)) + 1.0) * (scale / divisor)
        low, high = self.range(bottom)
        if low > 0 or high < 0:
            reciprocal = self.power(bottom, -1.0)
            return self.multiply(top, reciprocal) * (scale / divisor)
        # Near a pole the reciprocal has no bound, though the quotient may well have one.
        y = self.column(bottom)
        quotient = self.quotient(top, y)
        self.exclude_zero(y)
        return Linear.of(quotient) * (scale / divisor)

    def exclude_zero(self, divisor: int) -> None:
        """A product alone would allow 0 / 0. This term is never used, but has a domain."""
        self._term(Power(-1.0), divisor, divisor)
        self.divisors[self.draft.scope, divisor] = None

    def power(self, base: Linear, exponent: float) -> Linear:
        if exponent in (0, 1):
            return base if exponent else Linear.number(1.0)
        operator = Power(exponent)
        base = base if operator.whole else self._factored(base)
        if len(base) == 1 and not base.is_constant:
            ((x, a),) = base.items()
            inner, u, _ = self.draft.terms.get(x, (None, x, x))
            if (a > 0 or operator.whole) and self._worth_pulling_out(a, x, exponent):
                if a > 0 and isinstance(inner, Power) and self.range(Linear.of(u))[0] > 0:
                    return self.power(Linear.of(u), inner.exponent * exponent) * a**exponent
                return self._term(operator, x, x) * a**exponent
        elif not base.is_constant:
            scale = 2.0 ** math.frexp(max(abs(base[j]) for j in base.columns))[1]
            if scale > MODEST and _is_representable(scale, exponent):
                return self.apply(operator, base * (1 / scale)) * scale**exponent
        return self.apply(operator, base)

    def _worth_pulling_out(self, a: float, x: int, exponent: float) -> bool:
        """Whether `(a x) ** p` is better written `a ** p * x ** p`, in which x ** p is shared."""
        if abs(exponent * math.log(abs(a))) <= math.log(MODEST):
            return True
        size = max(map(abs, self.range(Linear.of(x))))
        size = size if 0 < size < math.inf else 1.0
        nearer_one = abs(math.log(size)) <= abs(math.log(abs(a)) + math.log(size))
        return nearer_one and _is_representable(a, exponent)

    def exponential(self, base: Linear, exponent: Linear) -> Linear:
        """base ** exponent, where either may vary."""
        least, greatest = self.draft.range(exponent)
        if least == greatest:
            return self.power(base, least)
        low = self.range(base)[0]
        if low > 0:
            return self._positive_power(base, exponent)
        # The logarithm misses a base of 0, and a negative one, whose exponent must be whole.
        draft, outer, value = self.draft, self.draft.scope, Linear.of(self._helper())
        least, greatest = np.ceil(least), np.floor(greatest)
        cases = [draft.binary() for _ in range(5 if low < 0 and least <= greatest else 3)]
        draft.choice(cases)
        positive, zero, zero_to_zero, *negative = cases
        for scope, result, top in ((zero, 0.0, math.inf), (zero_to_zero, 1.0, 0.0)):
            draft.require(base, 0.0, 0.0, scope)
            draft.require(exponent, 0.0, top, scope)
            draft.require(value, result, result, scope)
        draft.require(exponent, NEGLIGIBLE, math.inf, zero)
        signs = {positive: (1.0, 1.0)}
        for odd, scope in enumerate(negative):
            half = draft.variable(np.floor(least / 2), np.floor(greatest / 2), True, draft.source)
            draft.require(exponent - Linear({half: 2.0}), odd, odd, scope)
            signs[scope] = -1.0, -1.0 if odd else 1.0
        for scope, (of_base, of_value) in signs.items():
            draft.scope = scope
            try:
                size = self._positive_power(base * of_base, exponent)
                draft.require(size * of_value - value, 0.0, 0.0)
            except Undefined:  # the base is a constant of the other sign
                draft.forbid(scope)
        draft.scope = outer
        return value

    def convexified(self, form: Linear) -> Linear:
        """The form with each convex or concave quadratic part written as a sum of squares."""
        quadratic = {}
        for column in filter(self.draft.terms.__contains__, form):
            operator, x, y = self.draft.terms[column]
            if operator is None or operator == SQUARE:
                quadratic[column] = (x, y, form[column])
        for replaced, squares in sums_of_squares(quadratic) if quadratic else ():
            self.supersede(replaced)
            rest = Linear({j: a for j, a in form.items() if j not in replaced})
            form = total([rest, *(self.power(base, 2.0) * weight for weight, base in squares)])
        return form

    def _factored(self, form: Linear) -> Linear:
        """x x y + x y y as x y (x + y), in which a mean shows its curvature."""
        if not 2 <= len(form) <= 4 or not form.keys() <= self.draft.terms.keys():
            return form
        factors = [self._factors(column) for column in form]
        common = reduce(Counter.__and__, factors)
        if not common or any((each - common).total() != 1 for each in factors):
            return form
        rests = zip(factors, form.values(), strict=True)
        remainder = total(Linear.of(next(iter(each - common))) * a for each, a in rests)
        if remainder.is_constant:
            return form
        scale, remainder = normalised(remainder)
        parts = [*common.elements(), self.column(remainder)]
        return reduce(self.multiply, map(Linear.of, parts)) * scale

    def _factors(self, column: int) -> Counter[int]:
        found: Counter[int] = Counter()
        pending = [column]
        while pending and found.total() + len(pending) < 6:
            operator, x, y = self.draft.terms.get(column := pending.pop(), (Exp(), ONE, ONE))
            if operator is None or operator == SQUARE:
                pending += [x, y]
            else:
                found[column] += 1
        return found + Counter(pending)

    def _positive_power(self, base: Linear, exponent: Linear) -> Linear:
        return self.apply(Exp(), self.multiply(exponent, self.apply(Log(), base)))

    def _worth_expanding(self, first: Linear, second: Linear) -> bool:
        """Expanded products can be shared between rows, which RLT cuts depend on."""
        short, long = sorted((first.columns, second.columns), key=len)
        if len(short) > 1:
            pairs = ((None, min(x, y), max(x, y)) for x in short for y in long)
            return all((self.draft.scope, pair) in self._known for pair in pairs)
        base = self._as_power(short[0])[0]
        return len(long) == 1 or self.helpers.keys().isdisjoint([base, *long])

    def _product(self, x: int, y: int) -> Linear:
        if ONE in (x, y):
            return Linear.of(x + y)
        (base, power), (other_base, other_power) = self._as_power(x), self._as_power(y)
        if base == other_base:
            return self._term(Power(power + other_power), base, base)
        return self._term(None, min(x, y), max(x, y))

    def _as_power(self, column: int) -> tuple[int, float]:
        operator, base, _ = self.draft.terms.get(column, (None, column, column))
        if isinstance(operator, Power) and operator.exponent > 0:
            return (base, operator.exponent) if operator.whole else (column, 1.0)
        return column, 1.0

    def _term(self, operator: Operator | None, x: int, y: int) -> Linear:
        draft, spec = self.draft, (operator, x, y)
        key = (draft.scope, spec)
        if key not in self._known:
            image = self._image(operator, x, y)
            if max(map(abs, image)) < TINY_RESULT and (scaled := self._scaled_up(operator, x, y)):
                return scaled
            column = self._known[key] = self._helper(image)
            draft.terms[column] = spec
            self._made(column, [x, y], operator)
            # The term is relaxed on this scope's own ranges, and tied to its twin further out.
            scope = draft.scope
            while scope != ONE:
                scope = draft.parent[scope]
                if (twin := self._known.get((scope, spec))) is not None:
                    draft.require(Linear({column: 1.0, twin: -1.0}), 0.0, 0.0)
                    break
        return Linear.of(self._known[key])

    def _scaled_up(self, operator: Operator | None, x: int, y: int) -> Linear | None:
        """The term as a multiple of the same term in larger units, if its arguments are small."""
        if operator == Exp() and math.log(UNDERFLOW) < (top := self.range(Linear.of(x))[1]) < 0:
            return self.apply(operator, Linear.of(x) - round(top)) * math.exp(round(top))
        sizes = [max(map(abs, self.range(Linear.of(j)))) for j in (x, y)]
        a, b = (2.0 ** math.frexp(size)[1] if 0 < size < 0.1 else 1.0 for size in sizes)
        if a == b == 1 or not (operator is None or isinstance(operator, Power)):
            return None
        if isinstance(operator, Power) and not _is_representable(a, operator.exponent):
            return None
        u, v = self.column(Linear({x: 1 / a})), self.column(Linear({y: 1 / b}))
        if isinstance(operator, Power):
            return self._term(operator, u, u) * a**operator.exponent
        return self._term(None, min(u, v), max(u, v)) * (a * b)

    def _helper(self, span: tuple[float, float] = ANY) -> int:
        column = self.draft.local()
        self.helpers[column] = span
        return column

    def ends(self, column: int) -> tuple[float, float]:
        return self.helpers.get(column) or (self.draft.lower[column], self.draft.upper[column])

    def range(self, form: Linear) -> tuple[float, float]:
        low = high = 0.0
        for j, a in form.items():
            ends = self.ends(j)
            low, high = low + a * ends[a < 0], high + a * ends[a > 0]
        return low, high

    def _image(self, operator: Operator | None, x: int, y: int) -> tuple[float, float]:
        (a, b), (c, d) = self.ends(x), self.ends(y)
        if operator is None:
            corners = [p * q if p and q else 0.0 for p in (a, b) for q in (c, d)]
            return min(corners), max(corners)
        low, high = operator.image(*np.array([[a], [b]]).clip(min=operator.domain_start))
        return float(low[0]), float(high[0])


def _is_representable(factor: float, exponent: float) -> bool:
    """Whether `factor ** exponent` is far enough from underflow and overflow to be multiplied."""
    return abs(exponent * math.log(abs(factor))) < -math.log(UNDERFLOW) / 3


def normalised(form: Linear) -> tuple[float, Linear]:
    """A factor and a form whose first column has coefficient 1, so that multiples are shared."""
    scale = form[min(form.columns)]
    return scale, Linear({j: a / scale for j, a in form.items()})
