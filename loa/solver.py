"""`loa.solve`: from a Pyomo model to a result."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from loa.backends.highs import release_threads
from loa.backends.ipopt import Ipopt, LocalSolver
from loa.backends.lp import Simplex
from loa.clock import Clock, Stop
from loa.errors import LoaError
from loa.journal import Journal
from loa.options import INNER_METHODS, Options
from loa.problem.blame import missing_bound
from loa.problem.frames import better_frames
from loa.problem.linear import ONE
from loa.problem.points import Points
from loa.problem.problem import Problem
from loa.problem.reader import read_model, reframed
from loa.problem.rows import Floats
from loa.problem.sizes import find_sizes
from loa.relaxations.hull import Hull, build_hull
from loa.report.log import log_stream
from loa.result import Result, Status, StoppedBy
from loa.search.methods import search
from loa.search.named_solver import open_solver
from loa.search.outer import integer_cut
from loa.search.repair import repair
from loa.search.run import Crew, Run


def solve(model: Any, **options: Any) -> Result:
    """Find the global optimum of a Pyomo model and prove it.

    The best point is written into the model's variables, and nothing else in the model changes.
    The options are the fields of `loa.options.Options`, such as `gap`, `time_limit` and `tee`.
    """
    chosen = Options.from_keywords(options)
    clock = Clock(chosen.time_limit)
    if chosen.inner not in INNER_METHODS:
        open_solver(chosen.inner)
    job = _Job(model, chosen, clock, _local_solver(chosen), _crew(chosen))
    with np.errstate(all="ignore"), clock.catching_interrupts():
        try:
            result = job.result()
        finally:
            job.crew.close()
            release_threads()
        if result.objective is not None:
            result.load()
    return result


@dataclass(frozen=True)
class _Job:
    model: Any
    options: Options
    clock: Clock
    local_solver: Callable[[Problem, Clock], LocalSolver]
    crew: Crew

    def result(self) -> Result:
        options = self.options
        try:
            points, hull = self._read()
        except (Stop, KeyboardInterrupt) as stop:
            return self._journal(None).result(_reason(stop))
        if hull is None:
            journal = self._journal(points)
            journal.ledger.prove(-math.inf if options.approximate else math.inf)
            return journal.result()
        hint = np.where(hull.source == ONE, np.nan, points.initial()[hull.source])
        best, point = self._search(points, hull, hint)
        return self._ranked(points, hull, best, point) if options.alternatives else best

    def _read(self) -> tuple[Points, Hull | None]:
        """The flat form of the model, read again for as long as a variable needs another frame."""
        options, clock = self.options, self.clock
        compact = options.tighten and options.method in ("auto", "branch")
        reading = read_model(self.model, clock)
        # Checking, naming and loading the last point take about half as long as reading.
        clock.limit -= 0.5 * clock.elapsed
        for readings_left in (2, 1, 0):
            gdp = reading.gdp
            if (hull := build_hull(gdp, clock, options.tighten, compact)) is None:
                return Points(reading), None
            box = hull.problem.lower[: gdp.body.size], hull.problem.upper[: gdp.body.size]
            sizes = find_sizes(gdp, *box)
            if not (readings_left and (frames := better_frames(gdp, *box, sizes))):
                break
            reading = reframed(reading, frames, clock)
        return Points(reading, sizes), hull

    def _ranked(self, points: Points, hull: Hull, best: Result, point: Floats | None) -> Result:
        """The best result with its rivals, each found with the structures before it cut off."""
        ranked, choices = [best], points.choices()
        while ranked[-1].status == Status.OPTIMAL and len(ranked) != self.options.alternatives:
            assert point is not None
            cut = integer_cut(choices, np.round(point[choices]))
            hull = replace(hull, problem=hull.problem.with_rows(cut))
            if self.options.tee:
                print(f"\nAlternative {len(ranked) + 1}", file=log_stream())
            rival, point = self._search(points, hull)
            ranked.append(rival)
        found = [result for result in ranked if result.objective is not None]
        found.sort(key=lambda result: result.objective or 0.0, reverse=best.maximise)
        ending, seconds = ranked[-1].stopped_by, self.clock.elapsed
        notes = list(dict.fromkeys(note for result in ranked for note in result.notes))
        return replace(
            best, alternatives=tuple(found), stopped_by=ending, seconds=seconds, notes=notes
        )

    def _search(
        self, points: Points, hull: Hull, hint: Floats | None = None
    ) -> tuple[Result, Floats | None]:
        journal, stopped_by = self._journal(points), None
        run = Run(self.options, self.clock, journal.ledger, self.local_solver, hint, self.crew)
        self.crew.serve(run)
        journal.ledger.repair = lambda x: repair(hull.problem, x, Simplex(self.clock))
        try:
            self.clock.supervise(lambda: search(hull.problem, run))
        except (Stop, KeyboardInterrupt) as stop:
            stopped_by = _reason(stop)
        ledger = journal.close()
        if run.endless and not ledger.closed:
            remedy = missing_bound(points.reading, hull.problem, hull.source[run.endless].tolist())
            if stopped_by is None and ledger.point is None:
                raise LoaError(remedy)
            ledger.note(remedy)
            stopped_by = stopped_by or StoppedBy.MISSING_BOUND
        return journal.result(stopped_by), ledger.point

    def _journal(self, points: Points | None) -> Journal:
        return Journal(self.model, points, self.options, self.clock)


def _reason(stop: BaseException) -> StoppedBy:
    return stop.reason if isinstance(stop, Stop) else StoppedBy.INTERRUPT


def _crew(options: Options) -> Crew:
    if options.workers == 1 and options.executor is None:
        return Crew()
    from loa.parallel.crew import Workers

    return Workers(options.workers, options.executor)


def _local_solver(options: Options) -> Callable[[Problem, Clock], LocalSolver]:
    if options.ipopt is None:
        return Ipopt
    from loa.backends.ipopt_executable import find_executable

    return find_executable(options.ipopt)
