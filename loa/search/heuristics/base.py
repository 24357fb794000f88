"""What every heuristic has: its budget, and the sample or the model that it starts from."""

import math
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from loa.arrays import Floats
from loa.presolve.presolve import presolve
from loa.problem.problem import Problem
from loa.search import tuning
from loa.search.designs.reduced import ReducedNlps
from loa.search.designs.structures import Structures
from loa.search.local.search import LocalSearch
from loa.search.run import Run, Sample


class Context:
    """What the heuristics of one run share."""

    def __init__(self, proof: Run, nlps: ReducedNlps | None) -> None:
        # They have a simplex of their own, since the proof's may have paused for them.
        self.proof, self.run, self._nlps = proof, replace(proof, give_way=None), nlps
        self.local: LocalSearch | None = None
        self.descended: set[bytes] = set()  # the structures that a descent has started from

    @cached_property
    def structures(self) -> Structures | None:
        assert self._nlps is not None
        with self.run.meter.part("start"):
            problem = presolve(self._nlps.hull.problem, self.run.meter)
            return Structures(self._nlps, problem, self.run) if problem else None


class Heuristic:
    """A task that only proposes points. Each call is cut off at its budget.

    `done` is asked before each call, and fetches what the call starts from.
    """

    bound = -math.inf
    length = 1.0  # a factor on the budget
    needs_point = False
    problem: Problem

    def __init__(self, name: str, context: Context) -> None:
        self.name, self.context, self.run = name, context, context.run
        self.state, self.meter, self.random = self.run.state, self.run.meter, self.run.random

    def step(self) -> None:
        raise NotImplementedError

    def best(self) -> Floats:
        """The best point, in the columns and the box of its problem."""
        assert self.state.incumbent is not None
        x = np.nan_to_num(self.problem.adopt(self.state.incumbent))
        return np.clip(x, self.problem.lower, self.problem.upper)

    @property
    def _lacks_point(self) -> bool:
        return self.needs_point and self.state.incumbent is None

    def _call(self, entries: int) -> None:
        self.meter.work += tuning.CALL
        work = tuning.BUDGET_PER_ENTRY * entries + tuning.BUDGET_GROWTH * self.meter.work
        with self.meter.budget(self.length * (tuning.LEAST_BUDGET + work)):
            self.step()


class FromSample(Heuristic):
    """Starts from the latest solution of a relaxation, at a root or a node."""

    length = 4.0  # its own limits on steps and nodes end it sooner

    @property
    def done(self) -> bool:
        self.sample = cast(Sample, self.context.proof.sample)
        return self.sample is None or self._lacks_point or not self.suits()

    def suits(self) -> bool:
        return self.sample.is_nonconvex

    def advance(self) -> None:
        self.problem, local = self.sample.plain, self.context.local
        is_known = local is not None and local.problem is self.problem
        self.local = local if local and is_known else LocalSearch(self.problem, self.run)
        self.context.local, self.x = self.local, self.sample.x[: self.problem.size]
        self._call(self.problem.entries)

    def key(self, x: Floats) -> bytes:
        return (np.round(x[self.sample.plain.integers]) + 0.0).tobytes()


class FromModel(Heuristic):
    """Needs no relaxation, so it can run before the root and beside it."""

    is_exhausted = False

    @property
    def done(self) -> bool:
        if self.is_exhausted or self._lacks_point:
            return True
        if (structures := self.context.structures) is not None:
            self.structures, self.problem = structures, structures.problem
        self.is_exhausted = structures is None or not self.suits()
        return self.is_exhausted

    def suits(self) -> bool:
        raise NotImplementedError

    def advance(self) -> None:
        self._call(self.structures.nlps.hull.problem.entries)
