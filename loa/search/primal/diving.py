"""Diving by local solves: round a few integers up and descend again, until all are whole.

Those see what the LP cannot of a nonconvex model (Bonami and Gonçalves 2012).
"""

import math

import numpy as np

from loa.arrays import Floats
from loa.search.primal.local import LocalSearch
from loa.tighten.propagate import Box

MISS = 1e-5  # the slack from which a local solve counts as infeasible
MOST_MISSES = 3  # that a dive goes on from, as the next descent often recovers


class Dive:
    def __init__(self, local: LocalSearch) -> None:
        self._local, self.problem, self.run = local, local.problem, local.run
        self.depth = 0

    def by_descents(self, x: Floats) -> Floats | None:
        problem, random = self.problem, self.run.random
        box = problem.lower, problem.upper
        if random.random() < 0.4:
            x = self._local.descent.approach(x, box, 0.3, 10 ** random.uniform(-2, 0))
        first = self._resolve(x, box, 20)
        return None if first is None else self._down(first[0], box)

    def _resolve(self, x: Floats, box: Box, steps: int = 8) -> tuple[Floats, float] | None:
        """A point in the box, and how far it is from feasible."""
        end = self._local.descent.descend(x, box, steps=steps)
        if end is None or not self.run.state.is_promising(self.problem.cost @ end):
            return None
        return end, self._local.descent.slack

    def _down(self, x: Floats, box: Box) -> Floats | None:
        index, misses = self.problem.integers, 0
        while not self.problem.is_whole(x):
            self.depth += 1
            is_open = np.abs(x[index] - np.round(x[index])) > 1e-6
            target = np.ceil(x[index])
            distance = (target - x[index]) * (1 - 0.3 * self.run.random.random(len(index)))
            order = np.argsort(np.where(is_open, distance, np.inf))
            several, one = order[: 1 + is_open.sum() // 5], order[:1]
            other = target[one] + np.sign(x[index[one]] - target[one])
            tries = [(several, target[several]), (one, target[one]), (one, other)]
            least, parent = math.inf, (x, box)
            for chosen, values in tries[len(several) == 1 :]:
                lower, upper = parent[1][0].copy(), parent[1][1].copy()
                lower[index[chosen]] = upper[index[chosen]] = values
                inner = self._local.propagator.tighten(lower, upper, self.run.state.cutoff, 5)
                if inner and (end := self._resolve(parent[0], inner)) and end[1] < least:
                    (x, least), box = end, inner
                if least < MISS:
                    break
            misses += least >= MISS
            if least == math.inf or misses > MOST_MISSES:
                return None
        return x
