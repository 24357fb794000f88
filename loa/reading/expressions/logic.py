"""Logic as linear rows: one binary for each inner operator, so that the size stays linear."""

import math
from collections.abc import Callable
from itertools import combinations
from typing import Any

from pyomo.core import expr as pyomo

from loa.errors import LoaError
from loa.problem.gdp import Draft
from loa.problem.linear import ONE, Linear, total
from loa.reading.expressions.walk import is_leaf

# A condition on a whole-valued form: lower <= form <= upper.
Condition = tuple[Linear, float, float]


class Logic:
    """Truth values are linear forms that equal 0 or 1."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft

    def require(self, statement: Any, read: Callable[[Any], Linear]) -> None:
        """Make a statement hold wherever the current scope does."""
        pending = [statement]
        while pending:
            node = pending.pop()
            if isinstance(node, pyomo.AndExpression):
                pending.extend(node.args)
                continue
            arguments = [] if is_leaf(node) else [read(argument) for argument in node.args]
            condition = self._condition(node, arguments) or (read(node), 1.0, 1.0)
            self._imply(Linear.of(self.draft.scope), *condition)

    def truth(self, node: Any, arguments: list[Linear]) -> Linear | None:
        """The value of a logical operator, or None if the node is not one."""
        if isinstance(node, pyomo.NotExpression):
            return 1.0 - arguments[0]
        if isinstance(node, pyomo.AndExpression):
            return self._all(arguments)
        if isinstance(node, pyomo.OrExpression):
            return 1.0 - self._all([1.0 - argument for argument in arguments])
        if isinstance(node, pyomo.NotEqualExpression):
            return self._differ(*arguments)
        if isinstance(node, pyomo.AllDifferentExpression):
            return self._all([self._differ(a, b) for a, b in combinations(arguments, 2)])
        if isinstance(node, pyomo.RangedExpression):
            pairs = zip(arguments, arguments[1:], node.strict, strict=False)
            return self._all([self._holds(*self._ordered(*pair)) for pair in pairs])
        condition = self._condition(node, arguments)
        return None if condition is None else self._holds(*condition)

    def _condition(self, node: Any, arguments: list[Linear]) -> Condition | None:
        match node:
            case pyomo.OrExpression():
                return total(arguments), 1.0, math.inf
            case pyomo.XorExpression():
                return total(arguments), 1.0, 1.0
            case pyomo.ImplicationExpression():
                return arguments[1] - arguments[0], 0.0, math.inf
            case pyomo.EquivalenceExpression() | pyomo.EqualityExpression():
                return arguments[1] - arguments[0], 0.0, 0.0
            case pyomo.InequalityExpression():
                return self._ordered(arguments[0], arguments[1], node.strict)
            case pyomo.ExactlyExpression():
                return total(arguments[1:]) - arguments[0], 0.0, 0.0
            case pyomo.AtLeastExpression():
                return total(arguments[1:]) - arguments[0], 0.0, math.inf
            case pyomo.AtMostExpression():
                return total(arguments[1:]) - arguments[0], -math.inf, 0.0
        return None

    @staticmethod
    def _ordered(small: Linear, large: Linear, strict: bool) -> Condition:
        difference = large - small
        if strict:
            steps = difference - difference.constant
            return steps, math.floor(-difference.constant) + 1.0, math.inf
        return difference, 0.0, math.inf

    def _differ(self, first: Linear, second: Linear) -> Linear:
        return 1.0 - self._holds(first - second, 0.0, 0.0)

    def _all(self, parts: list[Linear]) -> Linear:
        if any(part.is_constant and not part.constant for part in parts):
            return Linear()
        parts = [part for part in parts if not part.is_constant]
        if len(parts) < 2:
            return parts[0] if parts else Linear.number(1.0)
        result = Linear.of(self.draft.binary())
        for part in parts:
            self.draft.require(result - part, -math.inf, 0.0, ONE)
        self.draft.require(total(parts) - result, -math.inf, len(parts) - 1.0, ONE)
        return result

    def _holds(self, form: Linear, lower: float, upper: float) -> Linear:
        if form.is_constant:
            return Linear.number(float(lower <= form.constant <= upper))
        return self._all([self._at_least(form, lower), self._at_least(-form, -upper)])

    def _at_least(self, form: Linear, lower: float) -> Linear:
        form, lower = form - form.constant, lower - form.constant
        if lower <= self._range(form)[0]:
            return Linear.number(1.0)
        result = Linear.of(self.draft.binary())
        self._imply(result, form, lower, math.inf)
        self._imply(1.0 - result, form, -math.inf, math.ceil(lower) - 1.0)
        return result

    def _imply(self, truth: Linear, form: Linear, lower: float, upper: float) -> None:
        least, greatest = self._range(form)
        if lower > least:
            self.draft.require(form - truth * (lower - least), least, math.inf, ONE)
        if upper < greatest:
            self.draft.require(form + truth * (greatest - upper), -math.inf, greatest, ONE)

    def _range(self, form: Linear) -> tuple[float, float]:
        least, greatest = self.draft.range(form)
        if not (self.draft.is_whole(form - form.constant) and math.isfinite(greatest - least)):
            raise LoaError(
                f"'{self.draft.source}' uses a comparison as a truth value, in logic or in "
                "Expr_if, on other than bounded integers. Write the cases as a Disjunction."
            )
        return least, greatest
