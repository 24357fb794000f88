"""What every heuristic has: its budget, and the sample or the model that it starts from."""

import math
from dataclasses import replace
from functools import cached_property, lru_cache, partial

from loa.arrays import Floats, rounded
from loa.problem.problem import Problem
from loa.search import tuning
from loa.search.heuristics.shared.structures import Structures
from loa.search.local.reduced import ReducedNlps
from loa.search.local.search import LocalSearch
from loa.search.run import Run


class Context:
    """What the heuristics of one run share."""

    def __init__(self, proof: Run, nlps: ReducedNlps | None) -> None:
        # They have a simplex of their own, since the proof's may have paused for them.
        self.proof, self.run, self._nlps = proof, replace(proof, give_way=None), nlps
        self.local_search = lru_cache(maxsize=1)(partial(LocalSearch, run=self.run))
        self.descended: set[bytes] = set()  # the structures that a descent has started from

    @cached_property
    def structures(self) -> Structures | None:
        assert self._nlps is not None
        problem = self._nlps.presolved
        return Structures(self._nlps, problem, self.run) if problem else None


class Heuristic:
    """A task that only proposes points. Each call is cut off at its budget."""

    bound = -math.inf
    length, growth = 1.0, 1.0  # a factor on the budget, and by how much it grows with each call
    if_heavy = 1.0  # a factor on the weight, where the NLP is the hard part
    needs_point = is_exhausted = False
    problem: Problem

    def __init__(self, name: str, context: Context) -> None:
        self.name, self.context, self.run = name, context, context.run
        self.state, self.meter, self.random = self.run.state, self.run.meter, self.run.random

    @property
    def done(self) -> bool:
        lacks_point = self.needs_point and self.state.incumbent is None
        return self.is_exhausted or lacks_point or not self.fetch() or not self.suits()

    def advance(self) -> None:
        self.meter.work += tuning.CALL
        work = tuning.BUDGET_PER_ENTRY * self.fetch() + tuning.BUDGET_GROWTH * self.meter.work
        with self.meter.budget(self.length * (tuning.LEAST_BUDGET + work)):
            self.step()
        self.length *= self.growth

    def fetch(self) -> int:
        """Get what the next call starts from. Returns its size, or 0 if there is nothing yet."""
        raise NotImplementedError

    def suits(self) -> bool:
        raise NotImplementedError

    def step(self) -> None:
        raise NotImplementedError


class FromSample(Heuristic):
    """Starts from the latest solution of a relaxation, at a root or a node."""

    length = 4.0  # its own limits on steps and nodes end it sooner

    def fetch(self) -> int:
        if (sample := self.context.proof.sample) is None:
            return 0
        self.sample, self.problem, self.x = sample, sample.plain, sample.x[: sample.plain.size]
        self.local = self.context.local_search(sample.plain)
        return 1 + sample.plain.entries

    def suits(self) -> bool:
        return not self.sample.relaxation.sides.is_convex

    def key(self, x: Floats) -> bytes:
        return rounded(x[self.problem.integers]).tobytes()


class FromModel(Heuristic):
    """Needs no relaxation, so it can run before the root and beside it."""

    def fetch(self) -> int:
        if (structures := self.context.structures) is None:
            return 0
        self.structures, self.problem = structures, structures.problem
        return 1 + structures.nlps.hull.problem.entries
