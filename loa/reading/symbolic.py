"""A model's own expressions in CasADi, with the scaling factors that its author gave them."""

import math
from collections.abc import Callable
from typing import Any

import casadi
import numpy as np
import pyomo.core as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core import expr
from pyomo.core.base.suffix import SuffixFinder

from loa.arrays import Floats
from loa.clock import Clock
from loa.errors import LoaError
from loa.reading.arcs import BLOCKS
from loa.reading.components import Scope
from loa.reading.expressions.walk import fold
from loa.reading.reader import Reading

SUFFIX = "scaling_factor"
_FUNCTIONS = {"abs": "fabs"}  # the others have the same name in Pyomo and in CasADi


class Translator:
    """Fixed variables become numbers, so that no derivative is taken with respect to them."""

    def __init__(self, symbol: Callable[[Any], Any]) -> None:
        """`symbol` gives the expression that stands for a free variable."""
        self._symbol = symbol
        self._done: dict[int, Any] = {}

    def __call__(self, expression: Any) -> Any:
        return fold(expression, self._leaf, _combine, self._done)

    def _leaf(self, node: Any) -> Any:
        if type(node) in native_types or not node.is_variable_type() or node.fixed:
            return casadi.SX(float(pyo.value(node)))
        return self._symbol(node)


class SymbolicModel:
    """A reading's objective and rows over `x`, which has an entry for each of its variables."""

    def __init__(self, reading: Reading) -> None:
        variables, goal = [var for var, _ in reading.variables], reading.objective
        self._finder = scaling_factors(reading.source.model)
        self.x = casadi.SX.sym("x", len(variables))
        symbols = dict(zip(map(id, variables), casadi.vertsplit(self.x), strict=False))
        # A variable that the reading lacks has cancelled out.
        self._translate = Translator(lambda var: symbols.get(id(var), casadi.SX(0.0)))
        self.factors = np.array([self._factor(var) for var in variables])
        sense = -1 if reading.maximise else 1
        self.cost_factor = self._factor(goal)
        self.cost = self._translate(0.0 if goal is None else goal.expr) * sense * self.cost_factor
        self._rows: dict[int, tuple[Any, Floats]] = {}

    def rows(self, scope: Scope, clock: Clock) -> tuple[Any, Floats]:
        """A scope's scaled rows, and their two sides."""
        if scope.column not in self._rows:
            bodies, sides, factors = [casadi.SX(0, 1)], [], []
            for row in scope.constraints:
                clock.check()
                if (pair := limits(row)) != (-math.inf, math.inf):
                    bodies.append(self._translate(row.body))
                    sides.append(pair)
                    factors.append(self._factor(row))
            scale = np.reshape(factors, (-1, 1))
            body = casadi.vertcat(*bodies) * scale if factors else bodies[0]
            self._rows[scope.column] = body, np.reshape(sides, (-1, 2)) * scale
        return self._rows[scope.column]

    def _factor(self, component: Any) -> float:
        size = factor(self._finder, component)
        return 1.0 if math.isnan(size) else size


def _combine(node: Any, arguments: list[Any]) -> Any:
    if isinstance(node, expr.UnaryFunctionExpression):
        return getattr(casadi, _FUNCTIONS.get(node.getname(), node.getname()))(*arguments)
    if isinstance(node, expr.Expr_ifExpression):
        return casadi.if_else(*arguments)
    if isinstance(node, expr.ExternalFunctionExpression):
        raise LoaError(f"loa_ipopt cannot differentiate the external function '{node.getname()}'.")
    if isinstance(node, expr.SumExpression) and len(arguments) > 3:
        return casadi.sum1(casadi.vertcat(*arguments))  # each call into CasADi is slow
    return node._apply_operation(arguments)


def limits(component: Any) -> tuple[float, float]:
    lower, upper = component.lb, component.ub
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def scaling_factors(model: Any) -> Any:
    """A finder of each component's factor, or None if the model exports none."""
    suffixes = model.component_objects(pyo.Suffix, active=True, descend_into=BLOCKS)
    is_exported = any(s.local_name == SUFFIX and s.export_enabled() for s in suffixes)
    return SuffixFinder(SUFFIX, 1.0, model) if is_exported else None


def factor(finder: Any, component: Any) -> float:
    """NaN for one that is no finite number other than 0. A sign would change only directions."""
    if finder is None or component is None:
        return 1.0
    try:
        size = abs(float(pyo.value(finder.find(component))))
    except (TypeError, ValueError):
        return math.nan
    return size if 0 < size < math.inf else math.nan
