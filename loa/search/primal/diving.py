"""Diving: round a few fractional integers and solve the relaxation again, until all are whole."""

import math
from collections.abc import Callable

import numpy as np

from loa.arrays import Floats
from loa.problem.problem import Problem
from loa.relaxations.relaxation import Relaxation
from loa.search.primal.local import LocalSearch
from loa.search.run import Run
from loa.tighten.propagate import Box, Propagator

MISS = 1e-5  # the slack from which a local solve counts as infeasible
MOST_MISSES = 3  # that a dive goes on from, as the next descent often recovers

# From the last point and a smaller box, to a point and how far it is from feasible.
Resolve = Callable[[Floats, Box], tuple[Floats, float] | None]


class Dive:
    def __init__(self, propagator: Propagator, problem: Problem, run: Run) -> None:
        self._propagator, self.problem, self.run = propagator, problem, run
        self.depth = 0

    def by_lps(self, relaxation: Relaxation, x: Floats, box: Box) -> Floats | None:
        start = relaxation.cold_start()

        def resolve(_: Floats, inner: Box) -> tuple[Floats, float] | None:
            nonlocal start
            solution, start = relaxation.solve(self.run.simplex, *inner, start)
            return None if solution.x is None else (solution.x, 0.0)

        return self._down(x, box, resolve, upward=self.run.random.random() < 0.5, noise=0.0)

    def by_descents(self, local: LocalSearch, x: Floats) -> Floats | None:
        """Local solves see what the LP cannot of a nonconvex model (Bonami and Gonçalves 2012)."""
        problem, descent, state = self.problem, local.descent, self.run.state

        def resolve(x: Floats, inner: Box, steps: int = 8) -> tuple[Floats, float] | None:
            end = descent.descend(x, inner, steps=steps)
            if end is None or not state.is_promising(problem.cost @ end):
                return None
            return end, descent.slack

        box = problem.lower, problem.upper
        if self.run.random.random() < 0.4:
            x = descent.approach(x, box, 0.3, 10 ** self.run.random.uniform(-2, 0))
        first = resolve(x, box, 20)
        return None if first is None else self._down(first[0], box, resolve, upward=True, noise=0.3)

    def _down(
        self, x: Floats, box: Box, resolve: Resolve, upward: bool, noise: float
    ) -> Floats | None:
        index, misses = self.problem.integers, 0
        while not self.problem.is_whole(x):
            self.depth += 1
            is_open = np.abs(x[index] - np.round(x[index])) > 1e-6
            target = np.ceil(x[index]) if upward else np.round(x[index])
            distance = np.abs(target - x[index])
            if noise:
                distance *= 1 - noise * self.run.random.random(len(index))
            order = np.argsort(np.where(is_open, distance, np.inf))
            several, one = order[: 1 + is_open.sum() // 5], order[:1]
            other = target[one] + np.sign(x[index[one]] - target[one])
            tries = [(several, target[several]), (one, target[one]), (one, other)]
            least, parent = math.inf, (x, box)
            for chosen, values in tries[len(several) == 1 :]:
                lower, upper = parent[1][0].copy(), parent[1][1].copy()
                lower[index[chosen]] = upper[index[chosen]] = values
                inner = self._propagator.tighten(lower, upper, self.run.state.cutoff, 5)
                if inner and (end := resolve(parent[0], inner)) and end[1] < least:
                    (x, least), box = end, inner
                if least < MISS:
                    break
            misses += least >= MISS
            if least == math.inf or misses > MOST_MISSES:
                return None
        return x
