"""Ratios whose parts can all vanish, such as a mean grade over tonnages that may be 0.

Near 0 no relaxation of `ratio * divisor = top` limits the ratio. But a row with no constant holds
at any scale, so it also holds for each column's share of the divisor, and there nothing vanishes
(Charnes and Cooper 1962).
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from loa.kernel.operators.power import Power
from loa.problem.gdp import Draft
from loa.problem.linear import ONE, Linear, total
from loa.reading.lifting.lifter import Lifter

MOST_SHARES = 200  # of one divisor
MOST_DIVISORS = 50
SIGN_ROUNDS = 2


class Side(NamedTuple):
    """`form <= 0` in a scope, or only where some binaries have these `values`."""

    form: Linear
    scope: int
    is_demand: bool  # whether it is not met with all its columns at 0
    values: dict[int, float]
    source: object


def add_shares(lift: Lifter) -> None:
    draft = lift.draft
    if not 0 < len(lift.divisors) <= MOST_DIVISORS:
        return
    sides = list(_sides(draft))
    _find_signs(lift, [side.form for side in sides if side.scope == ONE and not side.values])
    by_column: dict[int, list[Side]] = defaultdict(list)
    for side in sides:
        for j in {leaf for column in side.form for leaf in _leaves(lift, column)}:
            by_column[j].append(side)
    for draft.scope, divisor in list(lift.divisors):
        if lift.range(Linear.of(divisor))[0] == 0:
            draft.source = draft.labels[divisor]
            _Cone(lift, divisor, by_column).add_rows()
    draft.scope = ONE


def _sides(draft: Draft) -> Iterator[Side]:
    """The rows that hold with a side of 0, some only where a big-M is switched off."""
    rows = zip(draft.rows, draft.row_scope, draft.row_source, strict=True)
    for (row, lower, upper), scope, source in rows:
        for form, limit in ((row, upper), (-row, -lower)) if lower > -math.inf else [(row, upper)]:
            binaries = {j: a for j, a in form.items() if draft.is_binary(j)}
            if limit <= 0 and min(binaries.values(), default=0) >= 0:
                yield Side(form, scope, limit < 0, {}, source)
            elif binaries and limit <= sum(a for a in binaries.values() if a > 0):
                rest = Linear({j: a for j, a in form.items() if j not in binaries})
                yield Side(
                    rest, scope, False, {j: float(a > 0) for j, a in binaries.items()}, source
                )


def _find_signs(lift: Lifter, forms: list[Linear]) -> None:
    """A column that is at least a sum of nonnegative ones gets 0 for its lower bound."""
    for _ in range(SIGN_ROUNDS):
        for form in forms:
            open_ones = [j for j, a in form.items() if lift.range(Linear({j: a}))[0] < 0]
            if len(open_ones) == 1 and form[j := open_ones[0]] < 0:
                lift.draft.lower[j] = max(lift.draft.lower[j], 0.0)
                if j in lift.helpers:
                    lift.helpers[j] = max(lift.helpers[j][0], 0.0), lift.helpers[j][1]


def _leaves(lift: Lifter, column: int) -> list[int]:
    _, x, y = lift.draft.terms.get(column, (None, column, column))
    return [column, x, y]


class _Cone:
    """The variables that vanish with a divisor, and the rows that hold for their shares of it."""

    def __init__(self, lift: Lifter, divisor: int, sides: dict[int, list[Side]]) -> None:
        self._lift, self._draft, self._divisor = lift, lift.draft, divisor
        self._scope, self._all_sides = lift.draft.scope, sides
        self._members = dict.fromkeys(self._held_by(divisor))
        self._sides: dict[int, Side] = {}  # by the id of the form
        self._images: dict[int, Linear] = {divisor: Linear.number(1.0)}
        self._degree_of_divisor = self._degree(divisor, is_top=True) if self._members else 0.0

    def add_rows(self) -> None:
        if not self._degree_of_divisor > 0 or not self._grow():
            return
        draft, cone = self._draft, []
        for side in self._sides.values():
            if (kept := self._vanishing_part(side.form)) is None:
                continue
            if side.is_demand and self._is_in_force(side.scope):
                return  # it keeps the divisor from 0
            if len(kept) > 1 and (inner := self._inner_scope(side.scope)) is not None:
                cone.append(side._replace(form=kept, scope=inner))
        if not any(self._is_ratio(j) for side in cone for j in side.form):
            return
        if self._divisor in self._lift.sums or self._divisor in draft.terms:
            draft.require(self._rebuilt(self._divisor), 1.0, 1.0)
        for form, scope, _, values, source in cone:
            image = total(self._image(j) * a for j, a in form.items())
            if not image.is_constant:
                with draft.inside(scope), draft.reading(source):
                    holds = draft.scope_where(values) if values else scope
                    draft.require(image, -math.inf, 0.0, holds)

    def _held_by(self, column: int) -> list[int]:
        """The variables that stay in proportion to the column, or to some power of it."""
        lift = self._lift
        if column in lift.sums:
            form = lift.sums[column]
            is_positive = all(a > 0 and lift.range(Linear.of(j))[0] >= 0 for j, a in form.items())
            return [k for j in form for k in self._held_by(j)] if is_positive else []
        if column not in self._draft.terms:
            return [column] if self._may_vanish(column) else []
        operator, x, y = self._draft.terms[column]
        if operator is not None:
            return self._held_by(x) if isinstance(operator, Power) and operator.exponent > 0 else []
        pairs = ((x, y), (y, x))
        return next((self._held_by(u) for u, v in pairs if lift.range(Linear.of(v))[0] > 0), [])

    def _may_vanish(self, column: int) -> bool:
        draft = self._draft
        is_variable = column != ONE and column not in self._lift.helpers
        return (
            is_variable
            and not draft.integer[column]
            and draft.lower[column] <= 0 <= draft.upper[column]
        )

    def _grow(self) -> bool:
        """Takes in each variable that a row keeps in proportion to the rest. False if too many."""
        count = 0
        while count < (count := len(self._members)) <= MOST_SHARES:
            for j in [*self._members, self._divisor]:
                self._sides.update((id(side[0]), side) for side in self._all_sides.get(j, ()))
            limited: dict[int, set[bool]] = defaultdict(set)
            for form, scope, _, values, _ in self._sides.values():
                for j in form if self._is_in_force(scope) and not values else ():
                    if j not in self._members and self._may_vanish(j):
                        rest = Linear({k: a for k, a in form.items() if k != j})
                        if self._vanishing_part(rest, degree=1.0):
                            limited[j].add(form[j] > 0)
            for j, ways in limited.items():
                if (True in ways or self._draft.upper[j] == 0) and (
                    False in ways or self._draft.lower[j] == 0
                ):
                    self._members[j] = None
        return count <= MOST_SHARES

    def _degree(self, column: int, is_top: bool = False) -> float:
        """The power of t by which the column grows if all members grow by t, or else NaN."""
        if column == self._divisor and not is_top:
            return self._degree_of_divisor
        if column in self._members:
            return 1.0
        if column in self._lift.sums:
            degrees = {self._degree(j) for j in self._lift.sums[column]}
            return degrees.pop() if len(degrees) == 1 else math.nan
        if column not in self._draft.terms:
            return 0.0
        operator, x, y = self._draft.terms[column]
        if operator is None:
            return self._degree(x) + self._degree(y)
        inner = self._degree(x)
        return inner * (operator.exponent if isinstance(operator, Power) else inner and math.nan)

    def _vanishing_part(self, form: Linear, degree: float | None = None) -> Linear | None:
        """The entries of one degree, if the others are nowhere negative and so can be left out."""
        degrees = {j: self._degree(j) for j in form}
        degree = degree or min((d for d in degrees.values() if d > 0), default=None)
        kept = Linear({j: a for j, a in form.items() if degrees[j] == degree})
        rest = (Linear({j: a}) for j, a in form.items() if j not in kept)
        return kept if all(self._lift.range(part)[0] >= 0 for part in rest) else None

    def _is_ratio(self, column: int) -> bool:
        operator, *factors = self._draft.terms.get(column, (Power(1.0),))
        return operator is None and self._divisor in factors

    def _image(self, column: int) -> Linear:
        """The column's value at the point that is scaled to a divisor of 1."""
        if column not in self._images:
            self._images[column] = (
                self._rebuilt(column) if self._degree(column) else Linear.of(column)
            )
        return self._images[column]

    def _rebuilt(self, column: int) -> Linear:
        lift, draft = self._lift, self._draft
        if column in self._members:
            scale = lift.column(lift.power(Linear.of(self._divisor), 1 / self._degree_of_divisor))
            low, high = draft.lower[column], draft.upper[column]
            span = -math.inf if low < 0 else 0.0, math.inf if high > 0 else 0.0
            return Linear.of(lift.quotient(Linear.of(column), scale, span))
        if column in lift.sums:
            return total(self._image(j) * a for j, a in lift.sums[column].items())
        operator, x, y = draft.terms[column]
        if isinstance(operator, Power):
            return lift.power(self._image(x), operator.exponent)
        return Lifter.multiply(lift, self._image(x), self._image(y))

    def _is_in_force(self, scope: int) -> bool:
        """Wherever the divisor exists."""
        return self._lies_in(self._scope, scope)

    def _inner_scope(self, scope: int) -> int | None:
        """Where both the divisor and that scope exist, if one lies in the other."""
        if self._is_in_force(scope):
            return self._scope
        return scope if self._lies_in(scope, self._scope) else None

    def _lies_in(self, scope: int, outer: int) -> bool:
        while scope not in (outer, ONE):
            scope = self._draft.parent[scope]
        return scope == outer
