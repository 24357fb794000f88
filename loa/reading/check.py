"""The check of a point in the user's own model, by Pyomo's arithmetic."""

import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pyomo

from loa import tolerances
from loa.reading.components import Scope, ordered_members
from loa.reading.constructs.complementarity import Relation
from loa.reading.expressions.walk import arithmetic, evaluate, fold, is_leaf, is_piecewise

_ADDITIVE = (pyomo.SumExpression, pyomo.NegationExpression, pyomo.Expr_ifExpression)
# The other functions pass through 0 with a slope of about 1, as log does at 1.
_WITHOUT_CROSSING = ("exp", "sqrt", "abs", "cbrt")
PLAINLY = 1e-3  # of the tolerance: a miss this small needs no closer look


class _Parts(NamedTuple):
    """An expression's summands at a point, with its products multiplied out."""

    largest: float  # of those that hold a continuous variable, and -1 if there are none
    steps: tuple[float, ...] = ()  # the values of the others
    counts: bool = False  # whether one of those holds an integer variable and is not 0
    inflation: float = 1.0  # the greatest of its variables'
    polynomial: bool = True

    @property
    def size(self) -> float:
        """Integers are exact, so a big-M cancels against its constant before either is counted."""
        steps = [math.fsum(self.steps)] if self.counts else self.steps
        return max(self.largest, 0.0, *map(abs, steps))

    @property
    def cancels(self) -> bool:
        """Whether the steps add up to no more than is left of 0.1 * 3 - 0.3."""
        fractional = sum(abs(step) for step in self.steps if step % 1)
        return abs(math.fsum(self.steps)) <= tolerances.CONSTANT_CANCELLATION * fractional


