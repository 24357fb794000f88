"""The rows that keep a point on its smooth piece of a model with kinks and jumps."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import Any

from pyomo.core import expr as pyomo

from loa.analysis.marginals.linearised import Row
from loa.reading.expressions.piecewise import pieces_of
from loa.reading.expressions.walk import arithmetic, evaluate, is_piecewise

_TIE = 1e-5  # of the values' size: this near, a point is on the kink


def seams(expressions: Iterable[Any], leaf: Callable[[Any], Any]) -> list[Row]:
    """On a kink the row is an equation, so that its multiplier makes up for either slope."""
    rows: list[Row] = []

    def combine(node: Any, values: list[Any]) -> Any:
        result = arithmetic(node, values)
        rows.extend(_around(node, values, result))
        return result

    done: dict[int, Any] = {}
    for expression in expressions:
        evaluate(expression, leaf, done, combine)
    return rows


def _around(node: Any, values: list[Any], result: Any) -> Iterator[Row]:
    if isinstance(node, pyomo.MaxExpression | pyomo.MinExpression):
        best = node.arg(first := values.index(result))
        for k, other in enumerate(node.args):
            if k != first and _ties(values[k], result):
                yield Row(other - best, values[k] - result, values[k] - result)
    elif isinstance(node, pyomo.RelationalExpression):
        for k, (a, b) in enumerate(pairwise(values)):
            if _ties(a, b):
                yield Row(node.arg(k) - node.arg(k + 1), a - b, a - b)
    elif isinstance(node, pyomo.UnaryFunctionExpression):
        name, (x,) = node.getname(), values
        if (name == "abs" and _ties(x, 0)) or (name in ("floor", "ceil") and _ties(x, round(x))):
            yield Row(node.arg(0), x, x)
    elif is_piecewise(node):
        piece = max(pieces_of(node), key=lambda piece: min(piece.weights(values)))
        for body, weight in zip(piece.weights(node.args), piece.weights(values), strict=True):
            if _ties(weight, 0):
                yield Row(body, weight, weight)


def _ties(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_TIE, abs_tol=_TIE)
