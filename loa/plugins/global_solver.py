"""`SolverFactory("loa")`."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.contrib.solver.common.results import TerminationCondition as Ending
from pyomo.contrib.solver.common.util import get_objective

from loa.pipeline.log import LiveTable, logging_to
from loa.plugins.common.settings import Plugin
from loa.plugins.common.solution import StoredSolution, hand_over, start_results
from loa.plugins.common.spellings import LOA_NAMES
from loa.plugins.common.transcript import Transcript
from loa.result import Result
from loa.status import Status, StoppedBy
from loa.version import __version__

_PROOFS = {
    Status.OPTIMAL: Ending.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: Ending.provenInfeasible,
    Status.UNBOUNDED: Ending.unbounded,
}
_LIMITS = {
    StoppedBy.TIME_LIMIT: Ending.maxTimeLimit,
    # Pyomo has no condition for a work limit, and callers such as GDPopt expect this one.
    StoppedBy.WORK_LIMIT: Ending.maxTimeLimit,
    StoppedBy.INTERRUPT: Ending.interrupted,
}


class Loa(Plugin):
    """`loa.solve` as a Pyomo solver. `solver_options` takes any of its options."""

    CONFIG = BranchAndBoundConfig()
    NAMES = LOA_NAMES

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d+", __version__)[:3]))

    def solve(self, model: Any, **keywords: Any) -> Results:
        config, options = self._configure(keywords)
        results = start_results(self, config)
        options = {"tee": bool(config.tee)} | options
        with _values_restored(model) as before:
            result, results.solver_log = _solve(model, options, config.tee)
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
        if get_objective(model) is not None:
            results.incumbent_objective = result.objective
            results.objective_bound = result.bound
        results.extra_info.message = _message(result)
        results.extra_info.result = result
        return hand_over(results)


def _solve(model: Any, options: dict[str, Any], streams: list[Any]) -> tuple[Result, str]:
    """The result and its log, which Pyomo wants even if nobody watched."""
    from loa.analysis.solve import solve  # so that `import loa` loads no solver

    is_live = options["tee"]
    log: Any = Transcript((streams or [sys.stdout]) if is_live else [])
    with logging_to(log):
        result = solve(model, **options)
    if not is_live:
        table = LiveTable(log)
        for iteration in result.history:
            table(iteration)
    print(_message(result), file=log)
    return result, log.getvalue()


def _message(result: Result) -> str:
    ending = f"{result.status}, stopped by {result.stopped_by}"
    return f"{ending}. {' '.join(result.notes)}" if result.notes else ending


@contextmanager
def _values_restored(model: Any) -> Iterator[list[tuple[Any, Any]]]:
    """`loa.solve` always loads its point, whereas Pyomo leaves that choice to the caller."""
    from loa.reading.by_name import variables_of
    from loa.reading.constructs.kernel_blocks import is_kernel

    variables = variables_of(model if is_kernel(model) else model.model())
    before = [(var, var.value) for var in variables if not var.fixed]
    try:
        yield before
    finally:
        for var, value in before:
            if var.value != value:
                var.set_value(value, skip_validation=True)
