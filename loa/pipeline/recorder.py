"""Follows a search's state, and makes its history and its final record."""

import copy
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields, replace
from functools import cache, partial
from typing import Any

from loa.meter import Meter
from loa.options import Options
from loa.pipeline.log import LiveTable
from loa.reading.points import Points
from loa.reading.reader import is_maximised
from loa.record import Iteration, Record
from loa.search.state import SearchState, Step
from loa.status import Status, StoppedBy
from loa.version import __version__


class Recorder:
    """Owns the state of one search. `points` is None if there was no time to read the model."""

    def __init__(
        self,
        model: Any,
        points: Points | None,
        options: Options,
        meter: Meter,
        notes: Sequence[str],
        table: LiveTable | None,
    ) -> None:
        self.model, self.points, self.options, self.meter = model, points, options, meter
        self._notes = notes
        maximise = is_maximised(model) if points is None else points.reading.maximise
        self.sign = -1.0 if maximise else 1.0
        self._factor = self.sign if points is None else points.reading.cost_factor
        if points is None:
            self.state = SearchState(None, options.gap, 0.0)
        else:
            self.state = SearchState(points.objective, options.gap, points.abs_gap(options.abs_gap))
            self.state.notes += points.reading.notes
        self.state.listener, self.state.on_gain = self._add_step, self._credit
        self._history: list[Iteration] = []
        self._master: Iteration | None = None
        self._show = table

    @property
    def bound(self) -> float:
        """In the model's own sense. A bound that crosses the objective is shown as it is."""
        state = self.state
        if state.unbounded:
            return -math.inf * self.sign
        return (
            self._factor * min(state.dual_bound, math.inf if state.crossed else state.primal_bound)
            + 0.0
        )

    def now(self) -> Iteration:
        """Where the search stands, for the live table. It is no part of the history."""
        best, last = self._own(self.state.primal_bound), self._history[-1:]
        row = Iteration(
            self.meter.deadline.elapsed, self.meter.running.part, self.bound, None, best
        )
        return replace(row, nodes=self.state.nodes, structure=last[0].structure if last else ())

    def close(self) -> SearchState:
        """Take the state out of the reach of a search that was left behind."""
        self.state.listener = lambda step: None
        self.state = copy.copy(self.state)
        return self.state

    def record(self, stopped_by: StoppedBy | None = None) -> Record:
        state, status = self.state, self._status()
        if not self._history or self._history[-1].bound != self.bound:
            self._add_step(Step("end"))
        if status not in (Status.FEASIBLE, Status.UNKNOWN):
            stopped_by = StoppedBy.GAP
        elif stopped_by is None:
            by_design = not (self.options.always_closes or state.crossed)
            stopped_by = StoppedBy.METHOD if by_design else StoppedBy.NUMERICS
        versions, statistics = _versions(), self.meter.statistics()
        record = Record(
            status=status,
            stopped_by=stopped_by,
            objective=None,
            bound=self.bound,
            gap=state.relative_gap,
            history=tuple(self._history),
            maximise=self.sign < 0,
            seconds=sum(part.seconds for part in statistics),
            statistics=statistics,
            nodes=state.nodes,
            options={f.name: _plain(getattr(self.options, f.name)) for f in fields(self.options)},
            versions=versions,
            model=self.model,
            notes=[_printable(note) for note in (*self._notes, *state.notes)],
        )
        if state.incumbent is None or self.points is None:
            return record
        return replace(
            record,
            objective=self._factor * state.primal_bound + 0.0,
            structure=self.points.structure(state.incumbent),
            values=self.points.values(state.incumbent),
            _load=partial(self.points.load, state.incumbent),
        )

    def _status(self) -> Status:
        state = self.state
        if state.unbounded:
            return Status.UNBOUNDED
        if state.closed and not state.crossed:
            return Status.INFEASIBLE if state.incumbent is None else Status.OPTIMAL
        return Status.UNKNOWN if state.incumbent is None else Status.FEASIBLE

    def _add_step(self, step: Step) -> None:
        state, master = self.state, self._master
        shown = state.incumbent if step.design is None else step.design
        structure = () if shown is None or self.points is None else self.points.structure(shown)
        glb = self._own(state.dual_bound if step.glb is None else step.glb)
        if master is not None and step.name in ("inner", "structure"):
            glb = master.glb
            structure = master.structure if step.design is None else structure
        iteration = Iteration(
            seconds=self.meter.deadline.elapsed,
            step=step.name,
            bound=self.bound,
            glb=glb,
            gub=self._own(state.primal_bound),
            llb=self._own(step.llb),
            lub=self._own(step.lub),
            structure=structure,
            nodes=state.nodes,
        )
        self._history.append(iteration)
        if step.name == "master":
            self._master = iteration
        if self._show is not None:
            self._show(iteration)

    def _credit(self, is_point: bool, amount: float) -> None:
        part, gain = self.meter.running, abs(self._own(amount) or 0.0)
        part.points += is_point
        part.objective += gain * is_point
        part.bound += gain * (not is_point)

    def _own(self, value: float | None) -> float | None:
        return None if value is None or not math.isfinite(value) else self._factor * value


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
