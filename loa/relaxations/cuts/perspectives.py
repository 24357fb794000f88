"""Finds products `t * f(x / t)`, such as `n log(n / total)` and the log mean of two differences.

For t >= 0, each estimator of f times t is a linear estimator of the product. Where f is convex, so
is the product, and these are its tangent planes.
"""

from dataclasses import dataclass

import numpy as np

from loa.arrays import among
from loa.problem.graph.index import Term, TermIndex
from loa.problem.problem import Problem
from loa.problem.sides import Sides


@dataclass(frozen=True)
class Perspective:
    curve: int  # the term f
    product: int  # the term whose result it is
    argument: int
    scale: int
    parts: tuple[int, ...]  # the terms that compute it, the outermost last


def find_perspectives(problem: Problem, sides: Sides) -> list[Perspective]:
    terms, found = problem.terms, []
    curved = terms.result[terms.left == terms.right]
    has_curve = among(terms.left, curved) | among(terms.right, curved)
    if not (
        candidates := has_curve & (terms.left != terms.right) & (sides.under | sides.over)
    ).any():
        return []
    index = TermIndex(problem)
    for product in (index.terms[k] for k in np.flatnonzero(candidates)):
        for t in (product.left, product.right):
            curve = index.defining.get(product.other(t))
            if curve is None or curve.operator is None or curve.switch != product.switch:
                continue
            if index.is_nonnegative(t, curve.switch) and (ratio := _numerator(index, curve, t)):
                parts = (ratio[1].number, curve.number, product.number)
                found.append(Perspective(curve.number, product.number, ratio[0], t, parts))
    return found


def served_by(perspectives: list[Perspective], problem: Problem, sides: Sides) -> Sides:
    """The sides that are left, where tangent planes do all that is asked of a product."""
    under, over, curvature = sides.under.copy(), sides.over.copy(), sides.curvature.copy()
    for p in perspectives:
        bend = curvature[p.curve]
        is_convex = bend and not (over if bend > 0 else under)[p.product]
        if is_convex and problem.uses[problem.terms.result[p.curve]] == 1:
            under[p.curve] = over[p.curve] = False
            curvature[p.product] = bend
    return Sides(under, over, curvature)


def _numerator(index: TermIndex, curve: Term, t: int) -> tuple[int, Term] | None:
    """A column that is t times the curve's argument, and the term that makes it so."""
    r, on = curve.left, curve.switch
    for term in index.using[r]:
        if term.operator is None and term.switch == on and term.other(r) == t:
            return term.result, term
    if (ratio := index.defining.get(r)) and ratio.operator is None and ratio.switch == on:
        for x in (ratio.left, ratio.right):
            if x != t and index.reciprocal_of(ratio.other(x), on) == t:
                return x, ratio
    return None
