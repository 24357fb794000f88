"""What a solve returns. Every number is in the model's own sense."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from loa.errors import LoaError


class Status(StrEnum):
    """What is known about the model."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FEASIBLE = "feasible"
    UNKNOWN = "unknown"


class StoppedBy(StrEnum):
    """Why the run ended."""

    GAP = "gap"  # the proof is complete, also one of infeasibility or unboundedness
    TIME_LIMIT = "time_limit"
    INTERRUPT = "interrupt"
    NUMERICS = "numerics"
    METHOD = "method"  # the chosen method has ended, and cannot prove more on this model


ENDINGS = {
    StoppedBy.GAP: "",
    StoppedBy.TIME_LIMIT: " (stopped by the time limit)",
    StoppedBy.INTERRUPT: " (interrupted)",
    StoppedBy.NUMERICS: " (numerical trouble left the gap open)",
    StoppedBy.METHOD: " (this method can prove no more on this model)",
}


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
class Result:
    """The outcome of `loa.solve`."""

    status: Status
    stopped_by: StoppedBy
    objective: float | None
    bound: float
    gap: float
    structure: tuple[str, ...] = ()
    history: tuple[Iteration, ...] = field(default=(), repr=False)
    values: Mapping[str, float] = field(default_factory=dict, repr=False)
    alternatives: tuple["Result", ...] = field(default=(), repr=False)
    maximise: bool = False
    seconds: float = 0.0
    nodes: int = 0
    options: Mapping[str, Any] = field(default_factory=dict, repr=False)
    versions: Mapping[str, str] = field(default_factory=dict, repr=False)
    model: Any = field(default=None, repr=False, compare=False)
    _load: Callable[[], None] | None = field(default=None, repr=False, compare=False)

    def load(self) -> None:
        """Write this result's point into the model's variables."""
        if self._load is None:
            raise LoaError(f"This result has no point to load: its status is '{self.status}'.")
        self._load()

    def __str__(self) -> str:
        facts = {"status": f"{self.status}{ENDINGS[self.stopped_by]}"}
        if self.objective is not None:
            facts["objective"] = f"{self.objective:.8g}"
        if self.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            facts["bound"] = f"{self.bound:.8g}"
        if self.objective is not None and self.status != Status.UNBOUNDED:
            facts["gap"] = f"{100 * self.gap:.2g} %"
        if self.structure:
            rest = len(self.structure) - 12
            facts["structure"] = ", ".join(self.structure[:12]) + f" and {rest} more" * (rest > 0)
        facts["time"] = f"{self.seconds:.2f} s"
        return "\n".join(f"{name:<11}{text}" for name, text in facts.items())
