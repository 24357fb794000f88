"""Tangents of univariate terms at a point, for the masters that keep all that they are given.

A row's constant sits on the term's switch, which makes it the perspective row inside a disjunct.
"""

import numpy as np

from loa.arrays import Floats
from loa.kernel.operators.base import Operator
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.problem.sides import Sides


def _line_entries(
    operator: Operator, slope: Floats, sign: Floats, lower: Floats, upper: Floats
) -> Floats:
    """Coefficients of (w, x, switch) in rows `>= 0`: underestimators for sign 1, over for -1."""
    low, high = operator.intercepts(slope, lower, upper)
    entries = np.array([sign, -sign * slope, np.where(sign > 0, -low, high)]).T
    entries[~np.isfinite(entries.sum(axis=1))] = 0.0
    return entries


def curve_box(problem: Problem, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The range of each term's first argument, inside the operator's domain."""
    low, high = problem.term_box(lower, upper, problem.terms.left)
    for operator, index in problem.terms.curves:
        low[index] = low[index].clip(min=operator.domain_start)
    return low, np.maximum(low, high)


def tangent_rows(problem: Problem, sides: Sides, x: Floats) -> Rows:
    """The tangents at x, on each needed side where the term may bend away from them."""
    terms, parts = problem.terms, [Rows.empty()]
    low, high = curve_box(problem, problem.lower, problem.upper)
    point = np.clip(terms.on_values(x, terms.left), low, high)
    usable = (x[terms.switch] > 1e-6) & np.isfinite(point)
    for operator, index in terms.curves:
        for sign, wanted in ((1.0, sides.under), (-1.0, sides.over)):
            at = index[(wanted & usable & (sides.curvature != -sign))[index]]
            slope = operator.slope(point[at])
            entries = _line_entries(operator, slope, np.full(len(at), sign), low[at], high[at])
            columns = [terms.result[at], terms.left[at], terms.switch[at]]
            parts.append(Rows.from_table(columns, list(entries.T), 0.0, np.inf))
    return Rows.stack(*parts)
