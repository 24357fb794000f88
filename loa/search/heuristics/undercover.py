"""A first point for a tight schedule or plan: ask for little, and forget the cost.

The worst design of the continuous relaxation has the lowest rates and the largest units, so it
leaves the integers most room. With its factors held, what remains is a MILP (Berthold and Gleixner
2014), of which any solution will do.
"""

from dataclasses import replace

import numpy as np

from loa.arrays import Ints, distinct
from loa.backends.milp import Effort
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.relaxations.cover import vertex_cover
from loa.search.heuristics.base import FromModel
from loa.search.local.rounding import best_relaxed
from loa.search.local.search import LocalSearch
from loa.search.local.slp import SequentialLp


class Undercover(FromModel):
    """It is exhausted once there is a point, or the MILP has been found to have none."""

    length, growth = 12.0, 1.5

    def suits(self) -> bool:
        problem, structures = self.problem, self.structures
        is_mixed = len(problem.integers) > 0 and len(problem.terms.products) > 0
        is_needed = self.state.incumbent is None and structures.is_nonconvex
        return is_mixed and is_needed and not structures.is_huge

    def step(self) -> None:
        problem, run, self.is_exhausted = self.problem, self.run, True
        worst = replace(problem, columns=replace(problem.columns, cost=-problem.cost))
        start = np.where(np.isinf(problem.upper - problem.lower), 1.0, np.mean(problem.box, axis=0))
        if (x := SequentialLp(worst, run).descend(start, problem.box)) is None:
            return
        held, effort = _cover(bare := _without_cost(problem)), Effort(heuristics=False, proof=False)
        if (x := best_relaxed(bare.fixing(held, x[held]), run, effort)) is not None:
            with self.meter.overtime():
                LocalSearch(problem, run).descend(np.nan_to_num(problem.adopt(x)))
        self.is_exhausted = not self.meter.expired


def _without_cost(problem: Problem) -> Problem:
    """With no cost, and without the rows and terms that serve only to work it out."""
    rows, terms = problem.rows, problem.terms
    is_result = np.isin(np.arange(problem.size), terms.result)
    is_cost = (problem.cost != 0) & ~problem.columns.integer
    is_cost[ONE] = False
    while True:
        parts = rows.column, terms.result, terms.left, terms.right[terms.products]
        loose = is_cost & (np.bincount(np.concatenate(parts), minlength=problem.size) == 1)
        idle_rows = (rows.sum(loose[rows.column]) > 0) & (rows.sum(is_result[rows.column]) > 0)
        idle_terms = loose[terms.result] | loose[terms.left] | loose[terms.right]
        if not (idle_rows.any() or idle_terms.any()):
            columns = replace(problem.columns, cost=np.zeros(problem.size))
            return replace(problem, columns=columns, rows=rows, terms=terms)
        is_cost[terms.result[idle_terms]] = True
        is_cost[rows.column[idle_rows[rows.row] & is_result[rows.column]]] = True
        rows, terms = rows.take(~idle_rows), terms.take(~idle_terms)


def _cover(problem: Problem) -> Ints:
    """Continuous columns that make every term linear once they are held."""
    terms, integer = problem.terms, problem.columns.integer
    is_open = ~(integer[terms.left] | integer[terms.right])
    curved = terms.left[is_open & (terms.left == terms.right)].tolist()
    return distinct(vertex_cover(terms.left[is_open], terms.right[is_open], taken=set(curved)))
