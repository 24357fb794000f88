"""Products and quotients that are lifted as a whole, in whatever order their factors come.

Factor by factor, the log mean has a pole at equal ends and `n log(n / total)` has no bound at 0.
Both are perspectives `t * f(x / t)` of a function with neither fault.
"""

import math
from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

from loa.kernel.operators.base import Operator
from loa.kernel.operators.exponential import Entropy, Log, LogMean
from loa.kernel.operators.power import Power
from loa.problem.gdp import Draft
from loa.problem.linear import ONE, Linear, total
from loa.reading.lifting.lifter import Lifter, normalised
from loa.tolerances import OUTWARD

MOST_FACTORS = 10
VANISHING = 1e-4  # a total that may be this small has a reciprocal too wide to relax well
LONGEST_PRODUCT = 12  # entries of an expanded product whose factors are remembered


class Factor(NamedTuple):
    form: Linear  # its first column has a coefficient of 1
    power: int  # 1 or -1


class Recogniser(Lifter):
    def __init__(self, draft: Draft) -> None:
        super().__init__(draft)
        self._operands: dict[Hashable, list[tuple[Linear, int]]] = {}
        # The one column that each helper is a function of, where there is one.
        self._roots: dict[int, int] = {}
        self._curved: set[int] = set()  # helpers with more in them than powers of variables

    def multiply(self, first: Linear, second: Linear) -> Linear:
        if first.is_constant or second.is_constant:
            return super().multiply(first, second)
        if (whole := self._as_a_whole(first, second, 1)) is not None:
            return whole
        for top, other in ((first, second), (second, first)):
            if (bottom := self._divisor_at_a_pole(other)) is not None:
                return self.divide(top, bottom)
        return self._remembered(super().multiply(first, second), first, second, 1)

    def divide(self, top: Linear, bottom: Linear) -> Linear:
        if top.is_constant or bottom.is_constant:
            return super().divide(top, bottom)
        if (whole := self._as_a_whole(top, bottom, -1)) is not None:
            return whole
        if (whole := self._through_a_share(top, bottom)) is not None:
            return self._remembered(whole, top, bottom, -1)
        return self._remembered(super().divide(top, bottom), top, bottom, -1)

    def convexified(self, form: Linear) -> Linear:
        """Also with each `n log(n) - n log(t)` as one term."""
        for column in [j for j in form if j in self._curved]:
            if column in form and (found := self._amounts_times_log(column, form)):
                (amounts, t), a = found, form[column]
                self.supersede([column, *amounts])
                self.draft.require(t, 0.0, math.inf)
                parts = [form, Linear({column: -a})]
                for entropy, (n, share) in amounts.items():
                    parts.append((Linear.of(entropy) - self._relative_entropy(n, t)) * (a * share))
                form = total(parts)
        return super().convexified(form)

    # Seeing the factors

    def _made(self, column: int, sources: list[int], operator: Operator | None) -> None:
        roots = {self._roots.get(j, j) for j in sources}
        if len(roots) == 1:
            self._roots[column] = roots.pop()
        is_plain = isinstance(operator, Power) and (
            operator.whole or sources[0] not in self.helpers
        )
        if not self._curved.isdisjoint(sources) or not (operator is None or is_plain):
            self._curved.add(column)

    def _remembered(self, result: Linear, first: Linear, second: Linear, power: int) -> Linear:
        is_term = len(result) == 1 and result.keys() <= self.draft.terms.keys()
        if not (is_term or result.is_constant) and len(result) <= LONGEST_PRODUCT:
            scale, form = normalised(result)
            operands = [(Linear.number(scale), -1), (first, 1), (second, power)]
            if all(
                operand.is_constant or normalised(operand)[1] != form for operand, _ in operands
            ):
                self._operands.setdefault(frozenset(form.items()), operands)
        return result

    def _factorised(self, form: Linear, power: int = 1) -> tuple[float, list[Factor]]:
        found: list[Factor] = []
        scale, pending = 1.0, [(form, power)]
        for _ in range(8 * MOST_FACTORS):
            if not pending:
                break
            form, power = pending.pop()
            own, form = (form.constant, form) if form.is_constant else normalised(form)
            scale *= own if power > 0 else 1 / own
            if form.is_constant:
                continue
            if len(found) + len(pending) < MOST_FACTORS and (parts := self._parts(form)):
                pending += [(part, p * power) for part, p in reversed(parts)]
            else:
                found.append(Factor(form, power))
        return (math.nan, []) if pending else (scale, found)

    def _parts(self, form: Linear) -> list[tuple[Linear, int]] | None:
        if len(form) == 1:
            (column,) = form
            if column in self.sums:
                return [(self.sums[column], 1)]
            if column in self.draft.terms:
                operator, x, y = self.draft.terms[column]
                if operator is None:
                    return [(Linear.of(x), 1), (Linear.of(y), 1)]
                return [(Linear.of(x), -1)] if operator == Power(-1.0) else None
        return self._operands.get(frozenset(form.items()))

    def _as_a_whole(self, first: Linear, second: Linear, power: int) -> Linear | None:
        if self._curved.isdisjoint(first) and self._curved.isdisjoint(second):
            return None
        (scale, early), (other, late) = self._factorised(first), self._factorised(second, power)
        if not 0 < abs(scale * other) < math.inf:
            return None
        factors = early + late
        found = self._log_mean(factors) or self._entropy(factors) or self._regrouped(early, late)
        if not found:
            return None
        whole, used = found
        self.supersede([*first, *second])
        rest = [factor for k, factor in enumerate(factors) if k not in used]
        return self._product_of([*whole, *rest]) * (scale * other)

    def _product_of(self, factors: list[Factor]) -> Linear:
        result = Linear.number(1.0)
        for form, power in sorted(factors, key=lambda factor: -factor.power):
            operation = super().multiply if power > 0 else super().divide
            result = self._remembered(operation(result, form), result, form, power)
        return result

    # The log mean

    def _log_mean(self, factors: list[Factor]) -> tuple[list[Factor], set[int]] | None:
        """`(a - b) / log(a / b)` is b times the log mean of a / b and 1."""
        for k, (form, power) in enumerate(factors):
            if (logarithm := self._log_of_ratio(form)) is None:
                continue
            a, b = logarithm
            for position, difference in enumerate(factors):
                if difference.power == -power and (scale := _multiple(difference.form, a - b, a)):
                    if len(form.columns) > 1:  # each logarithm has a domain of its own
                        self.draft.require(b, 0.0, math.inf)
                    sign = self._sign(b)
                    mean, ratio = self._perspective(LogMean(), a * sign, b * sign)
                    self.draft.edge(ratio, 1.0, 0)
                    return [Factor(mean * (scale * sign), -power)], {k, position}
        return None

    def _log_of_ratio(self, form: Linear) -> tuple[Linear, Linear] | None:
        """The a and b of `log(a / b)` or `log(a) - log(b)`, of which one may be a constant."""
        arguments = {form[j]: self._log_argument(j) for j in form.columns}
        if len(arguments) < len(form.columns) or arguments.keys() - {1, -1}:
            return None
        if None in arguments.values() or abs(form.constant) > 100:
            return None
        ends = {power: self._definition(u) for power, u in arguments.items() if u is not None}
        if len(ends) == 1:
            scale, factors = self._factorised(ends[1])
            ends = {power: factor for factor, power in factors}
            if len(ends) < len(factors) or not math.isfinite(scale):
                return None
            ends[1] = ends.get(1, Linear.number(1.0)) * scale
        return ends[1] * math.exp(form.constant), ends.get(-1, Linear.number(1.0))

    # n log(n / total)

    def _entropy(self, factors: list[Factor]) -> tuple[list[Factor], set[int]] | None:
        """An amount times a sum, in which a logarithm has that amount as a factor."""
        for k, (form, power) in enumerate(factors):
            logs = [j for j in form if self._log_argument(j) is not None] if power > 0 else []
            for position, (n, own_power) in enumerate(factors if logs else []):
                parts = {j: self._times_log(n, j) for j in logs if own_power > 0}
                if found := {j: part * form[j] for j, part in parts.items() if part is not None}:
                    rest = Linear({j: a for j, a in form.items() if j not in logs})
                    others = [Linear({j: form[j]}) for j in logs if j not in found]
                    products = [Lifter.multiply(self, n, other) for other in (rest, *others)]
                    return [Factor(total([*found.values(), *products]), 1)], {k, position}
        return None

    def _times_log(self, n: Linear, log: int) -> Linear | None:
        scale, factors = self._factorised(Linear.of(self.draft.terms[log][1]))
        own = next((f for f in factors if f.power > 0 and _multiple(f.form, n, n)), None)
        if own is None or not math.isfinite(scale):
            return None
        factors.remove(own)
        bottoms = [factor for factor in factors if factor.power < 0]
        bottom = max(bottoms, key=lambda f: len(f.form.keys() & n.keys()), default=None)
        t = Linear.number(1.0)
        if bottom is not None:
            factors.remove(bottom)
            t, scale = bottom.form * self._sign(bottom.form), scale * self._sign(bottom.form)
        ranges = [self.range(factor.form) for factor in factors]
        if any(low < 0 < high for low, high in ranges):
            return None
        rest = Linear()
        for form, power in factors:
            scale *= self._sign(form)
            rest += self.apply(Log(), form * self._sign(form)) * power
        sign = math.copysign(1.0, scale)
        rest = Lifter.multiply(self, n, rest + math.log(abs(scale)))
        return self._relative_entropy(own.form * sign, t) * sign + rest

    def _relative_entropy(self, n: Linear, t: Linear) -> Linear:
        result, ratio = self._perspective(Entropy(), n, t)
        self.draft.edge(ratio, 0.0, 1)
        return result

    def _amounts_times_log(
        self, column: int, form: Linear
    ) -> tuple[dict[int, tuple[Linear, float]], Linear] | None:
        """For a term `sum(share * n) log(t)`, where the form subtracts as much of each `n log(n)`.

        Returns each n and its share, by the column of its `n log(n)`, and t.
        """
        operator, x, y = self.draft.terms.get(column, (Log(), ONE, ONE))
        if operator is None:
            x, y = (y, x) if self._log_argument(y) is None else (x, y)
        t = x if operator == Entropy() else None if operator else self._log_argument(y)
        if t is None:
            return None
        for shares in (Linear.of(x), self._definition(x)):
            amounts = {}
            for n, share in shares.items():
                entropy = self.known_term(Entropy(), n) or ONE
                if (
                    entropy not in (ONE, column)
                    and -form.get(entropy, 0.0) / (form[column] * share) > 1 - OUTWARD
                ):
                    amounts[entropy] = self._definition(n), share
            if len(amounts) == len(shares):
                return amounts, self._definition(t)
        return None

    def _divisor_at_a_pole(self, form: Linear) -> Linear | None:
        """If the form is 1 over something that may be 0. A product with it is a quotient."""
        if len(form) != 1:
            return None
        ((column, a),) = form.items()
        operator, x, _ = self.draft.terms.get(column, (None, ONE, ONE))
        low, high = self.range(Linear.of(x))
        return (
            self._definition(x) * (1 / a) if operator == Power(-1.0) and low <= 0 <= high else None
        )

    def _through_a_share(self, top: Linear, bottom: Linear) -> Linear | None:
        """`a b / (a + b)` as a times b's share, which has a range even where the total vanishes."""
        divisor, bottom = normalised(bottom)
        low, high = self.range(bottom)
        if len(bottom.columns) < 2 or not 0 <= low <= VANISHING * min(high, 1.0):
            return None
        scale, factors = self._factorised(top)
        for part in reversed(factors):
            span = self._ratio_range(part.form, bottom)
            if part.power > 0 and math.isfinite(span[1] - span[0] + scale):
                factors.remove(part)
                self.supersede(top)
                share = Linear.of(self.quotient(part.form, y := self.column(bottom), span))
                if low == 0:
                    self.exclude_zero(y)
                return self._product_of([*factors, Factor(share, 1)]) * (scale / divisor)
        return None

    # Functions of one column

    def _regrouped(
        self, early: list[Factor], late: list[Factor]
    ) -> tuple[list[Factor], set[int]] | None:
        """Functions of one column go together, and with its divisor if that column is a ratio."""
        factors, groups = early + late, defaultdict(list)
        for k, (form, _) in enumerate(factors):
            if len(roots := {self._roots.get(j, j) for j in form.columns}) == 1:
                groups[roots.pop()].append(k)
        for root, members in groups.items():
            if all(self._curved.isdisjoint(factors[k].form) for k in members):
                continue
            below = [f.form for f in self._factorised(Linear.of(root))[1] if f.power < 0]
            divisor = [k for k, f in enumerate(factors) if f.power > 0 and [f.form] == below][:1]
            for group in (members, members + divisor):
                if min(group) < len(early) <= max(group) and len(group) < len(factors):
                    curve = self._product_of([factors[k] for k in members])
                    whole = self._product_of([Factor(curve, 1), *(factors[k] for k in divisor)])
                    return [Factor(whole, 1)], {*members, *divisor}
        return None

    # Pieces

    def _perspective(self, operator: Operator, x: Linear, t: Linear) -> tuple[Linear, int]:
        """`t * f(x / t)`, and the ratio's column."""
        if t.is_constant:
            ratio = self.column(x * (1 / t.constant))
            return self.apply(operator, Linear.of(ratio)) * t.constant, ratio
        scale = self.column(t)
        ratio = self.quotient(x, scale, self._ratio_range(x, t))
        return Lifter.multiply(
            self, self.apply(operator, Linear.of(ratio)), Linear.of(scale)
        ), ratio

    def _ratio_range(self, x: Linear, t: Linear) -> tuple[float, float]:
        """A part of a total is at most 1, which the ranges of the two do not show."""
        columns = x.keys() | t.keys()
        if min(t.values()) < 0 or any(self.draft.lower[j] < 0 for j in columns):
            return -math.inf, math.inf
        shares = [x.get(j, 0.0) / t[j] if j in t else x[j] * math.inf for j in columns]
        low, high = min(shares), max(shares)
        return low - OUTWARD * abs(low), high + OUTWARD * abs(high)

    def _log_argument(self, column: int) -> int | None:
        operator, argument, _ = self.draft.terms.get(column, (None, ONE, ONE))
        return argument if operator == Log() else None

    def _definition(self, column: int) -> Linear:
        return self.sums.get(column, Linear.of(column))

    def _sign(self, form: Linear) -> float:
        """The one that the form mostly has."""
        low, high = self.range(form)
        return -1.0 if low + high < 0 else 1.0


def _multiple(form: Linear, of: Linear, size: Linear) -> float:
    """The c of `form = c * of`, to the rounding of numbers of that size, and else 0."""
    if of.is_constant or {*form.columns} != {*of.columns}:
        return 0.0
    scale = form[first := min(of.columns)] / of[first]
    for j in form.keys() | of.keys():
        own, other = form.get(j, 0.0) / scale, of.get(j, 0.0)
        if abs(own - other) > OUTWARD * max(abs(own), abs(size.get(j, 0.0))):
            return 0.0
    return scale
