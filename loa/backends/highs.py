"""What LPs and MILPs share on their way into HiGHS: scaling, cleaning and the meter."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np

from loa.arrays import Floats, Mask
from loa.deadline import Stop
from loa.problem.rows import Rows, power_of_two
from loa.tolerances import FEASIBILITY, INFINITE, LEAST_SCALE, MILP_RESOLUTION, MILP_TINY

ModelStatus = highspy.HighsModelStatus
HUGE = INFINITE / 10  # the largest bound that HiGHS takes for finite
LARGEST_ENTRY = 1e4  # of a MILP's row, which is scaled down no further than that


@dataclass(frozen=True, eq=False)
class LinearProgram:
    cost: Floats
    lower: Floats
    upper: Floats
    rows: Rows

    def with_rows(self, rows: Rows) -> "LinearProgram":
        return replace(self, rows=Rows.stack(self.rows, rows))


def new_highs(**options: Any) -> Any:
    highs = highspy.Highs()
    configure(highs, output_flag=False, threads=1, **options)
    return highs


def configure(highs: Any, **options: Any) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS rejected the option {name}={value!r}")


def release_threads() -> None:
    """HiGHS fixes its thread count at first use. This frees the next caller to choose again."""
    highspy.Highs.resetGlobalScheduler(True)


def magnitudes(lower: Floats, upper: Floats) -> Floats:
    """The size of each column's values, as far as its bounds tell."""
    magnitude = np.maximum(-lower, upper)
    least = np.maximum(np.maximum(lower, -upper), 1.0)
    return np.where(magnitude < 1e36, np.where(magnitude > 0, magnitude, 1.0), least.clip(max=HUGE))


def load_milp(
    highs: Any, program: LinearProgram, cost: Floats, column_scale: Floats, integer: Mask
) -> bool:
    """Pass on a relaxation of the program in `x / column_scale`. False if HiGHS cannot hold it.

    Entries of fixed columns, and those too small for HiGHS, move into the row's bounds.
    """
    rows, lower, upper = program.rows, program.lower, program.upper
    value = rows.value * (column_scale * (lower < upper))[rows.column]
    weight = np.abs(value)
    largest = rows.largest(weight)
    largest[largest == 0] = 1.0
    keep = weight > MILP_TINY * largest.clip(min=LEAST_SCALE)[rows.row]
    row_scale = power_of_two((largest / largest.clip(1.0, LARGEST_ENTRY)).clip(min=LEAST_SCALE))
    least, greatest = rows.with_entries(~keep).activity(lower, upper)
    step = MILP_RESOLUTION * largest
    row = rows.row[keep]
    value = value[keep] / row_scale[row]
    bounds = (
        _as_lower(lower / column_scale),
        -_as_lower(-upper / column_scale),
        _as_lower(-_resolved(greatest - rows.lower, step) / row_scale),
        -_as_lower(-_resolved(rows.upper - least, step) / row_scale),
    )
    matrix = np.searchsorted(row, np.arange(len(rows) + 1)), rows.column[keep], value
    is_finite = bool(np.isfinite(value.sum() + cost.sum()))
    return is_finite and pass_model(highs, cost, bounds, matrix, integer)


def pass_model(
    highs: Any,
    cost: Floats,
    bounds: tuple[Floats, ...],
    matrix: tuple[Any, ...],
    integer: Mask | None = None,
) -> bool:
    """`bounds` are the lower and upper ones of the columns, and then those of the rows."""
    start, column, value = matrix
    status = highs.passModel(
        len(cost),
        len(start) - 1,
        len(value),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        cost,
        *bounds,
        start.astype(np.int32),
        column.astype(np.int32),
        value,
        np.zeros(len(cost), dtype=np.int32) if integer is None else integer.astype(np.int32),
    )
    return bool(status != highspy.HighsStatus.kError)


def _resolved(upper: Floats, step: Floats) -> Floats:
    """Round up to 0 or `step` each side that matters to the user and is too fine for HiGHS.

    It would derive a range narrower than its tolerance, and fix that column at either end.
    """
    fine = (np.abs(upper) > FEASIBILITY) & (np.abs(upper) < step)
    return np.where(fine, step * (upper > 0), upper)


def _as_lower(bound: Floats) -> Floats:
    """Lower bounds that HiGHS can hold: NaN is dropped, and a huge one is weakened."""
    return np.where(bound > -HUGE, np.minimum(bound, HUGE), -np.inf)


def run(highs: Any) -> Any:
    """Solve and return the model status."""
    failed = highs.run() == highspy.HighsStatus.kError
    if failed and highs.getModelStatus() == ModelStatus.kNotset:
        release_threads()  # the caller has used HiGHS with another thread count
        highs.run()
    return highs.getModelStatus()


def run_watched(highs: Any, events: Any, is_over: Callable[[Any], bool]) -> Any:
    """As `run`, but each of the events passes HiGHS's progress to `is_over`, which can stop it."""
    errors: list[BaseException] = []

    def look(event: Any) -> None:
        try:
            event.interrupt(bool(errors) or is_over(event.data_out))
        except BaseException as error:  # HiGHS would swallow it
            errors.append(error)
            event.interrupt()

    events.subscribe(look)
    try:
        status = run(highs)
    finally:
        events.unsubscribe(look)
    if errors and not isinstance(errors[0], Stop):
        raise errors[0]
    return status
