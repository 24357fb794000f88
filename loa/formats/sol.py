"""Write AMPL's .sol format: the answer to an .nl file."""

from pathlib import Path
from typing import Any

from loa.errors import LoaError
from loa.formats.nl.reader import NlFile
from loa.result import Result
from loa.status import Status, StoppedBy
from loa.version import __version__

# Each ending has a code for use with a point, and one for use without.
_PROVED = {Status.OPTIMAL: (0, 0), Status.INFEASIBLE: (200, 200), Status.UNBOUNDED: (300, 350)}
# Callers read codes under 200 as optimal, so an unproven point goes among the limits. For AMPL,
# 400 to 449 promise a feasible point, and 470 and above say that there is none.
_UNPROVED = {
    StoppedBy.INTERRUPT: (401, 471),
    StoppedBy.TIME_LIMIT: (402, 472),
    StoppedBy.WORK_LIMIT: (409, 479),
    StoppedBy.NUMERICS: (420, 550),
}
_OTHER_LIMIT = (400, 470)  # AMPL has no code for a method's end or a missing bound


def result_code(result: Result) -> int:
    unproved = _UNPROVED.get(result.stopped_by, _OTHER_LIMIT)
    with_point, without = _PROVED.get(result.status, unproved)
    return without if result.objective is None else with_point


def message(result: Result) -> str:
    parts = [str(result.status)]
    if result.status not in _PROVED:
        parts.append(f"stopped by {result.stopped_by}")
    if result.objective is not None:
        parts.append(f"objective {result.objective:.10g}")
    lines = [f"loa {__version__}: " + "; ".join([*parts, f"bound {result.bound:.10g}"])]
    # An empty line, or one that begins with "Options", would end the message for its readers.
    lines += [f"Note: {' '.join(note.split())}" for note in result.notes]
    return "\n".join(lines)


def write_sol(path: Path, problem: NlFile, result: Result) -> None:
    """The point is the one that `problem`'s variables hold. A global solve has no duals."""
    header = problem.header
    point = [] if result.objective is None else [_value(var) for var in problem.variables]
    tolerance = [] if header.bound_tolerance is None else [header.bound_tolerance]
    lines: list[Any] = [message(result), ""]
    if header.options:
        # A tolerance is announced by counting two more options than there are.
        lines += ["Options", len(header.options) + 2 * len(tolerance), *header.options]
        lines += [header.constraints, 0, header.variables, len(point), *tolerance]
    lines += [*point, f"objno 0 {result_code(result)}"]
    try:
        text = "".join(f"{line}\n" for line in lines)
        path.write_text(text, encoding="ascii", errors="backslashreplace")
    except OSError as error:
        raise LoaError(f"Cannot write {path}: {error.strerror}.") from error


def _value(variable: Any) -> float:
    """A variable that no row uses was not solved for, and may take any value of its domain."""
    lower, upper = variable.bounds
    value = float(variable.value or 0)
    if variable.is_integer():
        value = round(value)
        lower = None if lower is None else -(-lower // 1)
        upper = None if upper is None else upper // 1
    if lower is not None:
        value = max(value, lower)
    return float(value if upper is None else min(value, upper))
