"""Tangents of univariate terms at a point, for the masters that keep all that they are given.

A row's constant sits on the term's switch, which makes it the perspective row inside a disjunct.
"""

from typing import NamedTuple

import numpy as np

from loa.arrays import Floats, Ints, distinct
from loa.kernel.operators.base import Operator
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.problem.sides import Sides
from loa.problem.terms import PRODUCT


class Curves(NamedTuple):
    """The result of each `owner` is `scale * f(argument / scale)`, with the f of a `term`."""

    term: Ints
    owner: Ints
    argument: Ints
    scale: Ints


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


def tangent_rows(problem: Problem, sides: Sides, x: Floats, curves: Curves | None = None) -> Rows:
    """The tangents at x, on each needed side where the term may bend away from them.

    They are those of the univariate terms themselves, unless other `curves` are given.
    """
    terms, parts = problem.terms, [Rows.empty()]
    every = np.arange(len(terms))
    term, owner, argument, scale = curves or Curves(every, every, terms.left, terms.switch)
    low, high = (end[term] for end in curve_box(problem, problem.lower, problem.upper))
    point = np.clip(x[argument] / np.maximum(x[scale], 1e-12), low, high)
    usable = (x[scale] > 1e-6) & np.isfinite(point)
    for kind in distinct(terms.kind[term][terms.kind[term] != PRODUCT]):
        operator, own = terms.operators[kind], usable & (terms.kind[term] == kind)
        for sign, wanted in ((1.0, sides.under), (-1.0, sides.over)):
            at = np.flatnonzero(own & wanted[owner] & (sides.curvature[term] != -sign))
            slope = operator.slope(point[at])
            entries = _line_entries(operator, slope, np.full(len(at), sign), low[at], high[at])
            columns = [terms.result[owner[at]], argument[at], scale[at]]
            parts.append(Rows.from_table(columns, list(entries.T), 0.0, np.inf))
    return Rows.stack(*parts)
