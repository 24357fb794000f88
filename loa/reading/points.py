"""Points in the user's own model: checking them, naming them and writing them back."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from loa.arrays import Floats, Ints, Mask, common
from loa.problem.completion import defined_objective, implied
from loa.problem.linear import ONE
from loa.problem.sizes import Sizes, find_sizes
from loa.reading.check import PLAINLY, Evaluator
from loa.reading.constructs.domains import span_nearest
from loa.reading.reader import Reading
from loa.reading.screen import Screen
from loa.tolerances import DEFAULT_ABS_GAP, FEASIBILITY, FINEST_GAP, INFLATION_FOR_FEASIBILITY


class Points:
    """A point is an array that starts with the columns of the `Reading`."""

    def __init__(
        self, reading: Reading, sizes: Sizes | None = None, tolerance: float = FEASIBILITY
    ) -> None:
        self.reading, self.tolerance, body = reading, tolerance, reading.gdp.body
        self.size = body.size
        self.sizes = sizes or find_sizes(reading.gdp, body.lower, body.upper)
        self._origin, self.unit = np.zeros(self.size), np.ones(self.size)
        for column, scaling in reading.scalings.items():
            self._origin[column], self.unit[column] = scaling.origin, scaling.unit

    def abs_gap(self, given: float | None) -> float:
        """The absolute gap in the problem's units, for the option's value."""
        unit = self.reading.style.cost_unit
        size = min(self.sizes.least_cost * unit, 1.0)
        return (given or size * (DEFAULT_ABS_GAP if given is None else FINEST_GAP)) / unit

    def initial(self) -> Floats:
        """The values that the model holds, with NaN for the rest."""
        point = np.full(self.size, np.nan)
        for var, column in self.reading.variables:
            if var.value is not None:
                point[column] = var.value
        columns, point = self.reading.gdp.body.columns, self.in_columns(point)
        return np.where(columns.lower == columns.upper, columns.lower, point)

    def objective(self, point: Floats) -> float | None:
        """The objective as the problem has it, if the model's own expressions accept the point."""
        point, scopes = self._rounded(point), self.reading.scopes
        values = self._in_domains(point)
        model = self._evaluator(point, values)
        facts = point == 1, ~self.reading.gdp.body.columns.integer, self._inflated(point)
        doubtful = self._screen.doubtful(
            np.array(values), *facts, PLAINLY * self.tolerance, model.most
        )
        try:
            if not self._is_nested_rightly(point, model):
                return None
            if not all(map(model.meets_constraint, doubtful)):
                return None
            if not all(model.meets_logic(scope) for scope in scopes if point[scope.column] == 1):
                return None
            objective = self.reading.objective
            value = 0.0 if objective is None else float(model.value(objective.expr))
        except (ArithmeticError, TypeError, ValueError):  # outside a function's domain
            return None
        if not math.isfinite(value):
            return None
        return value / self.reading.cost_factor

    def with_exact_objective(self, point: Floats) -> Floats:
        """A variable that only names the objective gets its value from the other variables."""
        if (column := self._objective_column) is None:
            return point
        gdp, known = self.reading.gdp, point[: self.size]
        is_open = (gdp.column_scope == ONE) & ~gdp.body.columns.integer
        is_open[[ONE, *(j for _, j in self.reading.variables if j != column)]] = False
        exact = implied(gdp, np.where(is_open, np.nan, known))
        return np.append(np.where(np.isfinite(exact), exact, known), point[self.size :])

    @cached_property
    def _objective_column(self) -> int | None:
        return defined_objective(self.reading.gdp)

    def _is_nested_rightly(self, point: Floats, model: Evaluator) -> bool:
        """Nothing holds under a false parent, and what is chosen under a true one holds."""
        holds = {id(disjunct): point[column] == 1 for disjunct, column in self.reading.disjuncts}
        for scope in self.reading.scopes:
            if point[scope.column] == 0:
                if any(holds.get(id(disjunct)) for disjunct in scope.disjuncts):
                    return False
                continue
            own = set(map(id, scope.disjuncts))
            members = (d for disjunction in scope.disjunctions for d in disjunction.disjuncts)
            if any(id(d) in own and model.is_chosen(d) != holds[id(d)] for d in members):
                return False
        return True

    @cached_property
    def _screen(self) -> Screen:
        return Screen(self.reading.scopes, {id(var): j for var, j in self.reading.variables})

    def _inflated(self, point: Floats) -> Mask:
        return np.abs(point) / self.sizes.generous > INFLATION_FOR_FEASIBILITY

    def _evaluator(self, point: Floats, values: list[float]) -> Evaluator:
        variables, inflation = self.reading.variables, np.abs(point) / self.sizes.generous
        inflated = self._inflated(point).tolist()
        own = {id(var): float(inflation[j]) for var, j in variables if inflated[j]}
        # An argument may be large for another reason, such as a reciprocal of a small number.
        of_factors = inflation[self.reading.gdp.body.terms.arguments].max(initial=1.0)
        leverage = min(max(own.values(), default=1.0), of_factors)
        by_id = {id(var): values[j] for var, j in variables}
        big_ms, residues = self.reading.big_ms, self.reading.style.residues
        return Evaluator(by_id, own, leverage, self.tolerance, big_ms, residues)

    def choices(self) -> Ints:
        """The columns that tell structures apart: the disjuncts, or else the binary variables."""
        reading = self.reading
        if reading.disjuncts:
            return np.array([column for _, column in reading.disjuncts], dtype=np.intp)
        return common([j for _, j in reading.variables], reading.gdp.body.binaries)

    def columns(self, variables: Sequence[Any]) -> Ints:
        """Of those of the user's variables that have one."""
        wanted, reading = set(map(id, variables)), self.reading
        found = [
            j for var, j in reading.variables if wanted and id(reading.original(var)) in wanted
        ]
        return np.array(found, dtype=np.intp)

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
        values = self._in_domains(self._rounded(point))
        pairs = ((self.reading.original(var), values[j]) for var, j in self.reading.variables)
        return [(var, value) for var, value in pairs if var is not None]

    def _in_domains(self, point: Floats) -> list[float]:
        """Like an integer, a variable whose domain has gaps is rounded before it is checked."""
        values: list[float] = self.in_own_units(point).tolist()
        for column, spans in self.reading.domains.items():
            value = values[column]
            is_near = spans and math.isfinite(value)
            values[column] = span_nearest(spans, value).nearest(value) if is_near else math.nan
        return values

    def in_own_units(self, point: Floats) -> Floats:
        return np.clip(self._origin + self.unit * point, *self.reading.declared)

    def in_columns(self, values: Floats) -> Floats:
        return (values - self._origin) / self.unit

    def _rounded(self, point: Floats) -> Floats:
        columns, point = self.reading.gdp.body.columns, point[: self.size]
        whole = np.where(columns.integer, np.round(point), point)
        return np.clip(whole, columns.lower, columns.upper) + 0.0
