"""`loa.solve`: from a Pyomo model to a result."""

import math
from dataclasses import fields, replace
from functools import cache, partial
from typing import Any

import numpy as np

from loa.backends.highs import release_threads
from loa.backends.ipopt import Ipopt
from loa.clock import Clock, Stop
from loa.options import INNER_METHODS, Options
from loa.problem.blame import missing_bound
from loa.problem.linear import ONE
from loa.problem.points import Points
from loa.problem.problem import Problem
from loa.problem.reader import is_maximised, read_model
from loa.problem.rows import Floats
from loa.relaxations.hull import Hull, build_hull
from loa.result import Iteration, Result, Status, StoppedBy
from loa.search.ledger import Ledger, Step
from loa.search.methods import search
from loa.search.named_solver import open_solver
from loa.search.outer import integer_cut
from loa.search.run import Crew, NeedsBound, Run
from loa.version import __version__


def solve(model: Any, **options: Any) -> Result:
    """Find the global optimum of a Pyomo model and prove it.

    The best point is written into the model's variables, and nothing else in the model changes.
    The options are the fields of `loa.options.Options`, such as `gap`, `time_limit` and `tee`.
    """
    chosen = Options.from_keywords(options)
    clock = Clock(chosen.time_limit)
    crew = _crew(chosen)
    with np.errstate(all="ignore"), clock.catching_interrupts():
        try:
            result = _Solve(model, chosen, clock, crew).result()
        finally:
            crew.close()
            release_threads()
        if result.objective is not None:
            result.load()
    return result


