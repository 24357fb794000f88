"""The structures that heuristics have tried, and the local solve of a new one."""

from collections import deque
from functools import cached_property
from typing import Any

import numpy as np

from loa.arrays import Floats
from loa.backends.model_nlp import WARM
from loa.presolve.presolve import presolve
from loa.presolve.propagate import Box
from loa.problem.problem import Problem
from loa.problem.sides import find_sides
from loa.search.designs.pools import PoolNetwork
from loa.search.designs.proposals import Proposals
from loa.search.local.reduced import ReducedNlps
from loa.search.local.rounding import FIRST_POINT, by_tangent_planes, quick
from loa.search.local.search import LocalSearch
from loa.search.run import Run

REMEMBERED = 50  # solved structures, of which the nearest gives a new one its start
MOSTLY_LINEAR = 200  # columns per term, from which a series of LPs is faster than Ipopt
MOST_TERMS = 10_000  # beyond which Ipopt's derivatives alone take seconds to build


class Structures:
    """Structures are in the columns of the presolved `problem`, and points in the hull's."""

    def __init__(self, nlps: ReducedNlps, problem: Problem, run: Run) -> None:
        self.nlps, self.problem, self._run = nlps, problem, run
        self.proposals = Proposals(problem, run)
        self.latest: Floats | None = None  # the last structure tried, and where its NLP ended
        self.tried: set[bytes] = set()
        self.failed: set[bytes] = set()  # those of them in which Ipopt has found no point
        self._solved: deque[Floats] = deque(maxlen=REMEMBERED)
        self.is_nonconvex = bool(find_sides(problem).nonconvex.any())
        self.is_huge = len(problem.terms) > MOST_TERMS
        self._suits_lps = self.is_huge or problem.size > MOSTLY_LINEAR * len(problem.terms)

    @cached_property
    def network(self) -> PoolNetwork:
        return PoolNetwork(self.problem, self._run)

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
            return by_tangent_planes(LocalSearch(reduced, run), start, 1.0, 1e3, effort)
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
        return (np.round(x[self.problem.binaries]) + 0.0).tobytes()


def _inside(x: Floats, box: Box) -> Floats:
    """Off the bounds, as Ipopt starts, since a product of two zeros has no slope to follow."""
    lower, upper = box[0][: len(x)], box[1][: len(x)]
    x = np.clip(x, lower, upper)
    push = 0.01 * np.minimum(upper - lower, np.maximum(1.0, np.abs(x)))
    return np.clip(x, lower + push, upper - push)
