"""Turns a search's ledger into what the user sees: the history and the result."""

import copy
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from functools import cache, partial
from typing import Any

from loa.clock import Clock
from loa.options import Options
from loa.problem.points import Points
from loa.problem.reader import is_maximised
from loa.result import Iteration, Result, Status, StoppedBy
from loa.search.ledger import Ledger, Step
from loa.version import __version__


class Journal:
    """Owns the ledger of one search. `points` is None if there was no time to read the model."""

    def __init__(self, model: Any, points: Points | None, options: Options, clock: Clock) -> None:
        self.model, self.points, self.options, self.clock = model, points, options, clock
        maximise = is_maximised(model) if points is None else points.reading.maximise
        self.sign = -1.0 if maximise else 1.0
        check = None if points is None else points.objective
        self.ledger = Ledger(check, options.gap, options.abs_gap)
        self.ledger.listener = self._record
        self._history: list[Iteration] = []
        self._master: Iteration | None = None
        self._show: Callable[[Iteration], None] | None = None
        if options.tee:
            from loa.report.log import LiveTable

            self._show = LiveTable()

    @property
    def bound(self) -> float:
        """In the model's own sense. A bound that crosses the objective is shown as it is."""
        ledger = self.ledger
        if ledger.unbounded:
            return -math.inf * self.sign
        return self.sign * min(ledger.bound, math.inf if ledger.crossed else ledger.value) + 0.0

    def close(self) -> Ledger:
        """Take the ledger out of the reach of a search that was left behind."""
        self.ledger.listener = lambda step: None
        self.ledger = copy.copy(self.ledger)
        return self.ledger

    def result(self, stopped_by: StoppedBy | None = None) -> Result:
        ledger, status = self.ledger, self._status()
        if not self._history or self._history[-1].bound != self.bound:
            self._record(Step("end"))
        if status not in (Status.FEASIBLE, Status.UNKNOWN):
            stopped_by = StoppedBy.GAP
        elif stopped_by is None:
            by_design = not (self.options.always_closes or ledger.crossed)
            stopped_by = StoppedBy.METHOD if by_design else StoppedBy.NUMERICS
        result = Result(
            status=status,
            stopped_by=stopped_by,
            objective=None,
            bound=self.bound,
            gap=ledger.relative_gap,
            history=tuple(self._history),
            maximise=self.sign < 0,
            seconds=self.clock.elapsed,
            nodes=ledger.nodes,
            options={f.name: _plain(getattr(self.options, f.name)) for f in fields(self.options)},
            versions=_versions(),
            model=self.model,
            notes=[_printable(note) for note in (*_input_notes(self.model), *ledger.notes)],
        )
        if ledger.point is None or self.points is None:
            return result
        return replace(
            result,
            objective=self.sign * ledger.value + 0.0,
            structure=self.points.structure(ledger.point),
            values=self.points.values(ledger.point),
            _load=partial(self.points.load, ledger.point),
        )

    def _status(self) -> Status:
        ledger = self.ledger
        if ledger.unbounded:
            return Status.UNBOUNDED
        if ledger.closed and not ledger.crossed:
            return Status.INFEASIBLE if ledger.point is None else Status.OPTIMAL
        return Status.UNKNOWN if ledger.point is None else Status.FEASIBLE

    def _record(self, step: Step) -> None:
        ledger, master = self.ledger, self._master
        shown = ledger.point if step.design is None else step.design
        structure = () if shown is None or self.points is None else self.points.structure(shown)
        glb = self._own(ledger.bound if step.glb is None else step.glb)
        if master is not None and step.name in ("inner", "structure"):
            glb = master.glb
            structure = master.structure if step.design is None else structure
        iteration = Iteration(
            seconds=self.clock.elapsed,
            step=step.name,
            bound=self.bound,
            glb=glb,
            gub=self._own(ledger.value),
            llb=self._own(step.llb),
            lub=self._own(step.lub),
            structure=structure,
            nodes=ledger.nodes,
        )
        self._history.append(iteration)
        if step.name == "master":
            self._master = iteration
        if self._show is not None:
            self._show(iteration)

    def _own(self, value: float | None) -> float | None:
        return None if value is None or not math.isfinite(value) else self.sign * value


def _input_notes(model: Any) -> list[str]:
    """What a network's reader left on the model. Importing its class would load pydantic."""
    record: Any = getattr(model, "network", None)
    is_record = hasattr(record, "gauges") and hasattr(record, "diagnosis")
    return record.tables.notes if is_record else []


def _printable(note: str) -> str:
    """A file's name may hold bytes that are no text, which would keep a result from being saved."""
    return note.encode(errors="backslashreplace").decode()


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return list(value) if isinstance(value, tuple | list) else str(value)


@cache
def _versions() -> dict[str, str]:
    import highspy
    import pyomo.version

    versions = {
        "loa": __version__,
        "pyomo": pyomo.version.version,
        "highs": highspy.Highs().version(),
    }
    with suppress(ImportError, OSError):  # a run can do without Ipopt
        import casadi

        versions["casadi"] = casadi.__version__  # which fixes the version of Ipopt
    return versions
