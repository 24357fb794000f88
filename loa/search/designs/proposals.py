"""Turns a wish for some integers into values for all of them that the logic and bounds allow."""

from functools import cached_property

import numpy as np

from loa.arrays import Floats, Ints
from loa.backends.highs import LinearProgram
from loa.backends.milp import Effort, solve_milp
from loa.presolve.propagate import Box, Propagator
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.search.run import Run


class Proposals:
    """A structure is a value for each binary. General integers are left open, as NaN."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self._run = problem, run
        self._is_binary = np.zeros(problem.size, dtype=bool)
        self._is_binary[problem.binaries] = True

    @cached_property
    def _logic(self) -> Rows:
        """The rows that have binaries alone."""
        rows = self.problem.rows
        return rows.take(rows.sum(~self._is_binary[rows.column]) == 0)

    @cached_property
    def _propagator(self) -> Propagator:
        return Propagator(self.problem)

    def nearest(self, target: Floats, forced: Ints | None = None) -> Floats | None:
        """The structure nearest the target, in which NaN stands for any value."""
        return self.cheapest(np.nan_to_num(1 - 2 * np.round(target)), forced)

    def cheapest(self, cost: Floats, forced: Ints | None = None) -> Floats | None:
        """The structure of least cost, as far as the logic and propagation can tell.

        The `forced` binaries take the value that their cost prefers.
        """
        problem, index = self.problem, self.problem.binaries
        forced = index[:0] if forced is None else forced
        lower, upper = problem.lower.copy(), problem.upper.copy()
        lower[forced] = upper[forced] = cost[forced] < 0
        if (box := self._tighten((lower, upper))) is None:
            return None
        noise = self._run.random.uniform(1.0, 1.2, problem.size)
        lower, upper = (np.where(self._is_binary, side, 0.0) for side in box)
        program = LinearProgram(cost * noise * self._is_binary, lower, upper, self._logic)
        effort = Effort(gap=0.05, nodes=50, heuristics=False, proof=False)
        if (x := solve_milp(program, self._is_binary, self._run.meter, effort).x) is None:
            return None
        if (box := self._dive(box, self._run.random.permutation(index), np.round(x))) is None:
            return None
        return np.where(box[0] == box[1], box[0], np.nan)

    def _dive(self, box: Box, columns: Ints, x: Floats) -> Box | None:
        """Fix the columns at x, but for those that propagation objects to. Halving finds them."""
        columns = columns[(box[0] < box[1])[columns]]
        if not len(columns):
            return box
        lower, upper = box[0].copy(), box[1].copy()
        lower[columns] = upper[columns] = x[columns]
        if (inner := self._tighten((lower, upper))) is not None:
            return inner
        if len(columns) == 1:
            lower[columns] = upper[columns] = 1 - x[columns]
            return self._tighten((lower, upper))
        first, second = np.array_split(columns, 2)
        inner = self._dive(box, first, x)
        return None if inner is None else self._dive(inner, second, x)

    def _tighten(self, box: Box) -> Box | None:
        self._run.meter.check()
        self._run.meter.work += 5e-4 + 3e-7 * len(self.problem.rows.value)
        return self._propagator.tighten(*box, rounds=10, share=0.05)
