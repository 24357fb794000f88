"""A model's own expressions in CasADi, with the scaling factors that its author gave them."""

import math
import operator
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import combinations
from typing import Any

import casadi
import numpy as np
import pyomo.core as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core import expr
from pyomo.core.base.suffix import SuffixFinder

from loa.arrays import Floats
from loa.errors import LoaError
from loa.meter import Meter
from loa.reading.arcs import BLOCKS
from loa.reading.components import Scope
from loa.reading.constructs.kernel_blocks import is_kernel
from loa.reading.expressions.algebra import refusal
from loa.reading.expressions.piecewise import pieces_of
from loa.reading.expressions.walk import evaluate, fold, is_piecewise
from loa.reading.reader import Reading

SUFFIX = "scaling_factor"
# The other functions have the same name in Pyomo and in CasADi.
_FUNCTIONS = {"abs": casadi.fabs, "cbrt": lambda x: casadi.sign(x) * casadi.fabs(x) ** (1 / 3)}
# Pyomo would ask for the truth of these nodes' arguments. In CasADi a truth is 0 or 1.
_DECIDING: dict[type, Callable[..., Any]] = {
    expr.MaxExpression: lambda *x: reduce(casadi.fmax, x),
    expr.MinExpression: lambda *x: reduce(casadi.fmin, x),
    expr.NotExpression: casadi.logic_not,
    expr.AndExpression: lambda *x: reduce(casadi.logic_and, x),
    expr.OrExpression: lambda *x: reduce(casadi.logic_or, x),
    expr.XorExpression: operator.ne,
    expr.ImplicationExpression: operator.le,
    expr.ExactlyExpression: lambda count, *x: sum(x) == count,
    expr.AtLeastExpression: lambda count, *x: sum(x) >= count,
    expr.AtMostExpression: lambda count, *x: sum(x) <= count,
    expr.CountIfExpression: lambda *x: sum(x),
    expr.AllDifferentExpression: lambda *x: math.prod(a != b for a, b in combinations(x, 2)),
}
_DECIDING_KINDS = tuple(_DECIDING)


class Translator:
    """Fixed variables become numbers, so that no derivative is taken with respect to them."""

    def __init__(self, symbol: Callable[[Any], Any]) -> None:
        """`symbol` gives the expression that stands for a free variable."""
        self._symbol = symbol
        self._done: dict[int, Any] = {}

    def __call__(self, expression: Any) -> Any:
        return fold(expression, self._leaf, _combine, self._done, branches=_possible)

    def _leaf(self, node: Any) -> Any:
        if type(node) in native_types or not node.is_variable_type() or node.fixed:
            value = node if type(node) in native_types else node(exception=False)
            if value is None:
                raise LoaError(f"'{node}' has no value. Give it one.")
            return casadi.SX(float(value))
        if node.is_logical_type() and (binary := node.get_associated_binary()) is not None:
            return self._leaf(binary)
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
        # The problem's own cost, times the author's factor, or else in the problem's units.
        self.cost_factor = self._factor(goal) * (reading.style.cost_unit if self._finder else 1.0)
        own = self._translate(0.0 if goal is None else goal.expr) / reading.cost_factor
        self.cost = own * self.cost_factor
        self._rows: dict[int, tuple[Any, Floats]] = {}

    def rows(self, scope: Scope, meter: Meter) -> tuple[Any, Floats]:
        """A scope's scaled rows, and their two sides."""
        if scope.column not in self._rows:
            bodies, sides, factors = [casadi.SX(0, 1)], [], []
            for row in scope.constraints:
                meter.check()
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


def _possible(node: Any, results: list[Any]) -> Iterator[Any]:
    yield node.arg(0)
    if results[0].is_constant():
        yield node.arg(1 if float(results[0]) else 2)
    else:
        yield from node.args[1:]


def _combine(node: Any, arguments: list[Any]) -> Any:
    if isinstance(node, expr.UnaryFunctionExpression):
        if function := _FUNCTIONS.get(node.getname()) or getattr(casadi, node.getname(), None):
            return function(*arguments)
        raise LoaError(f"Cannot differentiate {refusal(node)}")
    if isinstance(node, expr.SumExpression) and len(arguments) > 3:
        return casadi.sum1(casadi.vertcat(*arguments))  # each call into CasADi is slow
    if isinstance(node, expr.Expr_ifExpression):
        return casadi.if_else(*arguments) if len(arguments) == 3 else arguments[-1]
    if isinstance(node, _DECIDING_KINDS):
        return next(f for kind, f in _DECIDING.items() if isinstance(node, kind))(*arguments)
    if isinstance(node, expr.RangedExpression):
        pairs = zip(arguments, arguments[1:], node.strict, strict=False)
        return casadi.logic_and(*(a < b if strict else a <= b for a, b, strict in pairs))
    if isinstance(node, expr.ExternalFunctionExpression):
        raise LoaError(f"Cannot differentiate {refusal(node)}")
    return (
        _interpolated(node, arguments) if is_piecewise(node) else node._apply_operation(arguments)
    )


def _interpolated(node: Any, arguments: list[Any]) -> Any:
    """By the piece that the point is deepest in, so that a step past the last one has a value."""
    value, depth = casadi.SX(math.nan), casadi.SX(-math.inf)
    for piece in pieces_of(node):
        weights = casadi.vertcat(*piece.weights(arguments))
        own = casadi.mmin(weights)
        value = casadi.if_else(own > depth, casadi.dot(weights, piece.values), value)
        depth = casadi.fmax(own, depth)
    return value


def limits(component: Any) -> tuple[float, float]:
    """Of a variable or a constraint."""
    is_row = hasattr(component, "to_bounded_expression")
    lower, upper = component.to_bounded_expression()[::2] if is_row else component.bounds
    low = -math.inf if lower is None else float(evaluate(lower))
    return low, math.inf if upper is None else float(evaluate(upper))


def scaling_factors(model: Any) -> Any:
    """A finder of each component's factor, or None if the model exports none."""
    if is_kernel(model):
        return None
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
