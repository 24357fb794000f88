"""Turns a wish for some integers into values for all of them that the logic and bounds allow."""

import numpy as np

from loa.arrays import Floats, Ints, among
from loa.backends.highs import LinearProgram
from loa.backends.milp import Effort, solve_milp
from loa.presolve.propagate import Box, Propagator
from loa.problem.problem import Problem
from loa.search.run import Run


class Proposals:
    """A structure is a value for each binary. General integers are left open, as NaN."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self._run = problem, run
        self._is_binary, rows = among(np.arange(problem.size), problem.binaries), problem.rows
        self._logic = rows.take(rows.sum(~self._is_binary[rows.column]) == 0)
        self._propagator = Propagator(problem)

    def nearest(self, target: Floats, forced: Ints | None = None) -> Floats | None:
        """The structure nearest the target, in which NaN stands for any value."""
        return self.cheapest(np.nan_to_num(1 - 2 * np.round(target)), forced)

    def cheapest(self, cost: Floats, forced: Ints | None = None) -> Floats | None:
        """The structure of least cost, as far as the logic and propagation can tell.

        The `forced` binaries take the value that their cost prefers.
        """
        problem, index = self.problem, self.problem.binaries
        forced = index[:0] if forced is None else forced
        if (box := self._fixing(problem.box, forced, (cost < 0).astype(float))) is None:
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
        if not len(columns := columns[(box[0] < box[1])[columns]]):
            return box
        if (inner := self._fixing(box, columns, x)) is not None:
            return inner
        if len(columns) == 1:
            return self._fixing(box, columns, 1 - x)
        first, second = np.array_split(columns, 2)
        return (inner := self._dive(box, first, x)) and self._dive(inner, second, x)

    def _fixing(self, box: Box, columns: Ints, x: Floats) -> Box | None:
        self._run.meter.check()
        self._run.meter.work += 5e-4 + 3e-7 * len(self.problem.rows.value)
        lower, upper = np.array(box)
        lower[columns] = upper[columns] = x[columns]
        return self._propagator.tighten(lower, upper, rounds=10, share=0.05)
