"""Logic as linear rows: one binary for each inner operator, so that the size stays linear."""

import math
from collections.abc import Callable
from itertools import combinations
from typing import Any

from pyomo.core import expr as pyomo

from loa.problem.gdp import Draft
from loa.problem.linear import ONE, Linear, total
from loa.reading.expressions.jumps import Jumps
from loa.reading.expressions.walk import is_leaf

# A condition on a whole-valued form: lower <= form <= upper.
Condition = tuple[Linear, float, float]


class Logic:
    """Truth values are linear forms that equal 0 or 1."""

    def __init__(self, draft: Draft, jumps: Jumps) -> None:
        self.draft, self._jumps = draft, jumps
        self._conjunctions: dict[int, list[Linear]] = {}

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
            if not self._is_countable(condition[0]):
                condition = read(node), 1.0, 1.0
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

    def nonzero(self, form: Linear, node: Any) -> Linear:
        """The truth of a node with this value, which may be a number's."""
        if is_leaf(node) or not node.is_logical_type():
            low, high = self.draft.range(form)
            if not (self.draft.is_whole(form) and low >= 0 and high <= 1):
                return self._differ(form, Linear())
        return form

    def cases(self, truth: Linear) -> tuple[int, int]:
        """Two scopes below the current one: where a statement is true, and where it is false."""
        draft = self.draft
        side = self._side(truth)
        if side is not None and draft.parent[side] == draft.scope:
            return side, self._jumps.sides[side][0]
        holds = draft.binary()
        scopes = holds, draft.optional(holds)
        for scope, statement in zip(scopes, (truth, 1.0 - truth), strict=True):
            draft.require(statement - Linear.of(scope), 0.0, math.inf, ONE)
            for form in self._implied(statement):  # gives the scope its own ranges
                draft.require(form, 0.0, math.inf, scope)
        return scopes

    def _side(self, truth: Linear) -> int | None:
        """The scope in which it is true, if the statement is one comparison or its opposite."""
        if len(truth.columns) == 1 and (column := truth.columns[0]) in self._jumps.sides:
            if truth == Linear.of(column):
                return column
            if truth == 1.0 - Linear.of(column):
                return self._jumps.sides[column][0]
        return None

    def _implied(self, truth: Linear) -> list[Linear]:
        """Forms that are 0 or more wherever the statement is true."""
        forms, parts = [], [truth]
        for part in parts:
            if (side := self._side(part)) is not None:
                forms.append(self._jumps.sides[side][1])
            elif len(part) == 1:
                parts += self._conjunctions.get(next(iter(part)), ())
        return forms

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

    def _ordered(self, small: Linear, large: Linear, strict: bool) -> Condition:
        difference = large - small
        if strict and not self._is_countable(difference):
            return self._jumps.at_least_zero(-difference), 0.0, 0.0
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
        self._conjunctions[result.columns[0]] = parts
        for part in parts:
            self.draft.require(result - part, -math.inf, 0.0, ONE)
        self.draft.require(total(parts) - result, -math.inf, len(parts) - 1.0, ONE)
        return result

    def _holds(self, form: Linear, lower: float, upper: float) -> Linear:
        if form.is_constant:
            return Linear.number(float(lower <= form.constant <= upper))
        if lower == upper == 0 and self._side(form) is not None:
            return 1.0 - form
        return self._all([self._at_least(form, lower), self._at_least(-form, -upper)])

    def _at_least(self, form: Linear, lower: float) -> Linear:
        if lower == -math.inf:
            return Linear.number(1.0)
        if not self._is_countable(form):
            return self._jumps.at_least_zero(form - lower)
        form, lower = form - form.constant, lower - form.constant
        if lower <= self.draft.range(form)[0]:
            return Linear.number(1.0)
        result = Linear.of(self.draft.binary())
        self._imply(result, form, lower, math.inf)
        self._imply(1.0 - result, form, -math.inf, math.ceil(lower) - 1.0)
        return result

    def _imply(self, truth: Linear, form: Linear, lower: float, upper: float) -> None:
        least, greatest = self.draft.range(form)
        if lower > least:
            self.draft.require(form - truth * (lower - least), least, math.inf, ONE)
        if upper < greatest:
            self.draft.require(form + truth * (greatest - upper), -math.inf, greatest, ONE)

    def _is_countable(self, form: Linear) -> bool:
        """Whether it moves in whole steps over a finite range, so that rows alone can test it."""
        least, greatest = self.draft.range(form)
        return math.isfinite(greatest - least) and self.draft.is_whole(form - form.constant)
