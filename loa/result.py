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
    MISSING_BOUND = "missing_bound"  # a proof needs a bound on some variable, which a note names


ENDINGS = {
    StoppedBy.GAP: "",
    StoppedBy.TIME_LIMIT: " (stopped by the time limit)",
    StoppedBy.INTERRUPT: " (interrupted)",
    StoppedBy.NUMERICS: " (numerical trouble left the gap open)",
    StoppedBy.METHOD: " (this method can prove no more on this model)",
    StoppedBy.MISSING_BOUND: " (a proof needs a bound that the model lacks)",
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
    notes: list[str] = field(default_factory=list, kw_only=True)

    def load(self) -> None:
        """Write this result's point into the model's variables."""
        if self._load is None:
            raise LoaError(f"This result has no point to load: its status is '{self.status}'.")
        self._load()

    def to_pandas(self, table: str = "variables") -> Any:
        """One table as a labelled DataFrame.

        Every result has `variables`, `history` and `alternatives`. A network also has `units`,
        `flows`, `qualities` and `costs`, or `remedies` if it is infeasible.
        """
        from loa.report.tables import to_frame

        return to_frame(self, table)

    def __str__(self) -> str:
        from loa.report.summary import summary_text

        return summary_text(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        from loa.report.markup import summary_html

        return summary_html(self)


def require_result(given: Any) -> None:
    if not isinstance(given, Result):
        raise LoaError(
            f"Expected the Result that loa.solve returns, got {type(given).__name__}. After a "
            "solve through Pyomo's newer interface, it is results.extra_info.result."
        )
