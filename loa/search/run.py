"""What all the tasks of one solve share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from loa.arrays import Box, Floats
from loa.backends.ipopt import Ipopt, LocalSolver
from loa.backends.lp import Simplex
from loa.meter import Meter
from loa.plan import Plan
from loa.problem.problem import Problem
from loa.relaxations.relaxation import Relaxation, WarmStart
from loa.search.dispatch import Dispatcher
from loa.search.nodes import Pseudocosts
from loa.search.state import SearchState
from loa.search.task import Account


@dataclass(frozen=True, eq=False)
class Sample:
    """A solution of a relaxation in a box, with what the proof has learnt on the way to it."""

    x: Floats
    box: Box
    plain: Problem  # without cuts, on its first box. Its columns are the relaxation's first.
    relaxation: Relaxation
    start: WarmStart
    pseudocosts: Pseudocosts | None = None


@dataclass
class Run:
    plan: Plan
    meter: Meter
    state: SearchState
    local_solver: Callable[[Problem, Meter], LocalSolver] = Ipopt
    heuristics: Callable[["Run"], list[Account]] = lambda run: []  # those that start from a sample
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    hint: Floats | None = None  # the values that the model came with, and NaN for the rest
    dispatcher: Dispatcher = field(default_factory=Dispatcher)
    # Columns of the problem as first built whose infinite range made a search give up.
    missing_bounds: list[int] = field(default_factory=list)
    sample: Sample | None = None  # the latest of any proof
    give_way: Callable[[], None] | None = None  # lets others work during a long LP or MILP

    @cached_property
    def simplex(self) -> Simplex:
        return Simplex(self.meter)

    def alone(self, state: SearchState) -> "Run":
        """A run for a side question, with a state of its own and no workers."""
        shared = self.local_solver, self.heuristics, self.random
        return Run(self.plan, self.meter, state, *shared)


class NeedsBound(Exception):
    """No finite bound can be proved until one of the run's `missing_bounds` is given."""
