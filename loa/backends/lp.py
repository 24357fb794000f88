"""LPs by HiGHS's simplex method. No verdict is taken on trust: each is rebuilt from the duals."""

import copyreg
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np

from loa.arrays import Floats
from loa.backends import highs as backend
from loa.backends.highs import LinearProgram, ModelStatus
from loa.clock import Clock, idle
from loa.problem.rows import Rows, power_of_two, sums
from loa.tolerances import (
    CANCELLATION,
    DUAL_NOISE,
    FAR,
    LEAST_SCALE,
    LP_DROPPED,
    LP_FEASIBILITY,
    LP_MARGIN,
    LP_TINY,
    OUTWARD,
)

DUAL, PRIMAL = 1, 4
STATUSES = {int(status): status for status in highspy.HighsBasisStatus.__members__.values()}
KNOWN_ENDINGS = (ModelStatus.kOptimal, ModelStatus.kInfeasible, ModelStatus.kObjectiveBound)


@dataclass(frozen=True, eq=False)
class LpSolution:
    """`bound` is proved: inf for an infeasible LP, -inf where HiGHS failed or it is unbounded."""

    bound: float
    x: Floats | None = None
    duals: Floats | None = None
    reduced_costs: Floats | None = None
    dual_bound: float = -math.inf  # what these very duals prove
    unbounded: bool = False  # only HiGHS's word


def _basis_from(columns: bytes, rows: bytes) -> Any:
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status = ([STATUSES[k] for k in part] for part in (columns, rows))
    basis.valid, basis.alien = True, False
    return basis


def _pack_basis(basis: Any) -> tuple[Any, ...]:
    return _basis_from, (bytes(map(int, basis.col_status)), bytes(map(int, basis.row_status)))


copyreg.pickle(highspy.HighsBasis, _pack_basis)  # so that a node takes its basis to a worker


