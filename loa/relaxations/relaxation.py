"""The linear relaxation of a problem, over any box inside its bounds."""

import copy
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loa.backends.highs import LinearProgram
from loa.backends.lp import LpSolution, Simplex
from loa.problem.problem import Problem
from loa.problem.rows import Floats, Rows, sums
from loa.problem.sides import find_sides
from loa.relaxations.envelopes import Envelopes
from loa.relaxations.product_cuts import BoundProducts


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What one box's LP hands on to the boxes inside it."""

    points: Floats
    basis: Any = None


class Relaxation:
    def __init__(self, problem: Problem, cuts: BoundProducts | None = None) -> None:
        self.problem = problem
        self.cuts = cuts if cuts else None
        pressing = problem if self.cuts is None else problem.with_rows(self.cuts.fixed)
        self.sides = find_sides(pressing)
        self.envelopes = Envelopes(problem, self.sides)

    def within(self, lower: Floats, upper: Floats) -> "Relaxation":
        """The same estimators, for the problem on a smaller box."""
        narrowed = copy.copy(self)
        narrowed.problem = self.problem.within(lower, upper)
        return narrowed

    def cold_start(self) -> WarmStart:
        return WarmStart(self.envelopes.no_points())

    def program(self, lower: Floats, upper: Floats, points: Floats) -> LinearProgram:
        parts = [self.envelopes.rows(lower, upper, points), self.problem.rows]
        if self.cuts is not None:
            parts.append(self.cuts.rows(lower, upper))
        return LinearProgram(self.problem.cost, lower, upper, Rows.stack(*parts))

    def solve(
        self,
        simplex: Simplex,
        lower: Floats,
        upper: Floats,
        start: WarmStart,
        cutoff: float = math.inf,
        rounds: int = 1,
    ) -> tuple[LpSolution, WarmStart]:
        """Solve the LP, and again with tangents at its solution for as long as they pay."""
        points, basis, best = start.points, start.basis, -math.inf
        for remaining in reversed(range(rounds)):
            solution = simplex.solve(self.program(lower, upper, points), basis, cutoff)
            while solution.unbounded and len(points) and self.envelopes.reach < 1e12:
                self.envelopes.reach *= 100
                solution = simplex.solve(self.program(lower, upper, points), None, cutoff)
            gain, best = solution.bound - best, max(best, solution.bound)
            if solution.x is None or best >= cutoff:
                break
            basis = simplex.basis()
            wanted = min(0.05 * (cutoff - best), 1e-3 * abs(best))
            if not remaining or gain <= wanted:
                break
            if (moved := self.envelopes.separating(solution.x, lower, upper, points)) is None:
                break
            points = moved
        return replace(solution, bound=best), WarmStart(points, basis)

    def prices(self, solution: LpSolution) -> Floats:
        """What the bound would gain, to first order, per unit of error removed from each term."""
        assert solution.duals is not None and solution.reduced_costs is not None
        term, terms = self.envelopes.term_of_row, self.problem.terms
        by_rows = sums(term, np.abs(solution.duals[: len(term)]), len(terms))
        return by_rows + np.abs(solution.reduced_costs[terms.result])
