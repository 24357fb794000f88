"""`method="classic"`: the logic-based outer approximation of Türkay and Grossmann (1996).

On a model with no disjunctions it is the outer approximation of Duran and Grossmann (1986).
"""

import math

import numpy as np

from loa.arrays import Floats, without
from loa.backends.highs import LinearProgram
from loa.backends.milp import Effort, MilpSolution, solve_milp
from loa.presolve.propagate import Box, Propagator
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.relaxations.cuts.tangents import tangent_rows
from loa.search.local.search import LocalSearch
from loa.search.outer.master import integer_cut
from loa.search.published.linearise import nonconvex_linearisations, sides_as_written
from loa.search.run import Run
from loa.search.scheduler import complete
from loa.search.state import Step
from loa.search.tree.root import Root
from loa.search.tree.tree import Tree

TANGENT_ROUNDS = 20  # to prove a structure whose NLP is infeasible, or was solved roughly


class Classic:
    """NLPs of fixed structures and a master MILP of their linearisations, in turn.

    On a convex model the linearisations are tangents, so the master is a relaxation. On any other
    it is only a guide, and no bound is claimed.
    """

    name = "classic OA"

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, self.done = problem, run, False
        self.sides = sides_as_written(problem)
        self.convex = not self.sides.nonconvex.any()
        self._rows = problem.rows  # gains the linearisations and the integer cuts
        self._uncovered = without(problem.terms.switch, [ONE])
        self._visited: set[bytes] = set()
        self._master_bound = -math.inf  # over the structures that have no integer cut
        self._closed_bound = math.inf  # over the others

    @property
    def bound(self) -> float:
        return min(self._master_bound, self._closed_bound) if self.convex else -math.inf

    def advance(self) -> None:
        x = self._cover() if len(self._uncovered) or not self._visited else None
        if x is None:
            x = self._solve_master()
        if x is not None:
            self._solve_structure(x)

    def _cover(self) -> Floats | None:
        """A starting structure: one with as many as possible of the units not yet linearised."""
        problem, cost = self.problem, np.zeros(self.problem.size)
        if not self._visited:
            # Ties go to the units with a fixed charge: terms outside the disjuncts need flow too.
            charged = problem.binaries[problem.cost[problem.binaries] > 0]
            cost[charged] = -0.5 / max(len(charged), 1)
        cost[self._uncovered] = -1.0
        box = problem.lower, problem.upper
        x = None if self._visited else self._milp(cost, self._given_structure()).x
        if x is None:
            x = self._milp(cost, box).x
        if x is None or (self._visited and cost @ x > -0.5):
            self._uncovered = self._uncovered[:0]
            return None
        self._uncovered = self._uncovered[x[self._uncovered] < 0.5]
        if not self._visited and self.run.hint is not None:
            hint = problem.adopt(self.run.hint)
            x = np.where(np.isnan(hint) | problem.columns.integer, x, hint)
        self.run.state.log(Step("cover", design=problem.restore(x)))
        return x

    def _given_structure(self) -> Box:
        """The box with the integers at the values that the model holds, as far as they agree."""
        problem, box = self.problem, (self.problem.lower, self.problem.upper)
        if self.run.hint is None:
            return box
        hint, propagator = np.round(problem.adopt(self.run.hint)), Propagator(problem)
        for column in problem.integers.tolist():
            self.run.meter.check()
            if box[0][column] <= hint[column] <= box[1][column] > box[0][column]:
                lower, upper = box[0].copy(), box[1].copy()
                lower[column] = upper[column] = hint[column]
                box = propagator.tighten(lower, upper, rounds=3) or box
        return box

    def _solve_master(self) -> Floats | None:
        """The next structure, or None once the method has ended."""
        problem, state = self.problem, self.run.state
        solution = self._milp(problem.cost, (problem.lower, problem.upper))
        self._master_bound, x = max(self._master_bound, solution.bound), solution.x
        design = None if x is None else problem.restore(x)
        state.log(Step("master", glb=self._master_bound if self.convex else None, design=design))
        if self._master_bound >= state.cutoff:
            self.done = True
            return None
        self.run.meter.check()
        if x is None or self._structure(x).tobytes() in self._visited:
            # The master has failed or is unbounded, or it repeats values of general integers.
            if self.convex:
                rest = Problem(problem.columns, self._rows, problem.terms, problem.way_back)
                self._master_bound = self._prove_by_tree(rest, self._master_bound)
            self.done = True
            return None
        return x

    def _solve_structure(self, x: Floats) -> None:
        problem, structure = self.problem, self._structure(x)
        self._visited.add(structure.tobytes())
        fixed = problem.fixing(problem.integers, structure)
        absent = np.flatnonzero(fixed.upper[problem.columns.switch] < 0.5)
        fixed = fixed.fixing(absent, np.zeros(len(absent)))
        local = self._solve_nlp(fixed, x)
        point = x if local.best_point is None else problem.complete(problem.adopt(local.best_point))
        self._add(tangent_rows(problem, self.sides, point))
        if not self.convex and local.best_point is not None:
            self._add(nonconvex_linearisations(fixed, self.sides, point, self.run.simplex))
        bound = self._prove_structure(fixed) if self.convex else -math.inf
        self._closed_bound = min(self._closed_bound, bound)
        if len(problem.binaries) == len(structure):
            self._add(integer_cut(problem.binaries, structure))
        design = problem.restore(point)
        self.run.state.log(Step("structure", llb=bound, lub=local.best, design=design))

    def _solve_nlp(self, fixed: Problem, x: Floats) -> LocalSearch:
        """One local solve. It starts again if it fails, and goes on if it stops short."""
        local = LocalSearch(self.problem, self.run)
        if local.improve(x) is None:
            middle = (fixed.lower + fixed.upper) / 2
            local.improve(
                np.clip(np.where(np.isfinite(middle), middle, 1), fixed.lower, fixed.upper)
            )
        if not self.convex and local.best_point is not None:
            local.descend(self.problem.adopt(local.best_point), radius=1e-2)
        return local

    def _prove_structure(self, fixed: Problem) -> float:
        """The bound of a convex NLP, from its tangents: the local solver's word is not taken."""
        state, bound = self.run.state, -math.inf
        for _ in range(TANGENT_ROUNDS):
            program = LinearProgram(fixed.cost, fixed.lower, fixed.upper, self._rows)
            solution = self.run.simplex.solve(program)
            bound = max(bound, solution.bound)
            if bound >= state.cutoff or solution.x is None:
                break
            tangents = tangent_rows(self.problem, self.sides, solution.x)
            if not (violated := tangents.violation(solution.x) > 1e-9).any():
                break
            self._add(tangents.take(violated))
        return bound if bound >= state.cutoff else self._prove_by_tree(fixed, bound)

    def _prove_by_tree(self, region: Problem, bound: float) -> float:
        complete(tree := Root(region, self.run, Tree.below, bound), self.run)
        return max(bound, tree.bound)

    def _milp(self, cost: Floats, box: Box) -> MilpSolution:
        state, integer = self.run.state, self.problem.columns.integer
        effort = Effort(state.gap / 2, state.abs_gap / 2, heuristics=integer.sum() > 30)
        program = LinearProgram(cost, *box, self._rows)
        solution = solve_milp(program, integer, self.run.meter, effort)
        state.nodes += solution.nodes
        return solution

    def _structure(self, x: Floats) -> Floats:
        return np.round(x[self.problem.integers]) + 0.0

    def _add(self, rows: Rows) -> None:
        self._rows = Rows.stack(self._rows, rows)
