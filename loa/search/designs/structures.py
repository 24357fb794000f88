"""A search over structures: the user's own, those that cover the units, and flips of the best."""

import math
from collections import deque
from typing import Any, cast

import numpy as np

from loa.arrays import Floats
from loa.backends.model_nlp import PLAIN, WARM
from loa.problem.gdp import Gdp
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import Rows, sums
from loa.search.designs.proposals import Proposals
from loa.search.designs.reduced import ReducedNlps
from loa.search.designs.subproblems import by_tangent_planes
from loa.search.run import Run
from loa.tighten.presolve import presolve
from loa.tighten.propagate import Box

REMEMBERED = 50  # solved structures, of which the nearest gives a new one its start
MOSTLY_LINEAR = 200  # columns per term, from which a series of LPs is faster than Ipopt
MOST_TERMS = 10_000  # beyond which Ipopt's derivatives alone take seconds to build


class StructureSearch:
    """Structures are in the columns of the presolved `problem`, and points in the hull's."""

    def __init__(self, nlps: ReducedNlps, problem: Problem) -> None:
        self.nlps, self.problem, self.proposals = nlps, problem, Proposals(problem)
        self.latest: Floats | None = None  # the last structure tried, and where its NLP ended
        self._has_started = False
        self._tried: set[bytes] = set()
        self._failed: set[bytes] = set()  # those of them in which Ipopt has found no point
        self._solved: deque[Floats] = deque(maxlen=REMEMBERED)
        self._flips: list[tuple[int, bool]] = []  # of the centre, the likeliest last
        self._centre: bytes | None = None
        self._promise = np.zeros(problem.size)  # what changing each binary gained the last time
        equipment = np.zeros(nlps.hull.problem.size)
        equipment[: nlps.gdp.body.size] = _equipment(nlps.gdp)
        self._uncovered = equipment
        self.is_huge = len(problem.terms) > MOST_TERMS
        self._suits_lps = self.is_huge or problem.size > MOSTLY_LINEAR * len(problem.terms)

    def from_the_start(self, run: Run) -> bool:
        """Ipopt as the user would run it, in the structure nearest the one that the model holds.

        False once it has had the time to finish.
        """
        if self._has_started:
            return False
        nlps, index = self.nlps, self.nlps.hull.problem.integers
        box = nlps.box_of(nlps.given)
        if box is not None and (box[0] == box[1])[index].all():
            self._tried.add(self._key(self.problem.adopt(box[0])))
            if len(index) or nlps.solve(box, nlps.as_given, run, PLAIN)[0] is None:
                nlps.solve(box, nlps.start_from(None), run)
        elif np.isfinite(nlps.given[index]).any():
            self.evaluate(self.proposals.nearest(self.problem.adopt(nlps.given), run), run)
        self._has_started = not run.clock.expired
        return not self._has_started

    def cover(self, run: Run) -> bool:
        """Try the structure with the most units not yet seen (Türkay and Grossmann 1996)."""
        problem, worth = self.problem, self._uncovered
        steps = cast(tuple[Rows, ...], problem.way_back)  # presolve's are all linear
        widths = [*map(len, steps[1:]), problem.size]
        for step, width in zip(steps, widths, strict=False):  # `restore`, transposed
            worth = np.pad(worth, (0, len(step) - len(worth)))  # presolve may add columns
            worth = sums(step.column, step.value * worth[step.row], width)
        x = self.proposals.cheapest(-np.pad(worth, (0, problem.size - len(worth))), run)
        if x is None or self._key(x) in self._tried:
            return False
        chosen = problem.restore(np.nan_to_num(x))[: len(self._uncovered)] > 0.5
        if self.latest is not None and self._uncovered[chosen].max() < 0.01:
            return False
        self._uncovered = np.where(chosen, 0.02, 1.0) * self._uncovered
        self.evaluate(x, run)
        return True

    def flip(self, run: Run) -> bool:
        """Try one new neighbour of the best structure. False if none is left.

        Later rounds return to those that gave no point, from other starts.
        """
        problem, best = self.problem, run.state.incumbent
        centre = self.latest if best is None else np.round(problem.adopt(best))
        if centre is None:
            return False
        if (key := self._key(centre)) != self._centre:
            self._centre = key
            self._tried.add(key)
            order = run.random.permutation(problem.binaries)
            order = order[np.argsort(self._promise[order], kind="stable")].tolist()
            self._flips = [(j, again) for again in (True, True, False) for j in order]
        while self._flips:
            (column, again), target = self._flips.pop(), centre.copy()
            if again and not self._failed:
                continue
            target[column] = 1 - centre[column]
            x = self.proposals.nearest(target, run, np.array([column]))
            if x is None or not self._is_open(x, again):
                continue
            other = self._any_start(run) if again else None
            before, value = run.state.primal_bound, self.evaluate(x, run, other)
            changed = problem.binaries[(x != np.round(centre))[problem.binaries]]
            self._promise[changed] = -math.inf if value is None else -abs(before - value)
            return True
        return False

    def evaluate(
        self,
        x: Floats | None,
        run: Run,
        start: Floats | None = None,
        options: dict[str, Any] = WARM,
    ) -> float | None:
        """Solve a structure's reduced NLP, by default from its nearest solved neighbour."""
        if x is None:
            return None
        problem, nlps = self.problem, self.nlps
        self._tried.add(self._key(x))
        self.latest = x
        if (box := nlps.box_of(problem.restore(np.nan_to_num(x)))) is not None or np.isnan(x).any():
            start = nlps.start_from(self._neighbour(x, run)) if start is None else start
        if start is None:
            return None
        is_open = np.isnan(x[problem.integers]).any()
        if is_open or self._suits_lps:
            reduced = presolve(problem.fixing(problem.binaries, x[problem.binaries]), run.clock)
            if reduced is None:
                return None
            if box is not None and run.state.incumbent is None:
                start = _inside(start, box)
            return by_tangent_planes(reduced, nlps.spread(start), run)
        if box is None:
            return None
        value, end = nlps.solve(box, start, run, options)
        self.latest = np.nan_to_num(problem.adopt(end))
        if value is None:
            self._failed.add(self._key(x))
        else:
            self._failed.discard(self._key(x))
            self._solved.appendleft(end)
        return value

    def _is_open(self, x: Floats, again: bool) -> bool:
        return self._key(x) in self._failed if again else self._key(x) not in self._tried

    def _neighbour(self, x: Floats, run: Run) -> Floats | None:
        index, best = self.problem.binaries, run.state.incumbent
        known = list(self._solved) if best is None else [best, *self._solved]
        return min(
            known, key=lambda y: np.abs(self.problem.adopt(y) - x)[index].sum(), default=None
        )

    def _any_start(self, run: Run) -> Floats:
        known = [None, *self._solved]
        return self.nlps.start_from(known[run.random.integers(len(known))])

    def _key(self, x: Floats) -> bytes:
        return (np.round(x[self.problem.binaries]) + 0.0).tobytes()


def _inside(x: Floats, box: Box) -> Floats:
    """Off the bounds, as Ipopt starts, since a product of two zeros has no slope to follow."""
    lower, upper = box[0][: len(x)], box[1][: len(x)]
    x = np.clip(x, lower, upper)
    push = 0.01 * np.minimum(upper - lower, np.maximum(1.0, np.abs(x)))
    return np.clip(x, lower + push, upper - push)


def _equipment(gdp: Gdp) -> Floats:
    """How much of a unit each disjunct describes. One that only shuts flows describes none."""
    body, rows = gdp.body, gdp.body.rows
    mixed = (rows.sum(rows.value > 0) > 0) & (rows.sum(rows.value < 0) > 0)
    shuts = ~mixed & ((rows.lower == 0) | (rows.upper == 0))
    count = sums(gdp.row_scope, ~shuts, body.size)
    nonlinear = sums(gdp.column_scope[body.terms.result], np.ones(len(body.terms)), body.size) > 0
    shut = sums(gdp.row_scope, shuts, body.size)
    worth = 1.0 * (count > 0) + 2 * nonlinear - 0.5 * (shut > count)
    worth[ONE] = 0.0
    return worth
