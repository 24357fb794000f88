"""The check of a point in the user's own model, by Pyomo's arithmetic."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pyomo

from loa import tolerances
from loa.reading.components import Scope, ordered_members
from loa.reading.constructs.complementarity import Relation
from loa.reading.expressions.walk import arithmetic, evaluate, fold

_ADDITIVE = (pyomo.SumExpression, pyomo.NegationExpression, pyomo.Expr_ifExpression)


class _Scale(NamedTuple):
    largest: float  # of an expression's summands, with its products multiplied out
    inflation: float  # the greatest of its variables'
    polynomial: bool


class Evaluator:
    """Shares nothing with the lifted arrays. `values` and `inflation` go by a variable's id.

    `leverage` is the inflation of the factors, each of which multiplies the miss of another.
    """

    def __init__(
        self, values: dict[int, float], inflation: dict[int, float], leverage: float
    ) -> None:
        self._values, self._inflation = values, inflation
        self._allowed = tolerances.FEASIBILITY / max(
            1.0, leverage / tolerances.INFLATION_FOR_FEASIBILITY
        )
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
        return self.value(factor) * self._values.get(id(var), var.value)

    def _is_inflated(self, body: Any) -> bool:
        """Whether one of its variables may be."""
        if not self._inflation or type(body) is not pyomo.LinearExpression:
            return bool(self._inflation)
        return any(id(var) in self._inflation for var in body.linear_vars)

    def is_chosen(self, disjunct: Any) -> bool:
        return bool(self._leaf(disjunct.binary_indicator_var) > 0.5)

    def meets(self, scope: Scope) -> bool:
        return (
            all(map(self._meets_constraint, scope.constraints))
            and all(self.case_met(cases) is not None for _, cases in scope.pairs)
            and all(self.value(statement.expr) for statement in scope.statements)
            and all(map(self._meets_disjunction, scope.disjunctions))
            and all(map(self._meets_ordered_set, scope.ordered_sets))
        )

    def case_met(self, cases: list[list[Relation]]) -> list[Relation] | None:
        return next((case for case in cases if all(map(self._meets_constraint, case))), None)

    def _meets_constraint(self, constraint: Any) -> bool:
        lower, body, upper = constraint.to_bounded_expression()
        low = -math.inf if lower is None else self.value(lower)
        high = math.inf if upper is None else self.value(upper)
        if math.isinf(low) and math.isinf(high):
            return True
        if not math.isfinite(level := self.value(body)):
            return False
        excess = max(low - level, level - high)
        if excess <= self._allowed and not self._is_inflated(body):
            return True
        largest, inflation, _ = fold(body, self._leaf_scale, self._scale, {}, branches=self._taken)
        if inflation > tolerances.INFLATION_FOR_FLOATS:
            excess = _exact_excess(lower, body, upper, self._exact_value)
        largest /= max(1.0, inflation / tolerances.INFLATION_FOR_ROUNDING)
        return bool(excess <= max(self._allowed, tolerances.ROW_ROUNDING * largest) < math.inf)

    def _taken(self, node: Any, _: list[_Scale]) -> Iterator[Any]:
        yield node.arg(1 if self.value(node.arg(0)) else 2)

    def _leaf_scale(self, node: Any) -> _Scale:
        return _Scale(abs(self._leaf(node)), self._inflation.get(id(node), 1.0), True)

    def _scale(self, node: Any, parts: list[_Scale]) -> _Scale:
        size, polynomial = abs(self.value(node)), all(part.polynomial for part in parts)
        inflation = max((part.inflation for part in parts), default=1.0)
        additive = isinstance(node, _ADDITIVE)
        if additive or node.is_named_expression_type():
            return _Scale(max([size, *(part.largest for part in parts)]), inflation, polynomial)
        arguments = [abs(self.value(argument)) for argument in node.args]
        if isinstance(node, pyomo.DivisionExpression) and pyomo.is_fixed(node.arg(1)):
            return _Scale(parts[0].largest / arguments[1], inflation, polynomial)
        if isinstance(node, pyomo.ProductExpression):
            for part, other, factor in zip(parts, parts[::-1], arguments[::-1], strict=True):
                # Beside a pole, the rounding of the other factor would excuse any miss.
                size = max(size, part.largest * (factor if other.polynomial else min(factor, 1.0)))
            return _Scale(size, parts[0].inflation * parts[1].inflation, polynomial)
        if isinstance(node, pyomo.PowExpression):
            inflation **= min(max(arguments[1], 1.0), 10.0)
        # A function passes on the digits that its arguments have lost.
        losses = (
            part.largest / value for part, value in zip(parts, arguments, strict=True) if value
        )
        return _Scale(size * min(max(losses, default=1.0), tolerances.WORST_LOSS), inflation, False)

    def _exact_value(self, expression: Any) -> Any:
        def leaf(node: Any) -> Any:
            return _exact(self._leaf(node))

        return evaluate(expression, leaf, {}, lambda node, parts: _exact(arithmetic(node, parts)))

    def _meets_disjunction(self, disjunction: Any) -> bool:
        count = sum(map(self.is_chosen, disjunction.disjuncts))
        return bool(count == 1 if disjunction.xor else count >= 1)

    def _meets_ordered_set(self, ordered_set: Any) -> bool:
        values = map(self._leaf, ordered_members(ordered_set))
        used = [k for k, value in enumerate(values) if abs(value) > self._allowed]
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


def _exact_excess(lower: Any, body: Any, upper: Any, value: Callable[[Any], Any]) -> Any:
    level = value(body)
    below = -math.inf if lower is None else value(lower) - level
    return max(below, -math.inf if upper is None else level - value(upper))


def _exact(number: Any) -> Any:
    return Fraction(number) if isinstance(number, float) and math.isfinite(number) else number
