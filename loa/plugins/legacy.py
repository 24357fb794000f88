"""The interface of `pyomo.environ.SolverFactory`, on top of a solver of the newer kind.

Pyomo's generated wrapper raises on an infeasible model, refuses a solver's own keywords, and keeps
one call's options for the next. Callers such as GDPopt expect none of that.
"""

import math
from contextlib import ExitStack, suppress
from typing import Any

import pyomo.core as pyo
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.results import Results
from pyomo.contrib.solver.common.results import TerminationCondition as Ending
from pyomo.contrib.solver.common.util import NoDualsError, get_objective
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Legacy

_ENDINGS = {
    Ending.convergenceCriteriaSatisfied: (SolverStatus.ok, Legacy.optimal),
    Ending.provenInfeasible: (SolverStatus.warning, Legacy.infeasible),
    Ending.locallyInfeasible: (SolverStatus.warning, Legacy.infeasible),
    Ending.unbounded: (SolverStatus.warning, Legacy.unbounded),
    Ending.infeasibleOrUnbounded: (SolverStatus.warning, Legacy.infeasibleOrUnbounded),
    Ending.maxTimeLimit: (SolverStatus.aborted, Legacy.maxTimeLimit),
    Ending.iterationLimit: (SolverStatus.warning, Legacy.maxIterations),
    Ending.interrupted: (SolverStatus.aborted, Legacy.userInterrupt),
}
# These concern files that a solver in the same process never writes.
_IGNORED = ("keepfiles", "report_timing", "solnfile", "solver_io", "suffixes", "warmstart")


class _LegacyInterface(LegacySolverWrapper):
    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        logfile: str | None = None,
        load_solutions: bool = True,
        timelimit: float | None = None,
        options: dict[str, Any] | None = None,
        **keywords: Any,
    ) -> SolverResults:
        for name in _IGNORED:
            keywords.pop(name, None)
        settings = {name: keywords.pop(name) for name in list(keywords) if name in self.config}
        settings["solver_options"] = (
            self.options.value()
            | settings.get("solver_options", {})
            | dict(options or {})
            | keywords
        )
        if timelimit is not None:
            settings["time_limit"] = timelimit
        settings.setdefault("raise_exception_on_nonoptimal_result", False)
        with ExitStack() as stack:
            logs = [stack.enter_context(open(logfile, "w", encoding="utf-8"))] if logfile else []
            solve = super(LegacySolverWrapper, self).solve
            results = solve(model, tee=[bool(tee), *logs], load_solutions=False, **settings)

        legacy = _legacy_results(model, results)
        if results.solution_loader.get_number_of_solutions():
            if load_solutions:
                results.solution_loader.load_solution()
            # After a time limit, GDPopt takes a result that holds no solution for infeasible.
            if not load_solutions or results.termination_condition == Ending.maxTimeLimit:
                _keep_solution(model, results, legacy)
        return legacy


def with_legacy_interface(solver: type) -> type:
    return type(f"Legacy{solver.__name__}", (_LegacyInterface, solver), {})


def _legacy_results(model: Any, results: Results) -> SolverResults:
    best, bound = results.incumbent_objective, results.objective_bound
    unproved = (
        (SolverStatus.warning, Legacy.other) if best is None else (SolverStatus.ok, Legacy.feasible)
    )
    status, ending = _ENDINGS.get(results.termination_condition, unproved)
    if ending == Legacy.optimal and results.extra_info.value().get("is_local"):
        ending = Legacy.locallyOptimal

    legacy = SolverResults()
    legacy.solver.name = results.solver_name
    legacy.solver.status = status
    legacy.solver.termination_condition = ending
    legacy.solver.message = results.extra_info.value().get("message", str(ending))
    legacy.solver.wallclock_time = results.timing_info.wall_time
    objective = get_objective(model)
    sense = pyo.minimize if objective is None else objective.sense
    bounds = (
        -sense * math.inf if bound is None else bound,
        sense * math.inf if best is None else best,
    )
    legacy.problem.name = model.name
    legacy.problem.sense = sense
    legacy.problem.lower_bound, legacy.problem.upper_bound = bounds[:: int(sense)]
    return legacy


def _keep_solution(model: Any, results: Results, legacy: SolverResults) -> None:
    """Store the point where `model.solutions.load_from` looks for it."""
    symbols, solution = SymbolMap(), Solution()
    solution.status = SolutionStatus[results.solution_status.name]
    for number, (var, value) in enumerate(results.solution_loader.get_vars().items()):
        symbols.addSymbol(var, f"x{number}")
        solution.variable[f"x{number}"] = {"Value": value}
    if isinstance(model.component("dual"), pyo.Suffix):
        with suppress(NoDualsError):
            for number, (row, dual) in enumerate(results.solution_loader.get_duals().items()):
                symbols.addSymbol(row, f"c{number}")
                solution.constraint[f"c{number}"] = {"Dual": dual}
    legacy.solution.insert(solution)
    legacy._smap = symbols