class Evaluator:
    """Shares nothing with the lifted arrays. `values` and `inflation` go by a variable's id.

    `leverage` is the inflation of the factors, each of which multiplies the miss of another.
    `big_ms` go by a constraint's id: the most that one of its integers can add to it.
    `residues` are the ids of the constraints that are 0 = 0 but for round-off, and have no size.
    """

    def __init__(
        self,
        values: dict[int, float],
        inflation: dict[int, float],
        leverage: float,
        tolerance: float = tolerances.FEASIBILITY,
        big_ms: Mapping[int, float] | None = None,
        residues: frozenset[int] = frozenset(),
    ) -> None:
        self._values, self._inflation, self._big_ms = values, inflation, big_ms or {}
        self._tolerance, self._residues = tolerance, residues
        self.most = tolerance / max(1.0, leverage / tolerances.INFLATION_FOR_FEASIBILITY)
        self._done: dict[int, tuple[Any, Any]] = {}

    def value(self, expression: Any) -> Any:
        if type(expression) in native_types:
            return expression
        if type(expression) is pyomo.LinearExpression:  # most rows, for which a walk is slow
            return sum(map(self._summand, expression.args))
        return evaluate(expression, self._leaf, self._done)

    def _summand(self, node: Any) -> Any:
        if type(node) is not pyomo.MonomialTermExpression:
            return self._values[id(node)] if id(node) in self._values else self.value(node)
        factor, var = node.args
        factor = factor if type(factor) in native_types else self.value(factor)
        value = self._values.get(id(var))
        return factor * (var.value if value is None else value)

    def _is_inflated(self, body: Any) -> bool:
        """Whether one of its variables may be."""
        if not self._inflation or type(body) is not pyomo.LinearExpression:
            return bool(self._inflation)
        return any(id(var) in self._inflation for var in body.linear_vars)

    def is_chosen(self, disjunct: Any) -> bool:
        return bool(self._leaf(disjunct.binary_indicator_var) > 0.5)

    def meets_logic(self, scope: Scope) -> bool:
        """All that it holds but its constraints."""
        return (
            all(self.case_met(cases) is not None for _, cases in scope.pairs)
            and all(self.value(statement.expr) for statement in scope.statements)
            and all(map(self._meets_disjunction, scope.disjunctions))
            and all(map(self._meets_ordered_set, scope.ordered_sets))
        )

    def case_met(self, cases: list[list[Relation]]) -> list[Relation] | None:
        return next((case for case in cases if all(map(self.meets_constraint, case))), None)

    def meets_constraint(self, constraint: Any) -> bool:
        lower, body, upper = constraint.to_bounded_expression()
        low = -math.inf if lower is None else self.value(lower)
        high = math.inf if upper is None else self.value(upper)
        if math.isinf(low) and math.isinf(high):
            return low < high
        if not math.isfinite(level := self.value(body)):
            return False
        excess, side = (low - level, low) if low - level > level - high else (level - high, high)
        if id(constraint) in self._residues:
            return bool(excess <= self.most)
        big_m = self._big_ms.get(id(constraint), 0.0)
        if not self._is_inflated(body) and self._is_plainly_met(excess, body, big_m):
            return True
        parts = fold(body, self._leaf_parts, self._parts, {}, branches=self._taken)
        parts = parts._replace(steps=(*parts.steps, -side))
        allowed = self._allowed(parts)
        is_inflated = parts.inflation > tolerances.INFLATION_FOR_FLOATS
        if parts.largest <= 0:
            excess = math.fsum(parts.steps) * (-1 if side == low else 1)
            excess = abs(excess) if low == high else excess
        elif is_inflated or tolerances.ROW_ROUNDING * big_m > allowed:
            excess = _exact_excess(lower, body, upper, self._exact_value)
        return bool(excess <= allowed < math.inf)

    def _is_plainly_met(self, excess: float, body: Any, big_m: float) -> bool:
        """Most rows are, so that their parts need no walk. A big-M's rounding may hide a miss."""
        if excess <= -tolerances.ROW_ROUNDING * big_m:
            return True
        summands = body.args if isinstance(body, pyomo.SumExpression) else (body,)
        if big_m:
            if not all(map(_is_linear, summands)):
                return False
            if excess <= 0 and not any(self._summand(part) % 1 for part in summands):
                return big_m * tolerances.ROW_ROUNDING < 1  # whole numbers add up exactly
            summands = list(filter(_is_continuous, summands))
        doubt, share = excess + tolerances.EPSILON * big_m, PLAINLY * self._tolerance
        is_small = doubt <= 0 or any(doubt <= share * abs(self._summand(x)) for x in summands)
        return is_small and doubt <= self.most

    def _allowed(self, parts: _Parts) -> float:
        size = parts.size
        if parts.largest < 0:  # with integers alone, the smallest step must not be hidden
            noise = tolerances.ROW_ROUNDING * max(map(abs, parts.steps))
            size = min((abs(step) for step in parts.steps if abs(step) > noise), default=0.0)
            fractional = sum(abs(step) for step in parts.steps if step % 1)
            rounding = tolerances.CONSTANT_CANCELLATION * fractional
        else:
            damping = max(1.0, parts.inflation / tolerances.INFLATION_FOR_ROUNDING)
            rounding = tolerances.ROW_ROUNDING * size / damping
            rounding += abs(math.fsum(parts.steps)) if parts.cancels else 0.0
        return max(min(self._tolerance * size, self.most), rounding)

    def _taken(self, node: Any, _: list[_Parts]) -> Iterator[Any]:
        yield node.arg(1 if self.value(node.arg(0)) else 2)

    def _leaf_parts(self, node: Any) -> _Parts:
        value = self._leaf(node)
        if type(node) in native_types or not node.is_variable_type():
            return _Parts(-1.0, (value,))
        inflation = self._inflation.get(id(node), 1.0)
        if node.is_logical_type() or node.is_integer():
            return _Parts(-1.0, (value,), value != 0, inflation)
        return _Parts(abs(value), inflation=inflation)

    def _parts(self, node: Any, below: list[_Parts]) -> _Parts:
        inflation = max((part.inflation for part in below), default=1.0)
        polynomial, counts = all(p.polynomial for p in below), any(p.counts for p in below)
        largest = max((part.largest for part in below), default=-1.0)
        if isinstance(node, _ADDITIVE) or node.is_named_expression_type():
            sign = -1 if isinstance(node, pyomo.NegationExpression) else 1
            steps = tuple(sign * step for part in below for step in part.steps)
            return _Parts(largest, steps, counts, inflation, polynomial)
        value, is_product = self.value(node), isinstance(node, pyomo.ProductExpression)
        if largest < 0:
            value = 0.0 if is_product and any(part.cancels for part in below) else value
            return _Parts(-1.0, (value,), counts and value != 0, inflation)
        size, arguments = abs(value), [self.value(argument) for argument in node.args]
        if below[-1].largest < 0 and isinstance(node, pyomo.DivisionExpression):
            return _multiple(below[0], 1 / arguments[1])
        if is_product and min(below[0].largest, below[1].largest) < 0:
            own = int(below[0].largest < 0)
            scaled = _multiple(below[own], arguments[1 - own])
            return scaled._replace(inflation=below[0].inflation * below[1].inflation)
        arguments = list(map(abs, arguments))
        if is_product:
            for part, other, factor in zip(below, below[::-1], arguments[::-1], strict=True):
                # Beside a pole, the rounding of the other factor would excuse any miss.
                size = max(size, part.size * (factor if other.polynomial else min(factor, 1.0)))
            return _Parts(size, (), False, below[0].inflation * below[1].inflation, polynomial)
        if isinstance(node, pyomo.PowExpression):
            inflation **= min(max(arguments[1], 1.0), 10.0)
        # A function passes on the digits that its arguments have lost.
        losses = (part.size / own for part, own in zip(below, arguments, strict=True) if own)
        size = min(size * max(losses, default=1.0), max(size * tolerances.WORST_LOSS, 1.0))
        if _crosses_zero(node):
            size = max(size, min(max(part.size for part in below), 1.0))
        return _Parts(size, (), False, inflation, False)

    def _exact_value(self, expression: Any) -> Any:
        def leaf(node: Any) -> Any:
            return _exact(self._leaf(node))

        return evaluate(expression, leaf, {}, lambda node, parts: _exact(arithmetic(node, parts)))

    def _meets_disjunction(self, disjunction: Any) -> bool:
        count = sum(map(self.is_chosen, disjunction.disjuncts))
        return bool(count == 1 if disjunction.xor else count >= 1)

    def _meets_ordered_set(self, ordered_set: Any) -> bool:
        values = map(self._leaf, ordered_members(ordered_set))
        used = [k for k, value in enumerate(values) if value != 0]
        return not used or used[-1] - used[0] < ordered_set.level

    def _leaf(self, node: Any) -> Any:
        if type(node) in native_types:
            return node
        if not node.is_variable_type():
            return node()
        if node.is_logical_type():
            binary = None if node.fixed else node.get_associated_binary()
            if binary is not None:
                return bool(self._leaf(binary) > 0.5)
            return bool(self._values.get(id(node), node.value))
        return self._values.get(id(node), node.value)


def _is_linear(summand: Any) -> bool:
    return is_leaf(summand) or type(summand) is pyomo.MonomialTermExpression


def _is_continuous(summand: Any) -> bool:
    var = summand.args[1] if type(summand) is pyomo.MonomialTermExpression else summand
    return type(var) not in native_types and var.is_variable_type() and not var.is_integer()


def _multiple(parts: _Parts, factor: float) -> _Parts:
    steps = [math.fsum(parts.steps)] if parts.counts else parts.steps
    scaled = tuple(factor * step for step in steps)
    return parts._replace(largest=abs(factor) * parts.largest, steps=scaled)


def _crosses_zero(node: Any) -> bool:
    if isinstance(node, pyomo.UnaryFunctionExpression):
        return node.getname() not in _WITHOUT_CROSSING
    return is_piecewise(node)


def _exact_excess(lower: Any, body: Any, upper: Any, value: Callable[[Any], Any]) -> Any:
    level = value(body)
    below = -math.inf if lower is None else value(lower) - level
    return max(below, -math.inf if upper is None else level - value(upper))


def _exact(number: Any) -> Any:
    return Fraction(number) if isinstance(number, float) and math.isfinite(number) else number
