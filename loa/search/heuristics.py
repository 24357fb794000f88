"""Ways to good points, and how much of the effort they may take."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from loa.backends.milp import Effort, solve_milp
from loa.problem.rows import Floats
from loa.relaxations.cover import vertex_cover
from loa.relaxations.relaxation import Relaxation
from loa.search.local import LocalSearch
from loa.search.run import Run
from loa.tighten.propagate import Box, Propagator


class Heuristics:
    """Points come in the relaxation's columns, of which the local search's are the first."""

    def __init__(self, relaxation: Relaxation, local: LocalSearch, run: Run) -> None:
        self.relaxation, self.local, self.run = relaxation, local, run
        self.problem = relaxation.problem
        self._propagator = Propagator(self.problem)
        self._born = run.clock.work
        self._spent: dict[Callable[[Floats, Box], object], float] = {self.round: 0.0}
        if len(self.problem.terms.products):
            self._spent[self.alternate] = 0.0
        if len(self.problem.integers):
            self._spent[self.dive] = 0.0
        elif len(self.problem.terms):
            self._spent[self.scatter] = 0.0
        self._fruitless = 0
        self._turn = 0

    def maybe(self, x: Floats, box: Box) -> None:
        """Try the heuristic that has had the least effort, if together they are within their share."""
        share = 0.5 if self.run.ledger.point is None else max(0.05, 0.3 / (1 + self._fruitless / 8))
        if sum(self._spent.values()) <= share * (self.run.clock.work - self._born):
            self._try(min(self._spent, key=self._spent.__getitem__), x, box)

    def first(self, x: Floats, bound: float) -> None:
        """Try each heuristic in turn until one closes the gap or they have a point between them."""
        box = self.problem.lower, self.problem.upper
        for heuristic in list(self._spent):
            if self.local.best < math.inf or bound >= self.run.ledger.cutoff:
                break
            self._try(heuristic, x, box)

    def _try(self, heuristic: Callable[[Floats, Box], object], x: Floats, box: Box) -> None:
        cutoff, work = self.run.ledger.cutoff, self.run.clock.work
        heuristic(x, box)
        self._spent[heuristic] += self.run.clock.work - work + 1e-3
        self._fruitless = 0 if self.run.ledger.value < cutoff else self._fruitless + 1

    def round(self, x: Floats, box: Box) -> None:
        """A local solve from x, with integers rounded one at a time if rounding all fails."""
        index = self.problem.integers
        whole = np.round(x[index])
        lower, upper = box[0].copy(), box[1].copy()
        lower[index] = upper[index] = whole
        if np.abs(whole - x[index]).max(initial=0) > 1e-6:
            if self._propagator.tighten(lower, upper) is None:
                return self.dive(x, box)
        self.local.improve(x)

    def scatter(self, x: Floats, box: Box) -> None:
        """A local solve from a random point."""
        low = np.maximum(self.problem.lower, x - 1e3 * (1 + np.abs(x)))
        high = np.minimum(self.problem.upper, x + 1e3 * (1 + np.abs(x)))
        self.local.improve(low + (high - low) * self.run.random.random(len(x)) ** 2)

    def dive(self, x: Floats, box: Box) -> None:
        """Fix fractional integers one after another, solving the LP in between."""
        index, (lower, upper) = self.problem.integers, box
        start, run = self.relaxation.cold_start(), self.run
        upward = run.random.random() < 0.5
        for _ in range(min(len(index), 200)):
            distance = np.abs(x[index] - np.round(x[index]))
            if distance.max() <= 1e-6:
                break
            rank = np.ceil(x[index]) - x[index] if upward else distance
            column = index[np.argmin(np.where(distance > 1e-6, rank, np.inf))]
            first = np.ceil(x[column]) if upward else np.round(x[column])
            for value in (first, first + np.sign(x[column] - first)):
                low, high = lower.copy(), upper.copy()
                low[column] = high[column] = value
                if (inner := self._propagator.tighten(low, high, run.ledger.cutoff, 5)) is None:
                    continue
                solution, start = self.relaxation.solve(run.simplex, *inner, start)
                if solution.x is not None:
                    x, (lower, upper) = solution.x, inner
                    break
            else:
                return
        self.local.improve(x)

    def alternate(self, x: Floats, box: Box) -> None:
        """Fix one factor of every product and solve what is left, then the other factor."""
        problem, run, best = self.local.problem, self.run, math.inf
        self._turn += 1
        x, found = x[: problem.size], None
        for step in range(4):
            cover = self._covers[(self._turn + step) % 2]
            lower, upper = problem.lower.copy(), problem.upper.copy()
            whole = problem.columns.integer[cover]
            lower[cover] = upper[cover] = np.where(whole, np.round(x[cover]), x[cover])
            program = self._plain.program(lower, upper, self._plain.cold_start().points)
            if len(problem.integers):
                effort = Effort(gap=1e-3, nodes=50, heuristics=False, proof=False)
                end = solve_milp(program, problem.columns.integer, run.clock, effort).x
            else:
                end = run.simplex.solve(program).x
            if end is None:
                if step:
                    break
                continue
            x = found = end
            if (value := float(problem.cost @ x)) > best - 1e-4 * abs(value):
                break
            best = value
        if found is not None:
            run.ledger.offer(problem, found, 1e-8)
            self.local.improve(found)

    @cached_property
    def _plain(self) -> Relaxation:
        return Relaxation(self.local.problem)

    @cached_property
    def _covers(self) -> list[np.ndarray]:
        terms = self.local.problem.terms
        left, right = terms.left[terms.products], terms.right[terms.products]
        small = set(vertex_cover(left, right))
        other = set(vertex_cover(left, right, avoid=small))
        return [np.array(sorted(cover), dtype=np.intp) for cover in (small, other)]