class Simplex:
    """One HiGHS object that serves a series of LPs."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self._highs = backend.new_highs(
            presolve="off",
            solver="simplex",
            simplex_scale_strategy=0,  # the program arrives scaled
            dual_feasibility_tolerance=LP_FEASIBILITY,
            small_matrix_value=LP_DROPPED,
            simplex_dual_edge_weight_strategy=1,  # Devex: exact weights cost more than they save
        )
        self._watching = False
        self._meanwhile: Callable[[], None] = idle

    @contextmanager
    def giving_way(self) -> Iterator[None]:
        """Let other work go on during long LPs. The caller must bear a cutoff that falls."""
        self._meanwhile = self.clock.give_way
        try:
            yield
        finally:
            self._meanwhile = idle

    def _pause(self) -> None:
        self._meanwhile()

    def basis(self) -> Any:
        return self._highs.getBasis()

    def solve(
        self, program: LinearProgram, basis: Any = None, cutoff: float = math.inf
    ) -> LpSolution:
        """Solve from the basis of an LP of the same shape. May stop at a bound of `cutoff`."""
        self._program = program
        magnitude = backend.magnitudes(program.lower, program.upper)
        # A large bound is often a loose one, so it only partly sets the scale.
        scale = np.maximum(np.minimum(magnitude, np.sqrt(100 * magnitude)), program.lower)
        scale = np.maximum(scale, 1e-6 * magnitude * (magnitude > 1e16))
        self._column_scale = power_of_two(scale.clip(LEAST_SCALE, 1e30))
        cost = self._scaled(program.cost)
        row_scale = backend.load(self._highs, program, cost, self._column_scale)
        self._loaded = row_scale is not None
        self._row_scale = np.ones(len(program.rows)) if row_scale is None else row_scale
        if len(program.rows.value) > backend.LARGE_MODEL and not self._watching:
            backend.stop_with_clock(self._highs.cbSimplexInterrupt, self.clock, self._pause)
            self._watching = True
        if basis is not None:
            self._highs.setBasis(basis)
        return self._run(program.cost, DUAL, cutoff)

    def limit_cost(self, cutoff: float) -> None:
        """Add the row `cost x <= cutoff` to the last LP, keeping its basis."""
        program = self._program
        if not self._loaded:
            return
        cost = self._scaled(program.cost)
        index = np.flatnonzero(np.abs(cost) > LP_TINY)
        limit = (cutoff - self._offset) / self._cost_scale
        self._highs.addRow(-np.inf, limit, len(index), index.astype(np.int32), cost[index])
        if self._highs.getNumRow() == len(self._row_scale):  # it refuses a limit below -1e20
            return
        self._row_scale = np.append(self._row_scale, self._cost_scale)
        rows = Rows.stack(program.rows, Rows.below(program.cost, cutoff))
        self._program = replace(program, rows=rows)

    def solve_for(self, cost: Floats) -> LpSolution:
        """Solve the last LP again for another cost."""
        index = np.arange(len(cost), dtype=np.int32)
        self._highs.changeColsCost(len(cost), index, self._scaled(cost))
        return self._run(cost, PRIMAL, math.inf)

    def _scaled(self, cost: Floats) -> Floats:
        fixed = self._program.lower == self._program.upper
        self._offset = float(cost[fixed] @ self._program.lower[fixed])
        scaled = np.where(fixed, 0.0, cost * self._column_scale)
        self._cost_scale = float(np.abs(scaled).max()) or 1.0
        return scaled / self._cost_scale

    def _run(self, cost: Floats, strategy: int, cutoff: float) -> LpSolution:
        if not self._loaded:
            return LpSolution(-math.inf)
        solution = self._attempt(cost, strategy, cutoff)
        for other, tolerance in ((DUAL, 10 * LP_MARGIN), (PRIMAL, 10 * LP_MARGIN)):
            if solution.x is not None or solution.bound >= cutoff or solution.unbounded:
                break
            if other == PRIMAL or self._highs.getModelStatus() not in KNOWN_ENDINGS:
                self._highs.clearSolver()
            solution = self._attempt(cost, other, math.inf, tolerance)
        return solution

    def _attempt(
        self, cost: Floats, strategy: int, cutoff: float, tolerance: float = LP_FEASIBILITY
    ) -> LpSolution:
        highs, rows = self._highs, self._program.rows
        self.clock.check()
        backend.configure(
            highs,
            simplex_strategy=strategy,
            primal_feasibility_tolerance=tolerance,
            objective_bound=(cutoff - self._offset) / self._cost_scale + 1e-7,
            time_limit=highs.getRunTime() + self.clock.left,
            simplex_iteration_limit=1000 + 20 * (len(rows) + len(cost)),
        )
        status = backend.run(highs)
        steps = highs.getInfoValue("simplex_iteration_count")[1] if status in KNOWN_ENDINGS else 100
        self.clock.work += 3e-4 + len(rows.value) * (1e-7 + 7e-9 * steps)
        if status == ModelStatus.kInfeasible:
            return LpSolution(math.inf if self._proved_infeasible() else -math.inf)
        if status in (ModelStatus.kUnbounded, ModelStatus.kUnboundedOrInfeasible):
            return LpSolution(-math.inf, unbounded=True)
        if status not in (ModelStatus.kOptimal, ModelStatus.kObjectiveBound):
            self.clock.check()
            return LpSolution(-math.inf)
        answer = highs.getSolution()
        duals = np.array(answer.row_dual) * (self._cost_scale / self._row_scale)
        bound, duals, reduced_costs = self._dual_bound(cost, duals, self._cost_scale)
        x = np.array(answer.col_value) * self._column_scale
        if status == ModelStatus.kObjectiveBound or not np.isfinite(x.sum()):
            return LpSolution(bound)
        x = np.minimum(np.maximum(x, self._program.lower), self._program.upper)
        return LpSolution(bound, x, duals, reduced_costs, bound)

    def _proved_infeasible(self) -> bool:
        program = self._program
        _, found, ray = self._highs.getDualRay()
        if found and (size := float(np.abs(ray).max(initial=0.0))):
            zero = np.zeros(len(program.cost))
            if self._dual_bound(zero, ray / self._row_scale, size)[0] > LP_MARGIN * size:
                return True
        # HiGHS gives no ray when one row alone cannot be met.
        least, greatest = program.rows.activity(program.lower, program.upper)
        excess = np.maximum(least - program.rows.upper, program.rows.lower - greatest)
        return bool((excess > LP_MARGIN * self._row_scale).any())

    def _dual_bound(self, cost: Floats, duals: Floats, size: float) -> tuple[float, Floats, Floats]:
        """The bound that any multipliers prove (Neumaier and Shcherbina 2004)."""
        program = self._program
        rows = program.rows
        side = np.where(duals > 0, rows.lower, rows.upper)
        usable = np.isfinite(side)
        duals = np.where(usable, duals, 0.0)
        shares = rows.value * duals[rows.row]
        reduced = cost - sums(rows.column, shares, len(cost))
        end = np.where(reduced > 0, program.lower, program.upper)
        far = np.abs(end) > FAR
        if far.any():
            # No bound would survive rounding error on a column without an end, so forgive that.
            noise = DUAL_NOISE * sums(rows.column, np.abs(shares), len(cost))
            noise += OUTWARD * size / self._column_scale * ((cost == 0) & np.isinf(end))
            end = np.where(far & (np.abs(reduced) <= noise), 0.0, end)
        by_row, by_column = duals[usable] * side[usable], reduced * end
        rounding = CANCELLATION * (np.abs(by_row).sum() + np.abs(by_column).sum())
        bound = float(by_row.sum() + by_column.sum() - rounding)
        return (bound if bound < math.inf else -math.inf), duals, reduced
