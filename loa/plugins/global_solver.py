"""`SolverFactory("loa")`."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from typing import Any

import pyomo.core as pyo
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.contrib.solver.common.results import TerminationCondition as Ending

import loa
from loa.plugins.solution import StoredSolution, hand_over, start_results
from loa.result import Status, StoppedBy
from loa.version import __version__

_PROOFS = {
    Status.OPTIMAL: Ending.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: Ending.provenInfeasible,
    Status.UNBOUNDED: Ending.unbounded,
}
_LIMITS = {StoppedBy.TIME_LIMIT: Ending.maxTimeLimit, StoppedBy.INTERRUPT: Ending.interrupted}
# Pyomo's common settings, and loa's name for each.
_SETTINGS = {
    "time_limit": "time_limit",
    "rel_gap": "gap",
    "abs_gap": "abs_gap",
    "threads": "workers",
}


class Loa(SolverBase):
    """`loa.solve` as a Pyomo solver. `solver_options` takes any of its options."""

    CONFIG = BranchAndBoundConfig()

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d+", __version__)[:3]))

    def solve(self, model: Any, **keywords: Any) -> Results:
        config = self.config(value=keywords, preserve_implicit=True)
        results = start_results(self, config)
        log = redirect_stdout(_Fanout(config.tee)) if config.tee else nullcontext()
        with log, _values_restored(model) as before:
            result = loa.solve(model, **_options(config))
            point = ComponentMap(
                (var, var.value)
                for var, old in before
                if var.value != old or var.name in result.values
            )

        has_point = result.objective is not None
        results.solution_loader = StoredSolution(model, point if has_point else None)
        results.termination_condition = _PROOFS.get(
            result.status, _LIMITS.get(result.stopped_by, Ending.unknown)
        )
        if result.status == Status.OPTIMAL:
            results.solution_status = SolutionStatus.optimal
        elif has_point:
            results.solution_status = SolutionStatus.feasible
        results.incumbent_objective = result.objective
        results.objective_bound = result.bound
        results.extra_info.message = f"{result.status}, stopped by {result.stopped_by}"
        results.extra_info.result = result
        return hand_over(results)


def _options(config: Any) -> dict[str, Any]:
    common = {ours: config[name] for name, ours in _SETTINGS.items() if config[name] is not None}
    if common.get("workers") == 0:  # Pyomo's way of leaving the choice to the solver
        del common["workers"]
    return {"tee": bool(config.tee)} | config.solver_options.value() | common


@contextmanager
def _values_restored(model: Any) -> Iterator[list[tuple[Any, Any]]]:
    """`loa.solve` always loads its point, whereas Pyomo leaves that choice to the caller."""
    from pyomo.gdp import Disjunct

    variables = model.model().component_data_objects(
        (pyo.Var, pyo.BooleanVar), descend_into=(pyo.Block, Disjunct)
    )
    before = [(var, var.value) for var in variables if not var.fixed]
    try:
        yield before
    finally:
        for var, value in before:
            if var.value != value:
                var.set_value(value, skip_validation=True)


class _Fanout(io.TextIOBase):
    def __init__(self, streams: list[Any]) -> None:
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            stream.write(text)
            if text.endswith("\n"):
                stream.flush()
        return len(text)
