"""A continuous Pyomo model as CasADi expressions, row for row, so that duals map back."""

import math
from collections.abc import Iterator
from typing import Any

import casadi
import pyomo.core as pyo
from pyomo.contrib.solver.common.util import get_objective
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity

from loa.errors import LoaError
from loa.reading.symbolic import Translator, limits

_TOLERANCE = 1e-6
_USE_LOA = "loa_ipopt solves continuous models only. Use SolverFactory('loa')"


class SymbolicNlp:
    def __init__(self, model: Any) -> None:
        for component in _discrete_parts(model):
            raise LoaError(f"The model has the discrete part '{component}', and {_USE_LOA}.")
        self._symbols: dict[int, Any] = {}
        self._convert = Translator(self._symbol)
        self._bodies: list[Any] = []
        self.variables: list[Any] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.rows: list[Any] = []
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.constant_rows: list[Any] = []
        self.is_contradictory = False

        self.objective = objective = get_objective(model)
        self.sense = 1 if objective is None else int(objective.sense)
        self.cost = self.sense * self._convert(0.0 if objective is None else objective.expr)
        self.is_contradictory |= self.cost.is_constant() and not math.isfinite(float(self.cost))
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            self._add_row(constraint)

    def functions(self) -> dict[str, Any]:
        x, g = casadi.vertcat(*self._symbols.values()), casadi.vertcat(*self._bodies)
        return {"x": x, "f": self.cost, "g": casadi.SX(g)}

    def _add_row(self, constraint: Any) -> None:
        body = self._convert(constraint.body)
        lower, upper = limits(constraint)
        if body.is_constant():
            self.constant_rows.append(constraint)
            self.is_contradictory |= not lower - _TOLERANCE <= float(body) <= upper + _TOLERANCE
            return
        self.is_contradictory |= lower > upper
        self.rows.append(constraint)
        self._bodies.append(body)
        self.row_lower.append(lower)
        self.row_upper.append(upper)

    def _symbol(self, node: Any) -> Any:
        if id(node) not in self._symbols:
            if node.is_logical_type() or node.is_integer():
                raise LoaError(f"'{node}' is an integer that is not fixed, and {_USE_LOA}.")
            if not node.is_continuous():
                raise LoaError(f"The domain of '{node}' has gaps, and {_USE_LOA}.")
            lower, upper = limits(node)
            self.is_contradictory |= lower > upper + _TOLERANCE
            self._symbols[id(node)] = casadi.SX.sym(f"x{len(self.variables)}")
            self.variables.append(node)
            self.lower.append(min(lower, upper))
            self.upper.append(upper)
        return self._symbols[id(node)]


def _discrete_parts(model: Any) -> Iterator[Any]:
    for kind in (Disjunction, pyo.LogicalConstraint, pyo.SOSConstraint, Complementarity):
        yield from model.component_data_objects(kind, active=True)
