"""`SolverFactory("loa_ipopt")`: CasADi's in-process Ipopt as a Pyomo solver, with duals."""

import math
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.contrib.solver.common.results import TerminationCondition as Ending

from loa.errors import LoaError
from loa.plugins.solution import StoredSolution, hand_over, start_results

_ENDINGS = {
    "Solve_Succeeded": Ending.convergenceCriteriaSatisfied,
    "Solved_To_Acceptable_Level": Ending.convergenceCriteriaSatisfied,
    "Feasible_Point_Found": Ending.convergenceCriteriaSatisfied,
    "Infeasible_Problem_Detected": Ending.locallyInfeasible,
    "Maximum_Iterations_Exceeded": Ending.iterationLimit,
    "Maximum_CpuTime_Exceeded": Ending.maxTimeLimit,
    "Maximum_WallTime_Exceeded": Ending.maxTimeLimit,
}
_TOLERANCE = 1e-6
_WIDENING = 1e-8  # turns redundant equalities, which Ipopt refuses, into ranges


class LocalIpopt(SolverBase):
    """A local solver: it gives no bound, and its "infeasible" is no proof.

    `solver_options` are Ipopt's own. A dual is the objective's slope in the constraint's bound.
    """

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        """CasADi's version, which does not tell that of the Ipopt inside it."""
        from loa.backends.ipopt import casadi

        return tuple(int(part) for part in casadi().__version__.split(".") if part.isdigit())

    def solve(self, model: Any, **keywords: Any) -> Results:
        from loa.plugins.symbolic import SymbolicNlp

        config = self.config(value=keywords, preserve_implicit=True)
        results = start_results(self, config)
        results.extra_info.is_local = True
        nlp = SymbolicNlp(model)
        status, answer = _run_ipopt(nlp, config)
        results.extra_info.message = status
        results.termination_condition = _ENDINGS.get(status, Ending.error)
        results.solution_loader = StoredSolution(model, None)
        if results.termination_condition == Ending.convergenceCriteriaSatisfied:
            results.solution_status = SolutionStatus.optimal
        elif answer and _is_feasible(nlp, answer):
            results.solution_status = SolutionStatus.feasible
        elif results.termination_condition in (Ending.iterationLimit, Ending.maxTimeLimit):
            # Callers such as GDPopt look at the last iterate, as Ipopt's executable returns it.
            results.solution_status = SolutionStatus.infeasible
        else:
            return hand_over(results)

        def slopes(items: list[Any], multipliers: list[float]) -> Any:
            return zip(items, (-nlp.sense * value for value in multipliers), strict=True)

        if results.solution_status != SolutionStatus.infeasible:
            results.incumbent_objective = nlp.sense * answer["f"][0]
        results.solution_loader = StoredSolution(
            model,
            ComponentMap(zip(nlp.variables, answer["x"], strict=True)),
            dict.fromkeys(nlp.constant_rows, 0.0) | dict(slopes(nlp.rows, answer["lam_g"])),
            ComponentMap(slopes(nlp.variables, answer["lam_x"])),
        )
        return hand_over(results)


def _run_ipopt(nlp: Any, config: Any) -> tuple[str, dict[str, list[float]]]:
    """Ipopt's status and CasADi's output vectors."""
    from loa.backends.ipopt import casadi

    if nlp.is_contradictory:
        return "Infeasible_Problem_Detected", {}
    if not nlp.variables:
        return "Solve_Succeeded", {"f": [float(nlp.cost)], "x": [], "lam_g": [], "lam_x": []}
    # Without relaxed bounds Ipopt stays where powers and logarithms are defined.
    ipopt = {"sb": "yes", "print_level": 5 if config.tee else 0, "bound_relax_factor": 0.0}
    if config.time_limit is not None:
        ipopt["max_wall_time"] = max(config.time_limit, 1e-3)
    quiet = {"print_time": False, "show_eval_warnings": False, "inputs_check": False}
    try:
        options = quiet | {"calc_lam_p": False, "ipopt": ipopt | config.solver_options.value()}
        solver = casadi().nlpsol("loa_ipopt", "ipopt", nlp.functions(), options)
    except RuntimeError as error:
        reason = str(error).strip().splitlines()[-1].rpartition(".cpp:")[2].partition(": ")[2]
        raise LoaError(f"Ipopt refused its options. {reason}") from error
    for widening in (0.0, _WIDENING):
        answer = solver(
            x0=[var.value or 0.0 for var in nlp.variables],
            lbx=nlp.lower,
            ubx=nlp.upper,
            lbg=[bound - widening for bound in nlp.row_lower],
            ubg=[bound + widening for bound in nlp.row_upper],
        )
        status = solver.stats()["return_status"]
        if status == "NonIpopt_Exception_Thrown":  # how CasADi reports the Ctrl-C it swallowed
            raise KeyboardInterrupt
        if status != "Not_Enough_Degrees_Of_Freedom":
            break
    # After a failure at the start, CasADi's outputs are zeros and not the functions' values.
    f, g = solver.oracle()(answer["x"], [])
    return status, {name: vector.elements() for name, vector in (answer | {"f": f, "g": g}).items()}


def _is_feasible(nlp: Any, answer: dict[str, list[float]]) -> bool:
    lower, upper = nlp.lower + nlp.row_lower, nlp.upper + nlp.row_upper
    return math.isfinite(answer["f"][0]) and all(
        low - _TOLERANCE <= value <= high + _TOLERANCE
        for low, value, high in zip(lower, answer["x"] + answer["g"], upper, strict=True)
    )
