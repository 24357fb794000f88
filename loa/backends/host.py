"""What the kernel asks of Python during an LP: a look at the meter, and HiGHS's help."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import highspy
import numpy as np

from loa.arrays import Floats
from loa.backends import highs as backend
from loa.backends.highs import ModelStatus
from loa.kernel import structs
from loa.kernel.library import TICK, out_of_memory
from loa.kernel.structs import AT_LOWER, AT_UPPER, BETWEEN, SLACK, Ending
from loa.meter import Meter, Tally
from loa.problem.rows import Rows
from loa.tolerances import LP_FEASIBILITY, LP_MARGIN, LP_TINY

LARGEST_OWN = 1_000_000  # entries of an LP beyond which HiGHS goes first
BETWEEN_POLLS = 0.01  # work

DUAL, PRIMAL = 1, 4
ATTEMPTS = (DUAL, LP_FEASIBILITY), (PRIMAL, 10 * LP_MARGIN), (DUAL, 10 * LP_MARGIN)
_Basis = highspy.HighsBasisStatus
STATUSES = {
    SLACK: _Basis.kBasic,
    AT_LOWER: _Basis.kLower,
    AT_UPPER: _Basis.kUpper,
    BETWEEN: _Basis.kZero,
}
ENDINGS = {
    ModelStatus.kOptimal: Ending.OPTIMAL,
    ModelStatus.kObjectiveBound: Ending.CUT_OFF,
    ModelStatus.kInfeasible: Ending.INFEASIBLE,
}


class Host:
    """One for each thread. An exception cannot pass through C, so it waits here for `checked`."""

    def __init__(self, meter: Meter) -> None:
        self.meter = meter
        self._error: BaseException | None = None
        self._meanwhile: Callable[[], None] | None = None
        self._tally = Tally(meter)  # of the call that is running, until the kernel reports its own
        self.native = structs.Host(
            poll=structs.Poll(self._poll),
            rescue=structs.Rescue(self._rescue),
            largest_own=LARGEST_OWN,
            between_polls=int(BETWEEN_POLLS / TICK),
        )

    def checked(self, ending: int) -> Ending:
        """How a call of the kernel ended. Raises what stopped it."""
        self._tally.reach(0.0)
        if ending == Ending.NO_MEMORY:
            raise out_of_memory()
        if (error := self._error) is not None:
            self._error = None
            raise error
        return Ending(ending)

    @contextmanager
    def giving_way(self, meanwhile: Callable[[], None] | None) -> Iterator[None]:
        """Let other work go on during long LPs. The caller must bear a cutoff that falls."""
        self._meanwhile = meanwhile
        try:
            yield
        finally:
            self._meanwhile = None

    def _poll(self) -> bool:
        try:
            self._pause(self._tally.total + BETWEEN_POLLS)
        except BaseException as error:
            self._error = error
        return self._error is not None

    def _pause(self, work: float) -> None:
        self._tally.reach(work)
        if self._meanwhile is not None:
            self._meanwhile()
        self.meter.check()

    def _rescue(self, pointer: Any, attempt: int, cutoff: float) -> int:
        try:
            return self._by_highs(pointer.contents, *ATTEMPTS[attempt], cutoff, warm=not attempt)
        except BaseException as error:
            self._error = error
            return Ending.STOPPED

    @cached_property
    def _highs(self) -> Any:
        return backend.new_highs(
            presolve="off",
            solver="simplex",
            simplex_scale_strategy=0,  # the program arrives scaled
            dual_feasibility_tolerance=LP_FEASIBILITY,
            small_matrix_value=LP_TINY / 10,  # the least that it can be
            simplex_dual_edge_weight_strategy=1,  # Devex: exact weights cost more than they save
            # Where it refuses a small pivot, it can circle for many seconds without a step.
            dual_simplex_pivot_growth_tolerance=1e-12,
        )

    def _by_highs(self, lp: Any, method: int, tolerance: float, cutoff: float, warm: bool) -> int:
        """Solve the scaled LP, and write the answer into it. The kernel then checks that."""
        self.meter.check()
        highs, n, rows = self._highs, lp.n, lp.matrix
        count = n + rows.count
        lower, upper, side = lp.lower.view(count), lp.upper.view(count), lp.side.view(count)
        start = rows.start.view(rows.count + 1)
        matrix = start, rows.column.view(start[-1]), rows.value.view(start[-1])
        bounds = lower[:n], upper[:n], lower[n:], upper[n:]
        if not backend.pass_model(highs, lp.cost.view(n), bounds, matrix):
            return Ending.FAILED
        if warm and np.count_nonzero(side) == n and side[n:].any():
            highs.setBasis(_basis_of(side, n))
        entries, most_steps, before = int(start[-1]), 1000 + 20 * count, self._tally.total
        # It can circle for ever between two steps, which only a time limit ends.
        patience = 0.2 + 3 * _work(entries, most_steps)

        def is_over(progress: Any) -> bool:
            self._pause(before + _work(entries, progress.simplex_iteration_count))
            return False

        backend.configure(
            highs,
            simplex_strategy=method,
            primal_feasibility_tolerance=tolerance,
            objective_bound=cutoff,
            time_limit=highs.getRunTime() + min(self.meter.deadline.left, patience),
            simplex_iteration_limit=most_steps,
        )
        status = backend.run_watched(highs, highs.cbSimplexInterrupt, is_over)
        steps = max(highs.getInfo().simplex_iteration_count, 0)
        lp.ticks += int(_work(entries, steps) / TICK)
        if status in (ModelStatus.kUnbounded, ModelStatus.kUnboundedOrInfeasible):
            return Ending.UNBOUNDED
        if status not in ENDINGS:
            self.meter.check()
            return Ending.FAILED
        answer, level = highs.getSolution(), lp.level.view(count)
        if answer.value_valid:  # the basis also serves to repair the multipliers
            level[:n], level[n:] = answer.col_value, answer.row_value
            side[:] = np.where(upper - level < level - lower, AT_UPPER, AT_LOWER)
            side[np.isinf(lower) & np.isinf(upper)] = BETWEEN
            basic = highs.getBasicVariables()[1] if start[-1] else -1 - np.arange(rows.count)
            side[np.where(basic < 0, n - 1 - basic, basic)] = SLACK  # row i is listed as -1 - i
        if status == ModelStatus.kInfeasible:
            _, found, ray = highs.getDualRay()
            lp.multiplier.view(count)[n:] = ray if found else _worst_row(matrix, bounds)
        else:
            lp.multiplier.view(count)[n:] = answer.row_dual
        return ENDINGS[status]


def _work(entries: int, steps: int) -> float:
    return float(3e-4 + 2e-7 * entries + steps * (4e-6 + 3e-7 * entries**0.5))


def _basis_of(side: Any, n: int) -> Any:
    basis, statuses = highspy.HighsBasis(), [STATUSES[k] for k in side.tolist()]
    basis.col_status, basis.row_status = statuses[:n], statuses[n:]
    basis.valid, basis.alien = True, False
    return basis


def _worst_row(matrix: tuple[Any, ...], bounds: tuple[Floats, ...]) -> Floats:
    """HiGHS gives no ray when one row alone cannot be met, so make one of that row."""
    start, column, value = matrix
    row = np.repeat(np.arange(len(start) - 1), np.diff(start))
    rows = Rows(row, column, value, bounds[2], bounds[3])
    least, greatest = rows.activity(*bounds[:2])
    excess = np.array([least - rows.upper, rows.lower - greatest])
    ray = np.zeros(len(rows))
    if len(rows):
        side, worst = divmod(int(np.nan_to_num(excess, nan=-1.0).argmax()), len(rows))
        ray[worst] = 1.0 if side else -1.0
    return ray
