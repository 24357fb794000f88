"""`SolverFactory("loa_highs")`: HiGHS for GDPopt's master problems.

Under GDPopt, Pyomo's `highs` raises in two ordinary cases: when the master problem becomes
infeasible, which is how the search ends, and when a MILP has no duals to fill GDPopt's suffix.
"""

from typing import Any, ClassVar

from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.results import Results, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs as PyomoHighs

from loa.errors import LoaError
from loa.plugins.common.settings import Plugin
from loa.plugins.common.solution import StoredSolution, hand_over, start_results
from loa.plugins.common.transcript import Transcript


class Highs(Plugin):
    """Pyomo's own HiGHS interface, without duals."""

    CONFIG = BranchAndBoundConfig()
    NAMES: ClassVar = {
        "time_limit": "time_limit",
        "rel_gap": "mip_rel_gap",
        "abs_gap": "mip_abs_gap",
        "threads": "threads",
    }

    def version(self) -> tuple[int, ...]:
        return PyomoHighs().version()

    def solve(self, model: Any, **keywords: Any) -> Results:
        config, options = self._configure(keywords)
        results = start_results(self, config)
        log = Transcript(config.tee)
        inner = _LoggedHighs(log, options).solve(model)
        if inner.termination_condition == TerminationCondition.infeasibleOrUnbounded:
            # GDPopt must know which, and only HiGHS's presolve cannot tell.
            inner = _LoggedHighs(log, options | {"presolve": "off"}).solve(model)
        for name in (
            "termination_condition",
            "solution_status",
            "incumbent_objective",
            "objective_bound",
            "solver_log",
        ):
            results[name] = inner[name]
        has_point = inner.solution_status.name in ("optimal", "feasible")
        point = inner.solution_loader.get_vars() if has_point else None
        results.solution_loader = StoredSolution(model, point)
        return hand_over(results)


class _LoggedHighs(PyomoHighs):
    """Logs through a callback. The parent swaps standard output, which all threads share."""

    def __init__(self, log: Transcript, options: dict[str, Any]) -> None:
        super().__init__(load_solutions=False, raise_exception_on_nonoptimal_result=False)
        self._log, self._options = log, options

    def set_instance(self, model: Any) -> None:
        import highspy

        log, highs = self._log, highspy.Highs()
        highs.setOptionValue("log_to_console", False)
        highs.cbLogging.subscribe(lambda event: log.write(event.message))
        self._model, self._solver_model = model, highs
        self.add_block(model)
        if self._objective is None:
            self.set_objective(None)

    def _solve(self) -> Results:
        import highspy

        highs = self._solver_model
        for name, value in self._options.items():
            if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise LoaError(
                    f"HiGHS refused the option {name}={value!r}. See HiGHS's list of options."
                )
        highs.HandleKeyboardInterrupt = True
        # HiGHS refuses to run on another number of threads than its last run had.
        highs.resetGlobalScheduler(True)
        try:
            highs.run()
        finally:
            highs.resetGlobalScheduler(True)
        return self._postsolve(self._log)
