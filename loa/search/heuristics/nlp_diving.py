"""Diving by local solves: round a few integers up and descend again, until all are whole.

Those see what the LP cannot of a nonconvex model (Bonami and Gonçalves 2012).
"""

import math

import numpy as np

from loa.arrays import Floats
from loa.presolve.propagate import Box
from loa.problem.problem import Problem
from loa.search.heuristics.lns import Lns
from loa.search.local.relaxed import interior_point
from loa.search.local.search import LocalSearch
from loa.search.local.slp import gently

DEPTH = 10  # of a dive, to which its neighbourhood adapts
MISS = 1e-5  # the slack from which a local solve counts as infeasible
MOST_MISSES = 3  # that a dive goes on from, as the next descent often recovers


class NlpDiving(Lns):
    length, free, fresh_starts = 2.0, 200.0, 0.75

    def suits(self) -> bool:
        return super().suits() and self.structures.is_nonconvex and not self.structures.is_huge

    def solve(self, part: Problem, x: Floats) -> bool:
        self._local, self._depth, random = LocalSearch(part, self.run), 0, self.random
        box = part.box
        if self.state.incumbent is not None and random.random() < 0.5:
            x = x if (inner := interior_point(part, self.run)) is None else inner
        if random.random() < 0.4:
            near = self._local.slp.descend(x, box, 0.3, 60, gently(10 ** random.uniform(-2, 0)))
            x = x if near is None else near
        if (first := self._resolve(x, box, 20)) and (end := self._down(first[0], box)) is not None:
            with self.meter.overtime():
                self._local.descend(end)
        return self._depth < DEPTH

    def _resolve(self, x: Floats, box: Box, steps: int = 8) -> tuple[Floats, float] | None:
        """A point in the box, and how far it is from feasible."""
        end = self._local.slp.descend(x, box, steps=steps)
        if end is None or not self.state.is_promising(self._local.problem.cost @ end):
            return None
        return end, self._local.slp.slack

    def _down(self, x: Floats, box: Box) -> Floats | None:
        index, misses = self._local.problem.integers, 0
        while not self._local.problem.is_whole(x):
            self._depth += 1
            is_open = np.abs(x[index] - np.round(x[index])) > 1e-6
            target = np.ceil(x[index])
            distance = (target - x[index]) * (1 - 0.3 * self.random.random(len(index)))
            order = np.argsort(np.where(is_open, distance, np.inf))
            several, one = order[: 1 + is_open.sum() // 5], order[:1]
            other = target[one] + np.sign(x[index[one]] - target[one])
            tries = [(several, target[several]), (one, target[one]), (one, other)]
            least, parent = math.inf, (x, box)
            for chosen, values in tries[len(several) == 1 :]:
                inner = self._local.fixing(index[chosen], values, parent[1])
                if inner and (end := self._resolve(parent[0], inner)) and end[1] < least:
                    (x, least), box = end, inner
                if least < MISS:
                    break
            misses += least >= MISS
            if least == math.inf or misses > MOST_MISSES:
                return None
        return x
