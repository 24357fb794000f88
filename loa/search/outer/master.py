"""MILP-1: the piecewise relaxation of every structure that has no integer cut."""

import math

import numpy as np

from loa.arrays import Floats, Ints, rounded
from loa.backends.milp import NO_LIMIT, Effort, MilpSolution
from loa.problem.rows import Rows
from loa.search import tuning
from loa.search.outer.milps import piecewise_below, solve_piecewise
from loa.search.outer.subproblems import Structure
from loa.search.tree.root import Root


def integer_cut(binaries: Ints, values: Floats) -> Rows:
    """At least one binary must differ from these values."""
    row = np.zeros(len(binaries), dtype=np.intp)
    return Rows(row, binaries, 1 - 2 * values, np.array([1 - values.sum()]), np.array([np.inf]))


class Master:
    """Unless `as_published`, it stops at a limit of nodes or work, and offers earlier points."""

    def __init__(self, root: Root, as_published: bool) -> None:
        self.run, self.problem, self._as_published = root.run, root.problem, as_published
        self.bound = root.kept_bound  # GLB
        self.cuts = Rows.empty()
        self._piecewise = piecewise_below(root)
        first = tuning.MASTER_NODES[0 if root.relaxation.sides.nonconvex.any() else 1]
        self._nodes = NO_LIMIT if as_published else first
        self.work = 0.0  # of all its MILPs
        if root.local.best_point is not None:
            self._piecewise.add_tangents(self.problem.adopt(root.local.best_point))

    @property
    def is_open(self) -> bool:
        """Whether GLB is still below GUB."""
        return self.bound < self.run.state.cutoff

    def solve(self) -> list[Floats] | None:
        """One solution for each structure that it proposes. None if it failed or is unbounded."""
        state, problem, began = self.run.state, self.problem, self.run.meter.work
        effort = Effort(state.gap / 2, state.abs_gap / 2, self._nodes)
        solution, work = MilpSolution(self.bound), self.work + tuning.MASTER_WORK
        with self.run.meter.budget(math.inf if self._as_published else work):
            solution = solve_piecewise(self._piecewise, self.run, effort, self.cuts)
        self.bound = max(self.bound, solution.bound)
        self.work += self.run.meter.work - began
        if not solution.finished:
            self._nodes = min(4 * self._nodes, NO_LIMIT)
        if solution.x is None:
            state.log("master", glb=self.bound)
            return None if solution.finished or solution.bound == -math.inf else []
        state.offer(problem, best := solution.x[: problem.size], 1e-7)
        state.log("master", glb=self.bound, design=problem.restore(best))
        distinct: dict[bytes, Floats] = {}
        for x in [best, *([] if self._as_published else solution.others[::-1][:3])]:
            distinct.setdefault(rounded(x[problem.binaries]).tobytes(), x[: problem.size])
        return list(distinct.values())

    def take_out(self, x: Floats) -> Structure:
        """Add the integer cut of x's structure, and the tangents that x violates."""
        index = self.problem.binaries
        structure = Structure(rounded(x[index]), [self.problem.restore(x)], self.bound)
        self.cuts = Rows.stack(self.cuts, integer_cut(index, structure.values))
        self._piecewise.add_tangents(x, only_violated=True)
        if not len(index):
            self.bound = math.inf  # there is no other structure
        return structure

    def refine_grid(self, x: Floats) -> None:
        if self.run.plan.accumulates_grids and len(self.problem.binaries):
            self._piecewise.refine(x, self.run.plan.refine)

    def learn(self, structure: Structure) -> None:
        """Take in a finished structure's linearisations and grid points."""
        if structure.best_point is not None:
            self._piecewise.add_tangents(self.problem.adopt(structure.best_point))
        if self.run.plan.accumulates_grids:
            for x in structure.visited[1:]:
                self._piecewise.add_points(self.problem.adopt(x))
