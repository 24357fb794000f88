"""`method="classic"`: the logic-based outer approximation of Türkay and Grossmann (1996).

On a model with no disjunctions it is the outer approximation of Duran and Grossmann (1986).
"""

import math
from dataclasses import replace

import numpy as np

from loa.arrays import Box, Floats, rounded, without
from loa.backends.highs import LinearProgram
from loa.backends.milp import Effort, MilpSolution, solve_milp
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.problem.sides import find_sides
from loa.relaxations.cuts.tangents import tangent_rows
from loa.search.local.search import LocalSearch
from loa.search.outer.master import integer_cut
from loa.search.run import Run
from loa.search.scheduler import complete
from loa.search.tree.root import Root
from loa.search.tree.tree import by_tree


class Classic:
    """NLPs of fixed structures and a master MILP of their linearisations, in turn.

    On a convex model the linearisations are tangents, so the master is a relaxation. On any other
    it is only a guide, and no bound is claimed.
    """

    name = "classic OA"

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, self.done = problem, run, False
        self.sides = find_sides(problem)
        self._rows = problem.rows  # gains the linearisations and the integer cuts
        self._uncovered = without(problem.terms.switch, [ONE])
        self._visited: set[bytes] = set()
        self._master_bound = -math.inf  # over the structures that have no integer cut
        self._closed_bound = math.inf  # over the others

    @property
    def bound(self) -> float:
        return min(self._master_bound, self._closed_bound) if self.sides.is_convex else -math.inf

    def advance(self) -> None:
        x = self._cover() if len(self._uncovered) or not self._visited else None
        if x is not None or (x := self._solve_master()) is not None:
            self._solve_structure(x)
        self.done = x is None

    def _cover(self) -> Floats | None:
        """A starting structure: one with as many as possible of the units not yet linearised."""
        problem, cost = self.problem, np.zeros(self.problem.size)
        hint = cost + np.nan
        if not self._visited:
            hint = hint if self.run.hint is None else problem.adopt(self.run.hint)
            # Ties go to the units with a fixed charge: terms outside the disjuncts need flow too.
            charged = problem.binaries[problem.cost[problem.binaries] > 0]
            cost[charged] = -0.5 / max(len(charged), 1)
        cost[self._uncovered] = -1.0
        given = problem.integers[np.isfinite(hint[problem.integers])]
        own = problem.fixing(given, np.round(hint).clip(*problem.box)[given])
        if (x := self._milp(cost, own.box).x) is None and len(given):
            cost[given] = (1 - 2 * own.lower[given].clip(0, 1)) * problem.size  # keep most of them
            x = self._milp(cost, problem.box).x
        if x is None or (self._visited and cost @ x > -0.5):
            self._uncovered = self._uncovered[:0]
            return None
        self._uncovered = self._uncovered[x[self._uncovered] < 0.5]
        x = np.where(np.isnan(hint) | problem.columns.integer, x, hint)
        self.run.state.log("cover", design=problem.restore(x))
        return x

    def _solve_master(self) -> Floats | None:
        """The next structure, or None once the method has ended."""
        problem, state = self.problem, self.run.state
        solution = self._milp(problem.cost, problem.box)
        self._master_bound, x = max(self._master_bound, solution.bound), solution.x
        design = None if x is None else problem.restore(x)
        state.log("master", glb=self._master_bound if self.sides.is_convex else None, design=design)
        if self._master_bound >= state.cutoff:
            return None
        self.run.meter.check()
        if x is not None and rounded(x[problem.integers]).tobytes() not in self._visited:
            return x
        if self.sides.is_convex:  # the master has failed, is unbounded, or repeats general integers
            self._master_bound = self._prove(problem, self._master_bound)
        return None

    def _solve_structure(self, x: Floats) -> None:
        problem, structure = self.problem, rounded(x[self.problem.integers])
        self._visited.add(structure.tobytes())
        fixed = problem.fixing(problem.integers, structure)
        absent = np.flatnonzero(fixed.upper[problem.columns.switch] < 0.5)
        fixed = fixed.fixing(absent, np.zeros(len(absent)))
        local = self._solve_nlp(fixed, x)
        point = x if local.best_point is None else problem.complete(problem.adopt(local.best_point))
        self._add(tangent_rows(problem, self.sides, point))
        if not self.sides.is_convex and local.best_point is not None:
            self._add(self._nonconvex_planes(fixed, point))
        bound = self._prove(fixed, -math.inf) if self.sides.is_convex else -math.inf
        self._closed_bound = min(self._closed_bound, bound)
        if len(problem.binaries) == len(structure):
            self._add(integer_cut(problem.binaries, structure))
        self.run.state.log("structure", llb=bound, lub=local.best, design=problem.restore(point))

    def _solve_nlp(self, fixed: Problem, x: Floats) -> LocalSearch:
        """One local solve. It starts again if it fails, and goes on if it stops short."""
        local = LocalSearch(self.problem, self.run)
        if local.improve(x) is None:
            middle = np.nan_to_num((fixed.lower + fixed.upper) / 2, nan=1, posinf=1, neginf=1)
            local.improve(middle.clip(*fixed.box))
        if not self.sides.is_convex and local.best_point is not None:
            local.descend(self.problem.adopt(local.best_point), radius=1e-2)
        return local

    def _nonconvex_planes(self, fixed: Problem, x: Floats) -> Rows:
        """The planes at the NLP's solution x, on the sides where they may cut off the optimum.

        A term that is pressed from both sides keeps the one that its multiplier shows to be
        binding, which is the equality relaxation of Kocis and Grossmann (1987).
        """
        terms, sides, simplex = fixed.terms, self.sides, self.run.simplex
        by_left, by_right = terms.gradients(x)
        level = terms.values(x) - by_left * x[terms.left] - by_right * x[terms.right]
        index = np.flatnonzero((x[terms.switch] > 0.5) & np.isfinite(level))
        columns = [terms.result, terms.left, terms.right, terms.switch]
        planes = Rows.from_table(columns, [1.0, -by_left, -by_right, -level], 0, 0).take(index)
        under, over = sides.under[index], sides.over[index]
        if (both := under & over).any():
            # A local optimum also solves its own linearisation, with the same multipliers.
            rows = Rows.stack(planes, fixed.rows)
            duals = simplex.solve(LinearProgram(fixed.cost, *fixed.box, rows)).duals
            multiplier = np.zeros(len(index)) if duals is None else duals[: len(index)]
            noise = 1e-9 * np.abs(multiplier).max()
            under, over = np.where(both, [multiplier > noise, multiplier < -noise], [under, over])
        under, over = under & (sides.curvature[index] != 1), over & (sides.curvature[index] != -1)
        planes = planes.with_sides(np.where(under, 0.0, -np.inf), np.where(over, 0.0, np.inf))
        return planes.take(under | over)

    def _prove(self, region: Problem, bound: float) -> float:
        """The bound of a convex region, from its tangents: the local solver's word is not taken."""
        complete(tree := Root(replace(region, rows=self._rows), self.run, by_tree, bound), self.run)
        return max(bound, tree.bound)

    def _milp(self, cost: Floats, box: Box) -> MilpSolution:
        state, meter, integer = self.run.state, self.run.meter, self.problem.columns.integer
        effort = Effort(state.gap / 2, state.abs_gap / 2, heuristics=integer.sum() > 30)
        solution = solve_milp(LinearProgram(cost, *box, self._rows), integer, meter, effort)
        state.nodes += solution.nodes
        return solution

    def _add(self, rows: Rows) -> None:
        self._rows = Rows.stack(self._rows, rows)
