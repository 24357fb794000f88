"""`SolverFactory("loa_highs")`: HiGHS for GDPopt's master problems.

Under GDPopt, Pyomo's `highs` raises in two ordinary cases: when the master problem becomes
infeasible, which is how the search ends, and when a MILP has no duals to fill GDPopt's suffix.
"""

from typing import Any

from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.results import Results, TerminationCondition

from loa.plugins.solution import StoredSolution, hand_over, start_results


class Highs(SolverBase):
    """Pyomo's own HiGHS interface, without duals."""

    CONFIG = BranchAndBoundConfig()

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return _pyomo_highs().version()

    def solve(self, model: Any, **keywords: Any) -> Results:
        config = self.config(value=keywords, preserve_implicit=True)
        results = start_results(self, config)
        passive = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
        settings = config.value() | passive
        inner = _pyomo_highs().solve(model, **settings)
        if inner.termination_condition == TerminationCondition.infeasibleOrUnbounded:
            # GDPopt must know which, and only HiGHS's presolve cannot tell.
            settings["solver_options"] |= {"presolve": "off"}
            inner = _pyomo_highs().solve(model, **settings)
        for name in (
            "termination_condition",
            "solution_status",
            "incumbent_objective",
            "objective_bound",
        ):
            results[name] = inner[name]
        has_point = inner.solution_status.name in ("optimal", "feasible")
        point = inner.solution_loader.get_vars() if has_point else None
        results.solution_loader = StoredSolution(model, point)
        return hand_over(results)


def _pyomo_highs() -> Any:
    from pyomo.contrib.solver.solvers import highs

    return highs.Highs()
