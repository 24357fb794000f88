"""Follows a search's state, and makes its history and its final record."""

import copy
import math
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import highspy
import pyomo.version

from loa.arrays import Floats
from loa.pipeline.job import Job
from loa.reading.points import Points
from loa.reading.reader import is_maximised
from loa.record import Iteration, Record
from loa.search.state import SearchState
from loa.status import Status, StoppedBy
from loa.version import __version__


class Recorder:
    """Owns the state of one search. `points` is None if there was no time to read the model."""

    def __init__(self, job: Job, points: Points | None) -> None:
        self._job, self._points, self._history = job, points, list[Iteration]()
        self._master: Iteration | None = None
        self.state = state = SearchState(job.options.gap, 0.0)
        state.listener, state.on_gain = self.add_step, self._credit
        if points is None:
            self._factor = -1.0 if is_maximised(job.model) else 1.0
        else:
            self._factor, state.notes = points.reading.cost_factor, list(points.reading.notes)
            state.abs_gap = points.abs_gap(job.options.abs_gap)
        if job.table is not None:
            job.table.now = lambda seconds: self._row(job.meter.running.part)

    @property
    def _bound(self) -> float:
        """In the model's own sense. A bound that crosses the objective is shown as it is."""
        state = self.state
        bound = min(state.dual_bound, math.inf if state.crossed else state.primal_bound)
        return self._factor * (-math.inf if state.unbounded else bound) + 0.0

    def close(self) -> SearchState:
        """Take the state out of the reach of a search that was left behind."""
        self.state.listener = lambda step, **values: None
        self.state = copy.copy(self.state)
        return self.state

    def record(self, stopped_by: StoppedBy | None = None) -> Record:
        job, points, state, status = self._job, self._points, self.state, self._status()
        if not self._history or self._history[-1].bound != self._bound:
            self.add_step("end")
        if status not in (Status.FEASIBLE, Status.UNKNOWN):
            stopped_by = StoppedBy.GAP
        elif stopped_by is None:
            by_design = not (job.options.always_closes or state.crossed)
            stopped_by = StoppedBy.METHOD if by_design else StoppedBy.NUMERICS
        versions, statistics = _versions(), job.meter.statistics()
        # A file's name may hold bytes that are no text, which could not be saved.
        notes = [n.encode(errors="backslashreplace").decode() for n in (*job.notes, *state.notes)]
        record = Record(
            status=status,
            stopped_by=stopped_by,
            objective=None,
            bound=self._bound,
            gap=state.relative_gap,
            history=tuple(self._history),
            maximise=self._factor < 0,
            seconds=sum(part.seconds for part in statistics),
            statistics=statistics,
            nodes=state.nodes,
            options={name: _plain(value) for name, value in vars(job.options).items()},
            versions=versions,
            model=job.model,
            notes=notes,
        )
        if (best := state.incumbent) is None or points is None:
            return record
        return replace(
            record,
            objective=self._factor * state.primal_bound + 0.0,
            structure=points.structure(best),
            values=points.values(best),
            _load=partial(points.load, best),
        )

    def _status(self) -> Status:
        state = self.state
        if state.unbounded:
            return Status.UNBOUNDED
        if state.closed and not state.crossed:
            return Status.INFEASIBLE if state.incumbent is None else Status.OPTIMAL
        return Status.UNKNOWN if state.incumbent is None else Status.FEASIBLE

    def add_step(self, step: str, design: Floats | None = None, **bounds: float | None) -> None:
        """`design` is a point that shows the structure. `glb`, `llb` and `lub` are as minimised."""
        self._history.append(row := self._row(step, design, **bounds))
        self._master = row if step == "master" else self._master
        if self._job.table is not None:
            self._job.table(row)

    def _row(self, step: str, design: Floats | None = None, **bounds: float | None) -> Iteration:
        state, master, seconds = self.state, self._master, self._job.meter.deadline.elapsed
        shown = state.incumbent if design is None else design
        structure = () if shown is None or self._points is None else self._points.structure(shown)
        own = {name: self._own(value) for name, value in bounds.items() if value is not None}
        own = {"glb": self._own(state.dual_bound), "gub": self._own(state.primal_bound)} | own
        if master is not None and step in ("inner", "structure"):
            own["glb"], structure = master.glb, master.structure if design is None else structure
        return Iteration(seconds, step, self._bound, **own, structure=structure, nodes=state.nodes)

    def _credit(self, is_point: bool, amount: float) -> None:
        part, gain = self._job.meter.running, abs(self._own(amount) or 0.0)
        part.points += is_point
        part.objective += gain * is_point
        part.bound += gain * (not is_point)

    def _own(self, value: float | None) -> float | None:
        return None if value is None or not math.isfinite(value) else self._factor * value


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return list(value) if isinstance(value, tuple | list) else str(value)


@cache
def _versions() -> dict[str, str]:
    versions = {"loa": __version__, "pyomo": pyomo.version.version}
    versions["highs"] = highspy.Highs().version()
    with suppress(ImportError, OSError):  # a run can do without Ipopt
        import casadi

        versions["casadi"] = casadi.__version__  # which fixes the version of Ipopt
    return versions
