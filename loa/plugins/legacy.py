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
from pyomo.contrib.solver.common.util import NoDualsError, NoReducedCostsError, get_objective
from pyomo.core.base.label import NumericLabeler
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import (
    OptSolver,
    Solution,
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
)
from pyomo.opt import TerminationCondition as Legacy

from loa.errors import LoaError
from loa.plugins.common.spellings import plain, respell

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
_IGNORED = (
    "export_defined_variables",
    "file_determinism",
    "io_options",
    "keepfiles",
    "report_timing",
    "skip_trivial_constraints",
    "solnfile",
    "solver_io",
    "suffixes",
    "warmstart",
)


class _LegacyInterface(LegacySolverWrapper):
    def __new__(cls, **keywords: Any) -> Any:
        if cls.name == "loa" and keywords.get("executable"):  # as in --solver-executable
            return SolverFactory("asl:loa", **keywords)
        return super().__new__(cls)

    def __init__(self, **keywords: Any) -> None:
        keywords.pop("solver_io", None)
        if "options" in keywords:
            keywords["options"] = _as_dict(keywords["options"])
        super().__init__(**keywords)

    def set_options(self, options: Any) -> None:
        """How `pyomo solve` passes both `--solver-options` and a configuration file's."""
        for name, value in _as_dict(options).items():
            if value is not None:
                self.options[name] = value

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        logfile: str | None = None,
        load_solutions: bool = True,
        timelimit: float | None = None,
        options: Any = None,
        options_string: str = "",
        **keywords: Any,
    ) -> SolverResults:
        for name in _IGNORED:
            keywords.pop(name, None)
        settings = {name: keywords.pop(name) for name in list(keywords) if name in self.config}
        layers = settings.get("solver_options"), options, options_string, keywords
        settings["solver_options"] = respell(self.NAMES, *map(_as_dict, layers))
        if timelimit is not None:
            settings["time_limit"] = timelimit
        settings.setdefault("raise_exception_on_nonoptimal_result", False)
        with ExitStack() as stack:
            logs = [stack.enter_context(open(logfile, "w", encoding="utf-8"))] if logfile else []
            solve = super(LegacySolverWrapper, self).solve
            results = solve(model, tee=[bool(tee), *logs], load_solutions=False, **settings)

        legacy = _legacy_results(model, results)
        # `pyomo solve` writes its results file from this record. A block has none.
        record = getattr(model, "solutions", None)
        is_recorded = load_solutions and isinstance(record, ModelSolutions)
        if is_recorded:
            model.solutions.clear(clear_symbol_maps=False)
        if not results.solution_loader.get_number_of_solutions():
            return legacy
        solution, symbols = _legacy_solution(model, results)
        if load_solutions:
            results.solution_loader.load_solution()
        if is_recorded:
            model.solutions.add_symbol_map(symbols)
            model.solutions.add_solution(solution, id(symbols))
        # After a time limit, GDPopt takes a result that holds no solution for infeasible.
        if not load_solutions or results.termination_condition == Ending.maxTimeLimit:
            legacy.solution.insert(solution)
            legacy._smap = symbols
            if hasattr(model, "load_solution"):  # a block of pyomo.kernel looks for it here
                legacy.solution(0).symbol_map = symbols
        return legacy


def with_legacy_interface(solver: type) -> type:
    return type(f"Legacy{solver.__name__}", (_LegacyInterface, solver), {})


def _as_dict(options: Any) -> dict[str, Any]:
    if isinstance(options, str):
        try:
            return OptSolver._options_string_to_dict(options)
        except ValueError:
            raise LoaError(
                f"Cannot read the options {options!r}. Write them as 'key=value key=value'."
            ) from None
    return plain(options)


def _legacy_results(model: Any, results: Results) -> SolverResults:
    best, bound = results.incumbent_objective, results.objective_bound
    unproved = SolverStatus.warning, Legacy.other
    if results.solution_status.name == "feasible":
        unproved = SolverStatus.ok, Legacy.feasible
    status, ending = _ENDINGS.get(results.termination_condition, unproved)
    if ending == Legacy.optimal and results.extra_info.value().get("is_local"):
        ending = Legacy.locallyOptimal

    legacy = SolverResults()
    legacy.solver.name = results.solver_name
    legacy.solver.status = status
    legacy.solver.termination_condition = ending
    legacy.solver.message = results.extra_info.value().get("message", str(ending))
    legacy.solver.termination_message = legacy.solver.message
    legacy.solver.time = legacy.solver.wallclock_time = results.timing_info.wall_time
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


def _legacy_solution(model: Any, results: Results) -> tuple[Solution, SymbolMap]:
    """The point in the form that `model.solutions` takes."""
    loader, symbols, solution = results.solution_loader, SymbolMap(), Solution()
    solution.status = SolutionStatus[results.solution_status.name]
    if None not in (results.incumbent_objective, results.objective_bound):
        solution.gap = abs(results.incumbent_objective - results.objective_bound)
    wanted = dict(active_import_suffix_generator(model))
    labels = NumericLabeler("s")
    for var, value in loader.get_vars().items():
        solution.variable[symbols.getSymbol(var, labels)] = {"Value": value}
    with suppress(NoReducedCostsError):
        for var, cost in loader.get_reduced_costs().items() if "rc" in wanted else ():
            solution.variable[symbols.getSymbol(var, labels)]["Rc"] = cost
    with suppress(NoDualsError):
        for row, dual in loader.get_duals().items() if "dual" in wanted else ():
            solution.constraint[symbols.getSymbol(row, labels)] = {"Dual": dual}
    return solution, symbols
