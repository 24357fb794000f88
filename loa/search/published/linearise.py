"""The linearisations of classic outer approximation, and the test that they are all valid."""

from dataclasses import replace

import numpy as np

from loa.arrays import Floats
from loa.backends.highs import LinearProgram
from loa.backends.lp import Simplex
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.problem.sides import Sides, find_sides


def sides_as_written(problem: Problem) -> Sides:
    """The sides that the model's own constraints press on, each inside its disjunct.

    The hull ties every column of a disjunct to its indicator from above and from below. Those rows
    only repeat the column's range, and would make each term look like an equality.
    """
    columns, rows, terms = problem.columns, problem.rows, problem.terms
    lower = np.maximum(columns.lower, columns.on_lower)
    upper = np.maximum(lower, np.minimum(columns.upper, columns.on_upper))
    pairs = np.flatnonzero(rows.lengths == 2)
    first, second = (rows.column[rows.start[pairs] + k] for k in (0, 1))
    switch = np.where(columns.switch[first] == second, second, first)
    is_tie = columns.switch[first + second - switch] == switch
    ties = rows.take(pairs[is_tie])
    is_switch = ties.column == switch[is_tie][ties.row]
    least, greatest = ties.with_entries(~is_switch).activity(lower, upper)
    level = ties.sum(ties.value * is_switch)
    slack = 1e-9 * (1 + np.abs(level))
    implied = (least + level >= ties.lower - slack) & (greatest + level <= ties.upper + slack)
    keep = np.ones(len(rows), dtype=bool)
    keep[pairs[is_tie][implied]] = False
    always = replace(columns, lower=lower, upper=upper, switch=np.full(problem.size, ONE))
    terms = replace(terms, switch=np.full(len(terms), ONE))
    return find_sides(Problem(always, rows.take(keep), terms))


def nonconvex_linearisations(fixed: Problem, sides: Sides, x: Floats, simplex: Simplex) -> Rows:
    """First-order rows at the NLP's solution x, for the sides where they may cut off the optimum.

    A term that is pressed from both sides keeps the one that its multiplier shows to be binding:
    the equality relaxation of Kocis and Grossmann. `fixed` has x's structure.
    """
    terms = fixed.terms
    by_left, by_right = terms.gradients(x)
    level = terms.values(x) - by_left * x[terms.left] - by_right * x[terms.right]
    index = np.flatnonzero((x[terms.switch] > 0.5) & np.isfinite(level))
    columns = [column[index] for column in (terms.result, terms.left, terms.right, terms.switch)]
    planes = Rows.from_table(columns, [1.0, -by_left[index], -by_right[index], -level[index]], 0, 0)
    under, over = sides.under[index], sides.over[index]
    if (both := under & over).any():
        # A local optimum also solves its own linearisation, with the same multipliers.
        rows = Rows.stack(planes, fixed.rows)
        duals = simplex.solve(LinearProgram(fixed.cost, *fixed.box, rows)).duals
        multiplier = np.zeros(len(index)) if duals is None else duals[: len(index)]
        noise = 1e-9 * np.abs(multiplier).max()
        under, over = np.where(both, [multiplier > noise, multiplier < -noise], [under, over])
    under, over = under & (sides.curvature[index] != 1), over & (sides.curvature[index] != -1)
    lower, upper = np.where(under, 0.0, -np.inf), np.where(over, 0.0, np.inf)
    return replace(planes, lower=lower, upper=upper).take(under | over)
