"""Proposes structures that the logic allows, solves their NLPs, and remembers the outcome."""

from collections import deque
from functools import cached_property
from typing import Any

import numpy as np

from loa.arrays import Box, Floats, Ints, among, rounded
from loa.backends.highs import LinearProgram
from loa.backends.milp import Effort, solve_milp
from loa.backends.model_nlp import WARM
from loa.presolve.presolve import presolve
from loa.presolve.propagate import Propagator
from loa.problem.problem import Problem
from loa.problem.sides import find_sides
from loa.search.heuristics.shared.pools import PoolNetwork
from loa.search.local.reduced import ReducedNlps
from loa.search.local.rounding import FIRST_POINT, FIRST_PRICE, by_tangent_planes, quick
from loa.search.local.search import LocalSearch
from loa.search.run import Run

LOGIC = Effort(gap=0.05, nodes=50, heuristics=False, proof=False)
REMEMBERED = 50  # solved structures, of which the nearest gives a new one its start
MOSTLY_LINEAR = 200  # columns per term, from which a series of LPs is faster than Ipopt
MOST_TERMS = 10_000  # beyond which Ipopt's derivatives alone take seconds to build


class Structures:
    """Structures are in the presolved `problem`'s columns, with NaN where an integer is open."""

    def __init__(self, nlps: ReducedNlps, problem: Problem, run: Run) -> None:
        self.nlps, self.problem, self._run = nlps, problem, run
        self._is_binary, rows = among(np.arange(problem.size), problem.binaries), problem.rows
        self._logic = rows.take(rows.sum(~self._is_binary[rows.column]) == 0)
        self._propagator = Propagator(problem)
        self.latest: Floats | None = None  # the last structure tried, and where its NLP ended
        self.tried: set[bytes] = set()
        self.failed: set[bytes] = set()  # those of them in which Ipopt has found no point
        self._solved: deque[Floats] = deque(maxlen=REMEMBERED)
        self.is_nonconvex = not find_sides(problem).is_convex
        self.is_huge = len(problem.terms) > MOST_TERMS
        self._suits_lps = self.is_huge or problem.size > MOSTLY_LINEAR * len(problem.terms)

    @cached_property
    def network(self) -> PoolNetwork:
        return PoolNetwork(self.problem, self._run)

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
        if (x := solve_milp(program, self._is_binary, self._run.meter, LOGIC).x) is None:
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
        return self._propagator.fixing(box, columns, x[columns], rounds=10, share=0.05)

    def evaluate(
        self, x: Floats | None, start: Floats | None = None, options: dict[str, Any] = WARM
    ) -> float | None:
        """Solve a structure's reduced NLP, by default from its nearest solved neighbour."""
        if x is None:
            return None
        problem, nlps, run = self.problem, self.nlps, self._run
        self.tried.add(key := self.key(x))
        self.latest, box = x, nlps.box_of(problem.restore(np.nan_to_num(x)))
        start = nlps.start_from(self._neighbour(x)) if start is None else start
        if np.isnan(x[problem.integers]).any() or (box and self._suits_lps):
            reduced = presolve(problem.fixing(problem.binaries, x[problem.binaries]), run.meter)
            if reduced is None:
                return None
            is_first = run.state.incumbent is None
            start = reduced.adopt(nlps.spread(_inside(start, box) if box and is_first else start))
            effort = FIRST_POINT if is_first else quick(200)
            return by_tangent_planes(LocalSearch(reduced, run), start, 1.0, FIRST_PRICE, effort)
        if box is None:
            return None
        value, end = nlps.solve(box, start, run, options)
        self.latest = np.nan_to_num(problem.adopt(end))
        if value is None:
            self.failed.add(key)
        else:
            self.failed.discard(key)
            self._solved.appendleft(end)
        return value

    def _neighbour(self, x: Floats) -> Floats | None:
        index, best = self.problem.binaries, self._run.state.incumbent
        known = list(self._solved) if best is None else [best, *self._solved]
        distances = [np.abs(self.problem.adopt(y) - x)[index].sum() for y in known]
        return known[np.argmin(distances)] if known else None

    def any_start(self) -> Floats:
        known = [None, *self._solved]
        return self.nlps.start_from(known[self._run.random.integers(len(known))])

    def key(self, x: Floats) -> bytes:
        return rounded(x[self.problem.binaries]).tobytes()


def _inside(x: Floats, box: Box) -> Floats:
    """Off the bounds, as Ipopt starts, since a product of two zeros has no slope to follow."""
    lower, upper = box[0][: len(x)], box[1][: len(x)]
    x = np.clip(x, lower, upper)
    push = 0.01 * np.minimum(upper - lower, np.maximum(1.0, np.abs(x)))
    return np.clip(x, lower + push, upper - push)
