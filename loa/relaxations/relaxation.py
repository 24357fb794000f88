"""The linear relaxation of a problem, over any box inside its bounds."""

import copy
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loa.arrays import Floats
from loa.backends.highs import LinearProgram
from loa.backends.lp import LpSolution, Simplex
from loa.problem.monomials import find_monomials
from loa.problem.problem import Problem
from loa.problem.rows import Rows, sums
from loa.problem.sides import find_sides
from loa.relaxations.cuts.planes import Planes
from loa.relaxations.cuts.products import BoundProducts
from loa.relaxations.envelopes import MOVABLE, Envelopes, tangent_rows


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What one box's LP hands on to the boxes inside it."""

    points: Floats  # where the movable tangents touch: those of the envelopes, then the planes
    basis: Any = None


class Relaxation:
    """Each term's envelope and, if `cuts` are given, those and the planes of monomials."""

    def __init__(self, problem: Problem, cuts: BoundProducts | None = None) -> None:
        self.problem = problem
        self.cuts = cuts if cuts else None
        pressing = problem if self.cuts is None else problem.with_rows(self.cuts.fixed)
        self.sides = find_sides(pressing)
        self.envelopes = Envelopes(problem, self.sides)
        planes = None if cuts is None else Planes(problem, self.sides, find_monomials(problem))
        self.planes = planes if planes else None
        self._curves = len(self.envelopes.no_points())

    def within(self, lower: Floats, upper: Floats) -> "Relaxation":
        """The same estimators, for the problem on a smaller box."""
        narrowed = copy.copy(self)
        narrowed.problem = self.problem.within(lower, upper)
        return narrowed

    def cold_start(self) -> WarmStart:
        points = self.envelopes.no_points()
        if self.planes is not None:
            missing = np.full((len(self.planes), MOVABLE), np.nan)
            placed = self.planes.placed(missing, self.problem.lower, self.problem.upper)
            points = np.concatenate([points, placed])
        return WarmStart(points)

    def program(self, lower: Floats, upper: Floats, points: Floats) -> LinearProgram:
        parts = [self.envelopes.rows(lower, upper, points[: self._curves]), self.problem.rows]
        if self.cuts is not None:
            parts.append(self.cuts.rows(lower, upper))
        if self.planes is not None:
            parts.append(self.planes.rows(points[self._curves :]))
        return LinearProgram(self.problem.cost, lower, upper, Rows.stack(*parts))

    def tangents(self, x: Floats) -> Rows:
        """Rows that touch the convex parts at x, valid on the whole of the problem's box."""
        rows = tangent_rows(self.problem, self.sides, x)
        return rows if self.planes is None else Rows.stack(rows, self.planes.tangents(x))

    def touching(self, x: Floats, lower: Floats, upper: Floats, points: Floats) -> Floats:
        """The points with one tangent of every convex part moved to x."""
        curves, rest = np.split(points, [self._curves])
        if self.planes is not None:
            rest = self.planes.moved(x, rest, np.ones(len(self.planes.terms), dtype=bool))
        return np.concatenate([self.envelopes.moved_to(x, lower, upper, curves), rest])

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
        for _ in range(rounds):
            solution = simplex.solve(self.program(lower, upper, points), basis, cutoff)
            while solution.unbounded and len(points) and self.envelopes.reach < 1e12:
                self.envelopes.reach *= 100
                solution = simplex.solve(self.program(lower, upper, points), None, cutoff)
            gain, best = solution.bound - best, max(best, solution.bound)
            if solution.x is None or best >= cutoff:
                break
            basis = simplex.basis()
            if (moved := self._separating(solution.x, lower, upper, points)) is None:
                break
            points = moved
            if gain <= min(0.05 * (cutoff - best), 1e-3 * abs(best)):
                break
        return replace(solution, bound=best), WarmStart(points, basis)

    def _separating(self, x: Floats, lower: Floats, upper: Floats, points: Floats) -> Floats | None:
        curves, rest = points[: self._curves], points[self._curves :]
        moved = self.envelopes.separating(x, lower, upper, curves)
        if self.planes is not None and (cut := self.planes.excess(x) > 1e-7).any():
            return np.concatenate(
                [curves if moved is None else moved, self.planes.moved(x, rest, cut)]
            )
        return None if moved is None else np.concatenate([moved, rest])

    def errors(self, x: Floats) -> Floats:
        """How far each term is from its true value at x, where branching would help."""
        errors = self.sides.errors(self.problem, x)
        if self.planes is not None:
            errors[self.planes.covered_terms(x)] *= 1e-3
        return errors

    def prices(self, solution: LpSolution) -> Floats:
        """What the bound would gain, to first order, per unit of error removed from each term."""
        assert solution.duals is not None and solution.reduced_costs is not None
        term, terms = self.envelopes.term_of_row, self.problem.terms
        by_rows = sums(term, np.abs(solution.duals[: len(term)]), len(terms))
        return by_rows + np.abs(solution.reduced_costs[terms.result])
