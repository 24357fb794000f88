"""The rows that hold in a result's structure, and the limits among them that the user wrote."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from loa.analysis.marginals.linearised import Row
from loa.analysis.marginals.seams import seams
from loa.modeling.graph import graph_of
from loa.problem.linear import ONE
from loa.reading.check import Evaluator
from loa.reading.components import ordered_members
from loa.reading.constructs.domains import span_nearest
from loa.reading.expressions.walk import NO_VALUE
from loa.reading.reader import read_model
from loa.reading.symbolic import limits
from loa.record import Record

LOWER, UPPER, FIXED = "lower", "upper", "fixed"


@dataclass
class Limit:
    name: str
    side: str
    value: float
    unit: str = ""
    # The rows that it sets, each with how far its side moves when the limit moves by one.
    rows: dict[int, float] = field(default_factory=dict)
    direct: Callable[[], float] = lambda: 0.0  # its effect on the objective at a fixed point
    # These two are worth no line unless they cost something.
    is_equation: bool = False
    is_sign: bool = False  # a bound of 0


class System:
    """The reduced NLP of a result's structure, in this model or in one that is built like it."""

    def __init__(self, model: Any, result: Record) -> None:
        self._reading = reading = read_model(model)
        self._graph = graph_of(model)
        self.objective = 0.0 if reading.objective is None else reading.objective.expr
        self.variables = [var for var, _ in reading.variables]
        chosen = set(result.structure)
        holding = {ONE, *(j for d, j in reading.disjuncts if self._name(d) in chosen)}
        self._scopes = [scope for scope in reading.scopes if scope.column in holding]
        known = (result.values.get(self._name(var), math.nan) for var in self.variables)
        self.values = np.array(list(known), dtype=float)
        self.ranges = np.array([_range(var) for var in self.variables])
        self.values[np.isnan(self.values) & (self.ranges == 0)] = 0.0
        self.values[np.abs(self.values) < 1e-9 * self.ranges.clip(max=1.0)] = 0.0
        sets = (ordered for scope in self._scopes for ordered in scope.ordered_sets)
        members = {id(var) for ordered in sets for var in ordered_members(ordered)}
        in_set = np.array([id(var) in members for var in self.variables], dtype=bool)
        self.ranges[in_set & (self.values == 0)] = 0.0
        self.rows: list[Row] = []
        self.limits = [*self._constraints(), *self._bounds()]
        self._keep_to_cases()

    def add(self, row: Row) -> int:
        self.rows.append(row)
        return len(self.rows) - 1

    def _keep_to_cases(self) -> None:
        """Like its structure, the point keeps its branches, its pieces and its part of a domain."""
        reading, values = self._reading, self.values.tolist()
        known = dict(zip(map(id, self.variables), values, strict=True))
        at = Evaluator(known, {}, 1.0)
        for k, (var, column) in enumerate(reading.variables):
            if column in reading.domains and math.isfinite(values[k]):
                span = span_nearest(reading.domains[column], values[k])
                self.ranges[k] = 0.0 if span.step else span.high - span.low
                self.add(Row(var, span.low, span.high))
        try:
            for _, cases in (pair for scope in self._scopes for pair in scope.pairs):
                self.rows += (Row(body, low, high) for low, body, high in at.case_met(cases) or ())
            logic = (statement.expr for scope in self._scopes for statement in scope.statements)
            self.rows += seams([self.objective, *(row.body for row in self.rows), *logic], at.value)
        except NO_VALUE:  # as where only the expansion of arcs has a variable
            return

    def _name(self, component: Any) -> str:
        """Empty for what only the expansion of arcs has."""
        original = self._reading.original(component)
        return "" if original is None else str(original.name)

    def _constraints(self) -> Iterator[Limit]:
        implied = self._graph and self._reading.source.model.component("implied")
        for constraint in (c for scope in self._scopes for c in scope.constraints):
            if implied is not None and constraint.parent_component() is implied:
                continue
            lower, upper = limits(constraint)
            row, name = self.add(Row(constraint.body, lower, upper)), self._name(constraint)
            for side, value in _sides(lower, upper).items():
                # An equation with no number on one side is a balance or a definition.
                if name and (value or side != FIXED):
                    yield Limit(name, side, value, rows={row: 1.0}, is_equation=side == FIXED)

    def _bounds(self) -> Iterator[Limit]:
        """Not those that a Superstructure has derived, which would move with their origins."""
        graph = self._graph
        derived = {var.name: upper for var, upper in graph.derived} if graph else {}
        flows = graph.flow_names if graph else {}
        for var, moves in zip(self.variables, self.ranges > 0, strict=True):
            if not _is_continuous(var):
                continue
            name, lower = self._name(var), -math.inf if var.lb is None else var.lb
            upper = math.inf if var.ub in (None, derived.get(name)) else var.ub
            row = self.add(Row(var, lower, upper))
            words = {LOWER: "min_flow", UPPER: "max_flow", FIXED: "flow"}
            for side, value in _sides(lower, upper).items():
                if name and moves and (value or not graph):
                    title = f"{flows[name]}.{words[side]}" if name in flows else name
                    unit = graph.flow_unit if graph and name in flows else ""
                    yield Limit(title, side, value, unit, {row: 1.0}, is_sign=not value)


def _sides(lower: float, upper: float) -> dict[str, float]:
    sides = {FIXED: lower} if lower == upper else {LOWER: lower, UPPER: upper}
    return {side: value for side, value in sides.items() if math.isfinite(value)}


def _is_continuous(var: Any) -> bool:
    return not var.is_logical_type() and bool(var.is_continuous())


def _range(var: Any) -> float:
    """0 for an integer. A variable between equal bounds moves if they do."""
    if not _is_continuous(var):
        return 0.0
    return math.inf if var.lb is None or var.ub is None else (var.ub - var.lb) or math.inf
