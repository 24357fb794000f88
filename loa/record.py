"""The plain record in which a search ends. Every number is in the model's own sense."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from loa.errors import LoaError
from loa.status import Status, StoppedBy


@dataclass(frozen=True)
class Iteration:
    """One step of a search, with the four bounds of Bergamini et al. (2005).

    When maximising, `glb` and `llb` are still the relaxations' values, and `gub` and `lub` the
    points'. A value that is not known yet is None.
    """

    seconds: float
    step: str  # "master", "inner", "tree", "point", ...
    bound: float  # proved for the whole model
    glb: float | None  # over the structures that the master still holds
    gub: float | None  # the best point so far
    llb: float | None = None  # proved for the current structure
    lub: float | None = None  # the best point of the current structure
    structure: tuple[str, ...] = ()
    nodes: int = 0


@dataclass(frozen=True)
class Parts:
    """How many parts the simplest design has, and whether it is proved that no fewer will do."""

    kind: str  # "pipes", "units" or "binaries at 1"
    count: int
    proved: bool


@dataclass
class Statistic:
    """What one part of the solver has used and gained. A part that it calls has its own."""

    part: str
    calls: int = 0
    work: float = 0.0
    seconds: float = 0.0
    points: int = 0  # each better than all before it
    objective: float = 0.0  # by how much they improved on an earlier point
    bound: float = 0.0  # by how much it improved a finite bound
    cuts: int = 0
    removed: int = 0  # columns, rows and terms


@dataclass(frozen=True)
class Record:
    """The outcome of a solve, as plain values. The public `Result` adds their display."""

    status: Status
    stopped_by: StoppedBy
    objective: float | None
    bound: float
    gap: float
    structure: tuple[str, ...] = ()
    history: tuple[Iteration, ...] = field(default=(), repr=False)
    values: Mapping[str, float] = field(default_factory=dict, repr=False)
    alternatives: tuple[Self, ...] = field(default=(), repr=False)
    maximise: bool = False
    seconds: float = 0.0
    nodes: int = 0
    options: Mapping[str, Any] = field(default_factory=dict, repr=False)
    versions: Mapping[str, str] = field(default_factory=dict, repr=False)
    model: Any = field(default=None, repr=False, compare=False)
    _load: Callable[[], None] | None = field(default=None, repr=False, compare=False)
    notes: list[str] = field(default_factory=list, kw_only=True)
    simplest: Self | None = field(default=None, repr=False, kw_only=True)
    parts: Parts | None = field(default=None, repr=False, kw_only=True)
    statistics: tuple[Statistic, ...] = field(default=(), repr=False, compare=False, kw_only=True)

    def load(self) -> None:
        """Write this result's point into the model's variables."""
        if self._load is None:
            raise LoaError(f"This result has no point to load: its status is '{self.status}'.")
        self._load()
