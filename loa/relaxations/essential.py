"""The sides of terms that the model itself presses on, as opposed to its cuts and derived bounds.

Only their errors keep a solution from being a design, so they are what splits and OBBT
aim at. No bound rests on this.
"""

from dataclasses import replace

import numpy as np

from loa.arrays import among
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.sides import Sides, find_sides
from loa.relaxations.cuts.perspectives import Perspective


def essential_sides(plain: Problem, whole: Problem, perspectives: list[Perspective]) -> Sides:
    """By the terms of `whole`, of which the first are those of `plain`."""
    plain = _with_quotient_relaxed(plain)
    sides = find_sides(plain)
    own = [p for p in perspectives if p.product < len(plain.terms)]
    bends = sides.curvature[[p.curve for p in own]]
    convex = [
        p
        for p, bend in zip(own, bends, strict=True)
        if bend and not (sides.over if bend > 0 else sides.under)[p.product]
    ]
    if convex:  # their tangent planes do without the parts
        served = among(np.arange(len(plain.terms)), [p.product for p in convex])
        columns = [j for p in convex for j in (p.argument, p.scale) if j < plain.size]
        sides = find_sides(plain, served, np.array(columns, dtype=np.intp))
        sides.curvature[[p.product for p in convex]] = sides.curvature[[p.curve for p in convex]]
    added = len(whole.terms) - len(plain.terms)
    return Sides(*(np.pad(part, (0, added)) for part in vars(sides).values()))


def _with_quotient_relaxed(problem: Problem) -> Problem:
    """A cost z with `z t = f` and t > 0 is the quotient f / t, and only presses on f one way."""
    terms, rows = problem.terms, problem.rows
    paid = np.flatnonzero((problem.cost != 0) & (problem.uses == 2))
    lower, upper = problem.lower.copy(), problem.upper.copy()
    low, high = rows.lower.copy(), rows.upper.copy()
    index = terms.products[terms.switch[terms.products] == ONE]
    for own, other in ((terms.left, terms.right), (terms.right, terms.left)):
        fit = among(own[index], paid) & (problem.lower[other[index]] >= 0)
        for k in index[fit & (problem.uses[terms.result[index]] == 1)]:
            z, w = own[k], terms.result[k]
            for entry in np.flatnonzero(rows.column == w):
                if low[i := rows.row[entry]] == high[i]:
                    is_held_up = rows.value[entry] * problem.cost[z] > 0
                    low[i], high[i] = (low[i], np.inf) if is_held_up else (-np.inf, high[i])
                    lower[[z, w]], upper[[z, w]] = -np.inf, np.inf
    return replace(problem.within(lower, upper), rows=replace(rows, lower=low, upper=high))
