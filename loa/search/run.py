"""What all the searches of one solve share, and the shape that they have in common."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from loa.backends.ipopt import Ipopt, LocalSolver
from loa.backends.lp import Simplex
from loa.clock import Clock
from loa.options import Options
from loa.problem.problem import Problem
from loa.problem.rows import Floats
from loa.search.ledger import Ledger


@dataclass(frozen=True)
class Run:
    options: Options
    clock: Clock
    ledger: Ledger
    local_solver: Callable[[Problem, Clock], LocalSolver] = Ipopt
    hint: Floats | None = None  # the values that the model came with, and NaN for the rest
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    # Columns of the problem as first built whose endless range made a search give up.
    endless: list[int] = field(default_factory=list)

    @cached_property
    def simplex(self) -> Simplex:
        return Simplex(self.clock)


class Search(Protocol):
    """A search of one region that can be paused between steps."""

    @property
    def bound(self) -> float:
        """Proved for the whole region, also in the middle of a step."""

    @property
    def done(self) -> bool:
        """Whether further steps would be useless. The gap may still be open."""

    def advance(self) -> None: ...


class NeedsBound(Exception):
    """No finite bound can be proved until one of these original columns has a finite range."""

    def __init__(self, columns: list[int]) -> None:
        super().__init__(columns)
        self.columns = columns
