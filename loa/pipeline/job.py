"""What one solve holds from start to end, and each search that it runs."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from loa.arrays import Floats
from loa.backends.highs import release_threads
from loa.backends.ipopt import Ipopt, LocalSolver
from loa.deadline import Deadline, Stop, stop_reason, supervise
from loa.errors import LoaError
from loa.meter import Meter
from loa.options import INNER_METHODS, Options
from loa.pipeline.log import LiveTable
from loa.pipeline.methods import search
from loa.pipeline.recorder import Recorder
from loa.plan import make_plan
from loa.problem.problem import Problem
from loa.reading.missing_bounds import missing_bound
from loa.reading.points import Points
from loa.record import Iteration, Record
from loa.relaxations.hull import Hull
from loa.search.dispatch import Dispatcher
from loa.search.heuristics.table import all_heuristics
from loa.search.local.cleaning import Cleaner
from loa.search.outer.named_solver import open_solver
from loa.search.run import Run
from loa.status import StoppedBy

ON_A_JUMP = (
    "The bound comes from a point exactly on a jump of floor, ceil or Expr_if, with the value from "
    "the jump's other side. Move the jump or the limit that meets it a little, or write the cases "
    "as a Disjunction."
)


class Job:
    def __init__(
        self, model: Any, options: Options, notes: Sequence[str], flows: Sequence[Any]
    ) -> None:
        self.model, self.options, self.notes, self._flows = model, options, notes, flows
        self.meter = Meter(Deadline(options.time_limit), options.work_limit)
        if options.inner not in INNER_METHODS:
            open_solver(options.inner)
        self.local_solver, self.dispatcher = _local_solver(options), _dispatcher(options)
        self.table = LiveTable() if options.tee else None
        self._latest: Recorder | None = None

    def close(self) -> None:
        self.dispatcher.close()
        release_threads()

    def search(
        self, points: Points, hull: Hull, hint: Floats | None = None
    ) -> tuple[Record, Floats | None]:
        recorder, stopped_by = self.recorder(points), None
        plan, random = make_plan(self.options), np.random.default_rng(self.options.seed)
        tools = self.local_solver, all_heuristics, hint, self.dispatcher, random
        run = Run(plan, self.meter, recorder.state, *tools)
        self.dispatcher.start(run)
        cleaner = recorder.state.clean = Cleaner(points, hull.problem, self.meter)
        flows = points.columns(self._flows)
        try:
            supervise(lambda: search(points, hull, run, flows), self.meter.deadline)
        except (Stop, KeyboardInterrupt) as stop:
            stopped_by = stop_reason(stop)
        state = recorder.close()
        if run.missing_bounds and not state.closed:
            columns = hull.source[run.missing_bounds].tolist()
            remedy = missing_bound(points.reading, hull.problem, columns)
            if stopped_by is None and state.incumbent is None:
                raise LoaError(remedy)
            state.note(remedy)
            stopped_by = stopped_by or StoppedBy.MISSING_BOUND
        if points.reading.has_cases and not state.closed and cleaner.nudger.stuck < state.cutoff:
            state.note(ON_A_JUMP)
        return recorder.record(stopped_by), state.incumbent

    def recorder(self, points: Points | None) -> Recorder:
        self._latest = Recorder(
            self.model, points, self.options, self.meter, self.notes, self.table
        )
        return self._latest

    def pulse(self) -> None:
        """Show that the run is alive, if the live table has been silent."""
        if self.table is not None and self.table.is_silent(seconds := self.meter.deadline.elapsed):
            reading = Iteration(seconds, "reading", math.nan, None, None)
            self.table(reading if self._latest is None else self._latest.now())


def _dispatcher(options: Options) -> Dispatcher:
    if options.workers == 1 and options.executor is None:
        return Dispatcher()
    from loa.parallel.dispatcher import PoolDispatcher

    return PoolDispatcher(options.workers, options.executor)


def _local_solver(options: Options) -> Callable[[Problem, Meter], LocalSolver]:
    if options.ipopt is None:
        return Ipopt
    from loa.backends.ipopt_executable import find_executable

    return find_executable(options.ipopt)
