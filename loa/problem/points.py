"""Points in the user's own model: checking them, naming them and writing them back."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pyomo

from loa.problem.components import ordered_members
from loa.problem.reader import Reading
from loa.problem.rows import Floats, Ints
from loa.problem.walk import fold, is_leaf

ABSOLUTE_TOLERANCE = 1e-6
RELATIVE_TOLERANCE = 1e-9  # of the largest summand of a constraint


class Points:
    """A point is an array that starts with the columns of the `Reading`."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.size = reading.gdp.body.size

    def initial(self) -> Floats:
        """The values that the model holds, with NaN for the rest."""
        point = np.full(self.size, np.nan)
        for var, column in self.reading.variables:
            if var.value is not None:
                point[column] = var.value
        columns = self.reading.gdp.body.columns
        return np.where(columns.lower == columns.upper, columns.lower, point)

    def objective(self, point: Floats) -> float | None:
        """The objective, as minimised, if the model's own expressions accept the point."""
        point = self._rounded(point)
        model = _Evaluator({id(var): float(point[j]) for var, j in self.reading.variables})
        chosen = [scope for scope in self.reading.scopes if point[scope.column] == 1]
        try:
            for scope in self.reading.scopes:
                if point[scope.column] == 0 and any(map(model.is_chosen, scope.disjuncts)):
                    return None
            if not all(map(model.meets, chosen)):
                return None
            objective = self.reading.objective
            value = 0.0 if objective is None else float(model.value(objective.expr))
        except (ArithmeticError, TypeError, ValueError):  # outside a function's domain
            return None
        if not math.isfinite(value):
            return None
        return -value if self.reading.maximise else value

    def choices(self) -> Ints:
        """The columns that tell structures apart: the disjuncts, or else the binary variables."""
        reading = self.reading
        if reading.disjuncts:
            return np.array([column for _, column in reading.disjuncts], dtype=np.intp)
        return np.intersect1d([j for _, j in reading.variables], reading.gdp.body.binaries).astype(
            np.intp
        )

    def structure(self, point: Floats) -> tuple[str, ...]:
        return tuple(name for name, j in self._disjunct_names if point[j] > 0.5)

    @cached_property
    def _disjunct_names(self) -> list[tuple[str, int]]:
        return [(self.reading.original(d).name, column) for d, column in self.reading.disjuncts]

    def values(self, point: Floats) -> dict[str, float]:
        return {var.name: value for var, value in self._in_user_model(point)}

    def load(self, point: Floats) -> None:
        for var, value in self._in_user_model(point):
            if var.is_logical_type():
                var.set_value(bool(value))
            else:
                var.set_value(round(value) if var.is_integer() else value, skip_validation=True)
        for boolean, binary in self.reading.twins:
            if (boolean := self.reading.original(boolean)) is not None:
                boolean.set_value(self.reading.original(binary).value > 0.5)

    def _in_user_model(self, point: Floats) -> list[tuple[Any, float]]:
        values = self._rounded(point).tolist()
        pairs = ((self.reading.original(var), values[j]) for var, j in self.reading.variables)
        return [(var, value) for var, value in pairs if var is not None]

    def _rounded(self, point: Floats) -> Floats:
        columns, point = self.reading.gdp.body.columns, point[: self.size]
        whole = np.where(columns.integer, np.round(point), point)
        return np.clip(whole, columns.lower, columns.upper) + 0.0


class _Evaluator:
    """Evaluates by Pyomo's own arithmetic, so it shares nothing with the lifted arrays."""

    def __init__(self, values: dict[int, float]) -> None:
        self._values = values
        self._done: dict[int, tuple[Any, Any]] = {}

    def value(self, expression: Any) -> Any:
        return fold(expression, self._leaf, self._combine, self._done)

    def is_chosen(self, disjunct: Any) -> bool:
        return bool(self._leaf(disjunct.binary_indicator_var) > 0.5)

    def meets(self, scope: Any) -> bool:
        return (
            all(map(self._meets_constraint, scope.constraints))
            and all(self.value(statement.expr) for statement in scope.statements)
            and all(map(self._meets_disjunction, scope.disjunctions))
            and all(map(self._meets_ordered_set, scope.ordered_sets))
        )

    def _meets_constraint(self, constraint: Any) -> bool:
        lower, body, upper = constraint.to_bounded_expression()
        if lower is None and upper is None:
            return True
        level = self.value(body)
        below = -math.inf if lower is None else self.value(lower) - level
        above = -math.inf if upper is None else level - self.value(upper)
        excess = max(below, above)
        if excess <= ABSOLUTE_TOLERANCE:
            return math.isfinite(level)
        return bool(excess <= RELATIVE_TOLERANCE * self._largest_summand(body) < math.inf)

    def _largest_summand(self, body: Any) -> float:
        largest, pending, seen = 0.0, [body], set()
        while pending:
            node = pending.pop()
            largest = max(largest, abs(self.value(node)))
            if not is_leaf(node) and id(node) not in seen:
                seen.add(id(node))
                additive = isinstance(node, pyomo.SumExpression | pyomo.NegationExpression)
                if additive or node.is_named_expression_type():
                    pending.extend(node.args)
        return largest

    def _meets_disjunction(self, disjunction: Any) -> bool:
        count = sum(map(self.is_chosen, disjunction.disjuncts))
        return bool(count == 1 if disjunction.xor else count >= 1)

    def _meets_ordered_set(self, ordered_set: Any) -> bool:
        values = map(self._leaf, ordered_members(ordered_set))
        used = [k for k, value in enumerate(values) if abs(value) > ABSOLUTE_TOLERANCE]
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

    @staticmethod
    def _combine(node: Any, arguments: list[Any]) -> Any:
        value = node._apply_operation(arguments)
        if isinstance(value, complex):
            raise ValueError("a fractional power of a negative number")
        return value
