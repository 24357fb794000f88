"""Passes the constraints that a point plainly meets, so that the check walks only the others.

It takes sums of products of up to two variables from Pyomo's own expressions. Like the check, it
shares nothing with the lifted arrays.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    LinearExpression,
    MonomialTermExpression,
    ProductExpression,
    SumExpression,
)

from loa.arrays import Floats, Mask
from loa.problem.linear import ONE
from loa.problem.rows import Rows
from loa.reading.components import Scope
from loa.tolerances import EPSILON, ROW_ROUNDING

Summand = tuple[float, int, int]  # a coefficient, and the columns of its two factors
_NUMBERS = int, float
_UNKNOWN = math.nan, ONE, ONE  # a row that has it is never passed


class Screen:
    """`columns` go by a variable's id."""

    def __init__(self, scopes: Sequence[Scope], columns: Mapping[int, int]) -> None:
        self._columns, self._constraints = columns, [c for s in scopes for c in s.constraints]
        self._scope = np.repeat([s.column for s in scopes], [len(s.constraints) for s in scopes])
        summands: list[Summand] = []
        lengths, lower, upper = [], [], []
        for constraint in self._constraints:
            low, body, high = constraint.to_bounded_expression()
            parts = body.args if type(body) in (LinearExpression, SumExpression) else (body,)
            summands += map(self._summand, parts)
            lengths.append(len(parts))
            lower.append(-math.inf if low is None else _number(low))
            upper.append(math.inf if high is None else _number(high))
        value, first, second = np.array(summands).reshape(-1, 3).T
        row, self._second = np.repeat(np.arange(len(lengths)), lengths or 0), second.astype(np.intp)
        self._rows = Rows(row, first.astype(np.intp), value, np.array(lower), np.array(upper))

    def _summand(self, node: Any) -> Summand:
        if (kind := type(node)) is MonomialTermExpression:
            factor, var = node.args
            column = self._columns.get(id(var))
            return _UNKNOWN if column is None else (_number(factor), column, ONE)
        if kind is VarData and id(node) in self._columns:
            return 1.0, self._columns[id(node)], ONE
        if kind is ProductExpression and type(node.args[1]) is VarData:
            if type(left := node.args[0]) is ProductExpression:
                return _UNKNOWN
            (factor, column, _), other = self._summand(left), self._columns.get(id(node.args[1]))
            return _UNKNOWN if other is None else (factor, column, other)
        return _number(node), ONE, ONE

    def doubtful(
        self, x: Floats, holds: Mask, continuous: Mask, inflated: Mask, share: float, most: float
    ) -> list[Any]:
        """Those in the scopes that hold, less the ones that are met beyond doubt.

        A miss passes if it is within a `share` of a continuous summand, and at `most` that large.
        """
        rows, first, second = self._rows, self._rows.column, self._second
        parts = rows.value * x[first] * x[second]
        level, gross = rows.sum(parts), rows.sum(np.abs(parts))
        is_plain = rows.sum(inflated[first] | inflated[second]) == 0
        is_exact = is_plain & (rows.sum(parts != np.round(parts)) == 0) & (gross * ROW_ROUNDING < 1)
        doubt = np.maximum(rows.lower - level, level - rows.upper)
        doubt += np.where(is_exact, 0.0, EPSILON * (rows.lengths + 2) * gross)
        continuous = continuous & (np.arange(len(x)) != ONE)
        largest = rows.largest(np.abs(parts) * (continuous[first] | continuous[second]))
        is_met = (doubt <= np.minimum(share * largest, most) * is_plain) & np.isfinite(gross)
        return [self._constraints[i] for i in np.flatnonzero(~is_met & holds[self._scope]).tolist()]


def _number(node: Any) -> float:
    """NaN for what is not plainly a number."""
    if type(node) not in _NUMBERS and getattr(node, "is_parameter_type", bool)():
        node = node(exception=False)
    return float(node) if isinstance(node, _NUMBERS) and abs(node) < 1e300 else math.nan
