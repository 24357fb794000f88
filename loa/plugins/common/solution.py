"""What the Pyomo solvers share: holding a solution, and handing it over as Pyomo's own do."""

import datetime
import time
from collections.abc import Iterable, Mapping
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import (
    NoDualsError,
    NoFeasibleSolutionError,
    NoOptimalSolutionError,
    NoReducedCostsError,
    NoSolutionError,
)
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.suffix import import_suffix_generator
from pyomo.core.staleflag import StaleFlagManager


class StoredSolution(SolutionLoader):
    """A point, or None, with multipliers if the solver has them."""

    def __init__(
        self,
        model: Any,
        point: Mapping[Any, Any] | None,
        duals: dict[Any, float] | None = None,
        reduced_costs: Mapping[Any, float] | None = None,
    ) -> None:
        self._pyomo_model = model
        self._point = point
        self._duals = duals
        self._reduced_costs = reduced_costs

    def get_number_of_solutions(self) -> int:
        return int(self._point is not None)

    def get_vars(self, vars_to_load: Iterable[Any] | None = None) -> Any:
        if self._point is None:
            raise NoSolutionError()
        if vars_to_load is None:
            return ComponentMap(self._point.items())
        # A variable that no constraint uses keeps its value.
        return ComponentMap((var, self._point.get(var, var.value)) for var in vars_to_load)

    def get_duals(self, cons_to_load: Iterable[Any] | None = None) -> dict[Any, float]:
        if self._duals is None:
            raise NoDualsError()
        wanted = self._duals if cons_to_load is None else cons_to_load
        return {constraint: self._duals[constraint] for constraint in wanted}

    def get_reduced_costs(self, vars_to_load: Iterable[Any] | None = None) -> Any:
        if self._reduced_costs is None:
            raise NoReducedCostsError()
        wanted = self._reduced_costs if vars_to_load is None else vars_to_load
        return ComponentMap((var, self._reduced_costs[var]) for var in wanted)

    def load_import_suffixes(self) -> None:
        # GDPopt declares `dual` whatever the solver, so having none must not be an error.
        if isinstance(self._pyomo_model, IBlock):  # Pyomo's own search fails on pyomo.kernel
            suffixes = {s.storage_key: s for s in import_suffix_generator(self._pyomo_model)}
            for suffix in suffixes.values():
                suffix.clear()
        else:
            suffixes = self._collect_and_clear_import_suffixes()
        for name, values in (("dual", self._duals), ("rc", self._reduced_costs)):
            if name in suffixes and values is not None:
                suffixes[name].update(values)


def start_results(solver: Any, config: Any) -> Results:
    results = Results()
    results.solver_name = solver.name
    results.solver_version = solver.version()
    results.solver_config = config
    results.solver_log = ""
    results.timing_info.start_timestamp = datetime.datetime.now(datetime.UTC)
    return results


def hand_over(results: Results) -> Results:
    """Raise or load, as the configuration asks."""
    config, timing = results.solver_config, results.timing_info
    timing.wall_time = max(time.time() - timing.start_timestamp.timestamp(), 0.0)
    StaleFlagManager.mark_all_as_stale()  # only what is loaded from here on counts as fresh
    is_optimal = results.solution_status == SolutionStatus.optimal
    if config.raise_exception_on_nonoptimal_result and not is_optimal:
        raise NoOptimalSolutionError()
    if config.load_solutions:
        if not results.solution_loader.get_number_of_solutions():
            raise NoFeasibleSolutionError()
        results.solution_loader.load_solution()
    return results
