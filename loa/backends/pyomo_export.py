"""A problem as a plain Pyomo model, for solvers that run outside."""

import math
from typing import Any

import pyomo.core as pyo

from loa.problem.problem import Problem
from loa.problem.terms import PRODUCT


def to_pyomo(problem: Problem, smooth: bool = False) -> Any:
    """Column j is `model.x[j]`. The problem must have no switches left."""
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(problem.size))
    bounds = zip(problem.lower.tolist(), problem.upper.tolist(), strict=True)
    for j, (lower, upper) in enumerate(bounds):
        x[j].bounds = _finite(lower), _finite(upper)
        if problem.columns.integer[j]:
            x[j].domain = pyo.Integers
    model.rows = pyo.ConstraintList()
    rows, terms = problem.rows, problem.terms
    entries = [a * x[j] for a, j in zip(rows.value.tolist(), rows.column.tolist(), strict=True)]
    for i, (lower, upper) in enumerate(zip(rows.lower.tolist(), rows.upper.tolist(), strict=True)):
        body = sum(entries[rows.start[i] : rows.start[i + 1]])
        model.rows.add(body == lower if lower == upper else (_finite(lower), body, _finite(upper)))
    for k, kind in enumerate(terms.kind.tolist()):
        left, right = x[int(terms.left[k])], x[int(terms.right[k])]
        if kind == PRODUCT:
            value = left * right
        else:
            operator = terms.operators[kind]
            value = (operator.smooth if smooth else operator.symbolic)(left, pyo)
        model.rows.add(x[int(terms.result[k])] == value)
    model.cost = pyo.Objective(expr=sum(a * x[j] for j, a in enumerate(problem.cost.tolist()) if a))
    return model


def _finite(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None
