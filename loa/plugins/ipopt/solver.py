"""`SolverFactory("loa_ipopt")`: CasADi's in-process Ipopt as a Pyomo solver, with duals."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.contrib.solver.common.results import TerminationCondition as Ending
from pyomo.contrib.solver.solvers.ipopt import Ipopt
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.suffix import import_suffix_generator
from pyomo.repn.plugins.nl_writer import NLWriter

from loa.plugins.common.settings import Plugin
from loa.plugins.common.solution import StoredSolution, hand_over, start_results
from loa.plugins.ipopt.options import has_linear_solver, usable_options

_ENDINGS = {
    "Solve_Succeeded": Ending.convergenceCriteriaSatisfied,
    "Solved_To_Acceptable_Level": Ending.convergenceCriteriaSatisfied,
    "Feasible_Point_Found": Ending.convergenceCriteriaSatisfied,
    "Infeasible_Problem_Detected": Ending.locallyInfeasible,
    "Constants_Infeasible": Ending.provenInfeasible,
    "Diverging_Iterates": Ending.unbounded,
    "Search_Direction_Becomes_Too_Small": Ending.minStepLength,
    "Maximum_Iterations_Exceeded": Ending.iterationLimit,
    "Maximum_CpuTime_Exceeded": Ending.maxTimeLimit,
    "Maximum_WallTime_Exceeded": Ending.maxTimeLimit,
}
_TOLERANCE = 1e-6


class LocalIpopt(Plugin, Ipopt):
    """A local solver: it gives no bound, and its "infeasible" is no proof.

    `solver_options` are Ipopt's own. A dual is the objective's slope in the constraint's bound.
    Callers know by the parent class that it answers as Ipopt does.
    """

    CONFIG = SolverConfig()
    CONFIG.declare("writer_config", NLWriter.CONFIG())
    NAMES: ClassVar = {"time_limit": "max_wall_time"}

    def has_linear_solver(self, linear_solver: str) -> bool:
        return has_linear_solver(linear_solver, self.config.solver_options.value())

    def version(self) -> tuple[int, ...]:
        """CasADi's version, which does not tell that of the Ipopt inside it."""
        from loa.backends.ipopt import casadi

        return tuple(int(part) for part in casadi().__version__.split(".") if part.isdigit())

    def solve(self, model: Any, **keywords: Any) -> Results:
        from loa.plugins.ipopt.nlp import SymbolicNlp
        from loa.plugins.ipopt.run import run_ipopt
        from loa.plugins.ipopt.scaling import Scaling

        config, options = self._configure(keywords)
        options = usable_options(options)
        results = start_results(self, config)
        results.extra_info.is_local = True
        nlp = SymbolicNlp(model)
        scaling = Scaling(model, nlp, options, config.writer_config.scale_model)
        status, answer, results.solver_log = run_ipopt(nlp, scaling, options, config.tee)
        results.extra_info.message = status
        results.termination_condition = _ENDINGS.get(status, Ending.error)
        results.solution_loader = StoredSolution(model, None)
        if results.termination_condition == Ending.convergenceCriteriaSatisfied:
            results.solution_status = SolutionStatus.optimal
        elif results.termination_condition == Ending.unbounded:
            return hand_over(results)  # so far out, rounding lets a broken row pass for met
        elif answer and _is_feasible(nlp, answer):
            results.solution_status = SolutionStatus.feasible
        elif results.termination_condition in (Ending.iterationLimit, Ending.maxTimeLimit):
            # Callers such as GDPopt look at the last iterate, as Ipopt's executable returns it.
            results.solution_status = SolutionStatus.infeasible
        else:
            return hand_over(results)

        def slopes(items: list[Any], multipliers: list[float]) -> Any:
            return zip(items, (-nlp.sense * value for value in multipliers), strict=True)

        if results.solution_status != SolutionStatus.infeasible and nlp.objective is not None:
            results.incumbent_objective = nlp.sense * answer["f"][0]
        results.solution_loader = _WithBoundMultipliers(
            nlp.sense,
            model,
            ComponentMap(zip(nlp.variables, answer["x"], strict=True)),
            dict.fromkeys(nlp.constant_rows, 0.0) | dict(slopes(nlp.rows, answer["lam_g"])),
            ComponentMap(slopes(nlp.variables, answer["lam_x"])),
        )
        return hand_over(results)


class _WithBoundMultipliers(StoredSolution):
    """Also fills the two suffixes in which Ipopt's executable gives the reduced costs."""

    def __init__(self, sense: int, *parts: Any) -> None:
        super().__init__(*parts)
        self._sense = sense

    def load_import_suffixes(self) -> None:
        super().load_import_suffixes()
        suffixes = dict(_import_suffixes(self._pyomo_model))
        for var, slope in self.get_reduced_costs().items():
            # A lower bound that holds a variable makes a minimum larger, and a maximum smaller.
            is_lower = self._sense * slope > 0
            if "ipopt_zL_out" in suffixes and var.has_lb():
                suffixes["ipopt_zL_out"][var] = slope if is_lower else 0.0
            if "ipopt_zU_out" in suffixes and var.has_ub():
                suffixes["ipopt_zU_out"][var] = 0.0 if is_lower else slope


def _import_suffixes(model: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(model, IBlock):
        return ((suffix.storage_key, suffix) for suffix in import_suffix_generator(model))
    return active_import_suffix_generator(model)


def _is_feasible(nlp: Any, answer: dict[str, list[float]]) -> bool:
    lower, upper = nlp.lower + nlp.row_lower, nlp.upper + nlp.row_upper
    return math.isfinite(answer["f"][0]) and all(
        low - _TOLERANCE <= value <= high + _TOLERANCE
        for low, value, high in zip(lower, answer["x"] + answer["g"], upper, strict=True)
    )