class _Solve:
    points: Points

    def __init__(self, model: Any, options: Options, clock: Clock, crew: Crew) -> None:
        self.model, self.options, self.clock, self.crew = model, options, clock, crew
        self.local_solver = _local_solver(options)
        if options.inner not in INNER_METHODS:
            open_solver(options.inner)
        self.show = None
        if options.tee:
            from loa.report.log import LiveTable

            self.show = LiveTable()

    def result(self) -> Result:
        options = self.options
        try:
            self.points = Points(read_model(self.model, self.clock))
            compact = options.tighten and options.method in ("auto", "branch")
            hull = build_hull(self.points.reading.gdp, self.clock, options.tighten, compact)
        except (Stop, KeyboardInterrupt) as stop:
            return self._summary(self._ledger(), [], _reason(stop))
        best, point = self._best_of(hull, hull and hull.problem, self.points.initial())
        if options.alternatives is None:
            return best
        ranked, problem = [best], hull and hull.problem
        while ranked[-1].status == Status.OPTIMAL and len(ranked) < options.alternatives:
            assert problem is not None and point is not None
            choices = self.points.choices()
            problem = problem.with_rows(integer_cut(choices, np.round(point[choices])))
            rival, point = self._best_of(hull, problem)
            ranked.append(rival)
        found = [result for result in ranked if result.objective is not None]
        found.sort(key=lambda result: self.sign * (result.objective or 0.0))
        ending = ranked[-1].stopped_by
        return replace(
            best, alternatives=tuple(found), stopped_by=ending, seconds=self.clock.elapsed
        )

    def _best_of(
        self, hull: Hull | None, problem: Problem | None, given: Floats | None = None
    ) -> tuple[Result, Floats | None]:
        ledger, history = self._ledger(), list[Iteration]()
        ledger.listener = partial(self._record, ledger, history)
        if hull is None or problem is None:
            ledger.prove(-math.inf if self.options.approximate else math.inf)
            return self._summary(ledger, history, None), None
        hint = None if given is None else np.where(hull.source == ONE, np.nan, given[hull.source])
        run = Run(self.options, self.clock, ledger, self.local_solver, hint, self.crew)
        self.crew.serve(run)
        reason = None
        try:
            search(problem, run)
            if run.endless and not ledger.closed:
                raise NeedsBound(run.endless)
        except (Stop, KeyboardInterrupt) as stop:
            reason = _reason(stop)
        except NeedsBound as need:
            columns = hull.source[need.columns].tolist()
            raise missing_bound(self.points.reading, problem, columns) from None
        if not history or history[-1].bound != self._proved(ledger):
            self._record(ledger, history, Step("end"))
        return self._summary(ledger, history, reason), ledger.point

    def _ledger(self) -> Ledger:
        return Ledger(lambda x: self.points.objective(x), self.options.gap, self.options.abs_gap)

    @property
    def sign(self) -> float:
        maximise = (
            self.points.reading.maximise if hasattr(self, "points") else is_maximised(self.model)
        )
        return -1.0 if maximise else 1.0

    def _proved(self, ledger: Ledger) -> float:
        """The bound in the model's own sense."""
        if ledger.unbounded:
            return -math.inf * self.sign
        return (
            self.sign * (ledger.bound if ledger.crossed else min(ledger.bound, ledger.value)) + 0.0
        )

    def _record(self, ledger: Ledger, history: list[Iteration], step: Step) -> None:
        def own(value: float | None) -> float | None:
            return None if value is None or not math.isfinite(value) else self.sign * value

        shown = ledger.point if step.design is None else step.design
        structure = () if shown is None else self.points.structure(shown)
        if step.name == "inner" and history:
            structure = next((h.structure for h in reversed(history) if h.step == "master"), ())
        masters = (h.glb for h in reversed(history) if h.step == "master")
        glb = next(masters, own(ledger.bound)) if step.glb is None else own(step.glb)
        iteration = Iteration(
            seconds=self.clock.elapsed,
            step=step.name,
            bound=self._proved(ledger),
            glb=glb,
            gub=own(ledger.value),
            llb=own(step.llb),
            lub=own(step.lub),
            structure=structure,
            nodes=ledger.nodes,
        )
        history.append(iteration)
        if self.show is not None:
            self.show(iteration)

    def _summary(
        self, ledger: Ledger, history: list[Iteration], reason: StoppedBy | None
    ) -> Result:
        point = ledger.point
        if ledger.unbounded:
            status = Status.UNBOUNDED
        elif ledger.closed and not ledger.crossed:
            status = Status.INFEASIBLE if point is None else Status.OPTIMAL
        else:
            status = Status.UNKNOWN if point is None else Status.FEASIBLE
        if status not in (Status.FEASIBLE, Status.UNKNOWN):
            reason = StoppedBy.GAP
        elif reason is None:
            limited = self.options.approximate or (
                self.options.method == "classic" or self.options.inner not in INNER_METHODS[:3]
            )
            reason = StoppedBy.METHOD if limited and not ledger.crossed else StoppedBy.NUMERICS
        settings = {f.name: getattr(self.options, f.name) for f in fields(self.options)}
        result = Result(
            status=status,
            stopped_by=reason,
            objective=None,
            bound=self._proved(ledger),
            gap=ledger.relative_gap,
            history=tuple(history),
            maximise=self.sign < 0,
            seconds=self.clock.elapsed,
            nodes=ledger.nodes,
            options={name: _plain(value) for name, value in settings.items()},
            versions=_versions(),
            model=self.model,
        )
        if point is None:
            return result
        return replace(
            result,
            objective=self.sign * ledger.value + 0.0,
            structure=self.points.structure(point),
            values=self.points.values(point),
            _load=partial(self.points.load, point),
        )


def _reason(stop: BaseException) -> StoppedBy:
    return stop.reason if isinstance(stop, Stop) else StoppedBy.INTERRUPT


def _crew(options: Options) -> Crew:
    if options.workers == 1 and options.executor is None:
        return Crew()
    from loa.parallel.crew import Workers

    return Workers(options.workers, options.executor)


def _local_solver(options: Options) -> Any:
    if options.ipopt is None:
        return Ipopt
    from loa.backends.ipopt_executable import find_executable

    return find_executable(options.ipopt)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return ",".join(value)
    return value if value is None or isinstance(value, bool | int | float | str) else str(value)


@cache
def _versions() -> dict[str, str]:
    import casadi
    import highspy
    import pyomo.version

    return {
        "loa": __version__,
        "pyomo": pyomo.version.version,
        "highs": highspy.Highs().version(),
        "casadi": casadi.__version__,  # which fixes the version of Ipopt
    }
