"""Read AMPL's .nl format, text or binary, into a Pyomo model."""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression

from loa.errors import LoaError
from loa.formats.nl.parser import Header, Segments, read_header

_INDEXED_NAME = re.compile(r"(.+)\[([^\[\]]+)\]")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")

Label = tuple[str, Any]  # a component's name and an index, which is None for a scalar


@dataclass(frozen=True)
class NlFile:
    """A model, with what is needed to answer it in a .sol file."""

    model: Any
    variables: list[Any]  # in the file's order
    header: Header


def read_nl(path: str | PathLike[str]) -> Any:
    """The Pyomo model in an .nl file.

    Names come from the .col and .row files beside it; without them the variables are `x[0]`,
    `x[1]`, ... and the constraints `c[0]`, `c[1]`, ... As in AMPL, only the first objective counts.
    """
    return load_nl(Path(path)).model


def load_nl(path: Path) -> NlFile:
    header, tokens = read_header(path, _read_bytes(path))
    column_labels = _read_labels(path.with_suffix(".col"), header.variables)
    row_labels = _read_labels(path.with_suffix(".row"), header.constraints + header.objectives)
    column_labels = column_labels or [("x", i) for i in range(header.variables)]
    row_labels = row_labels or [("c", i) for i in range(header.constraints)] + [
        ("objective", i or None) for i in range(header.objectives)
    ]
    model = pyo.ConcreteModel(name=path.stem)
    shared: list[Any] = []

    def share(body: Any) -> Any:
        shared.append(pyo.Expression(expr=body))
        shared[-1].construct()
        return shared[-1]

    with PauseGC():
        variables = _declare(model, pyo.Var, column_labels, _new_variable)
        segments = Segments(tokens, header, variables, share)
        _set_domains(variables, header, segments)
        constraints = _add_constraints(model, row_labels[: header.constraints], variables, segments)
        objectives = _add_objectives(model, row_labels[header.constraints :], variables, segments)
        _add_complements(model, variables, segments)
        for number, expression in enumerate(shared):
            _attach(model, f"defined_{number}", expression)
        _add_suffixes(model, segments, (variables, constraints, objectives, [model]))
        _add_ordered_sets(model, path, variables, segments)
    return NlFile(model, variables, header)


def _read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise LoaError(f"Cannot read {path}: {error.strerror}.") from error


def _read_labels(path: Path, count: int) -> list[Label]:
    if not path.is_file():
        return []
    names = _read_bytes(path).decode("utf-8", errors="replace").splitlines()
    labels = [_label(name.strip()) for name in names if name.strip()]
    # AMPL lists the defined variables after the others, so more names are no fault.
    if len(set(labels[:count])) < count:
        raise LoaError(
            f"{path} does not hold the {count} different names that the .nl file beside it "
            "needs. Write both again, or remove this one."
        )
    return labels[:count]


def _label(name: str) -> Label:
    """Split `flow[1,'a']` into `flow` and `(1, "a")`, so that Pyomo gives the same name back."""
    match = _INDEXED_NAME.fullmatch(name)
    if match is None:
        return name, None
    parts = re.findall(r"""'[^']*'|"[^"]*"|[^,]+""", match[2])
    index = tuple(int(part) if _INTEGER.fullmatch(part) else part.strip("'\"") for part in parts)
    return (match[1], index[0] if len(index) == 1 else index) if index else (name, None)


def _attach(model: Any, name: str, component: Any) -> Any:
    while hasattr(model, name):
        name += "_"
    model.add_component(name, component)
    return component


def _declare(
    model: Any, kind: type, labels: list[Label], fill: Callable[[Any, Any, int], Any]
) -> list[Any]:
    """Add one member for each label, in order, through `fill(component, index, position)`."""
    indices = defaultdict(list)
    for name, index in labels:
        indices[name, index is None].append(index)
    components = {
        (name, scalar): _attach(
            model, name, kind() if scalar else kind(pyo.Set(initialize=members, dimen=None))
        )
        for (name, scalar), members in indices.items()
    }
    return [
        fill(components[name, index is None], index, position)
        for position, (name, index) in enumerate(labels)
    ]


def _new_variable(component: Any, index: Any, position: int) -> Any:
    return component[index]


def _set_domains(variables: list[Any], header: Header, segments: Segments) -> None:
    for variable, (lower, upper) in zip(variables, segments.column_bounds, strict=True):
        variable.setlb(lower if lower > -math.inf else None)
        variable.setub(upper if upper < math.inf else None)
    for column in header.binary_columns:
        variables[column].domain = pyo.Binary
    for columns in header.integer_columns:
        for column in columns:
            lower, upper = segments.column_bounds[column]
            variables[column].domain = pyo.Binary if lower >= 0 and upper <= 1 else pyo.Integers
    for column, value in segments.start.items():
        variables[column].set_value(value, skip_validation=True)


def _add_constraints(
    model: Any, labels: list[Label], variables: list[Any], segments: Segments
) -> list[Any]:
    def fill(component: Any, index: Any, position: int) -> Any:
        body = segments.constraints[position].body(variables)
        lower, upper = segments.row_bounds[position]
        if isinstance(body, float):
            body = pyo.as_numeric(body)
        if lower == upper:
            component[index] = EqualityExpression((body, upper))
        elif lower == -math.inf and upper == math.inf:
            component[index] = InequalityExpression((body, math.inf), False)
            component[index].deactivate()
        elif lower == -math.inf:
            component[index] = InequalityExpression((body, upper), False)
        elif upper == math.inf:
            component[index] = InequalityExpression((lower, body), False)
        else:
            component[index] = RangedExpression((lower, body, upper), False)
        return component[index]

    return _declare(model, pyo.Constraint, labels, fill)


def _add_complements(model: Any, variables: list[Any], segments: Segments) -> None:
    """Each row is 0 or more at its variable's lower bound, 0 or less at the upper, and else 0."""
    if not segments.complements:
        return
    from pyomo.mpec import Complementarity, complements

    pairs = _attach(model, "complementarity", Complementarity(list(segments.complements)))
    for row, (column, sides) in segments.complements.items():
        lower, upper = segments.column_bounds[column]
        limits = lower if sides & 1 else -math.inf, upper if sides & 2 else math.inf
        inside = RangedExpression((limits[0], variables[column], limits[1]), False)
        pairs[row] = complements(inside, segments.constraints[row].body(variables))


def _add_objectives(
    model: Any, labels: list[Label], variables: list[Any], segments: Segments
) -> list[Any]:
    def fill(component: Any, index: Any, position: int) -> Any:
        row = segments.objectives[position]
        component[index] = row.body(variables)
        component[index].sense = pyo.maximize if row.maximise else pyo.minimize
        if position > 0:
            component[index].deactivate()
        return component[index]

    return _declare(model, pyo.Objective, labels, fill)


def _add_suffixes(model: Any, segments: Segments, targets: tuple[list[Any], ...]) -> None:
    suffixes: dict[str, Any] = {}
    for table in segments.suffixes:
        if table.name in ("sosno", "ref"):
            continue
        if table.name not in suffixes:
            suffixes[table.name] = _attach(model, table.name or "suffix", pyo.Suffix())
        for index, value in table.values.items():
            suffixes[table.name][targets[table.target][index]] = value


def _add_ordered_sets(model: Any, path: Path, variables: list[Any], segments: Segments) -> None:
    """Variables with one `sosno` form a set, of type 2 if it is negative, ordered by `ref`."""
    tables = {table.name: table.values for table in segments.suffixes if table.target == 0}
    sets = defaultdict(list)
    for column, number in tables.get("sosno", {}).items():
        if number:
            sets[number].append((tables.get("ref", {}).get(column, 0.0), column))
    for position, (number, members) in enumerate(sets.items()):
        weights = {weight for weight, _ in members if math.isfinite(weight)}
        if not math.isfinite(number) or (number < 0 and len(weights) < len(members)):
            raise LoaError(
                f"{path}: the order of the set with sosno {number:g} is not defined. Give each "
                "of its variables a different value of the suffix 'ref'."
            )
        # Pyomo refuses negative weights, and only their order matters.
        ordered = [variables[column] for _, column in sorted(members)]
        ranks = list(range(1, len(ordered) + 1))
        constraint = pyo.SOSConstraint(
            rule=lambda _, items=(ordered, ranks): items, sos=1 if number > 0 else 2
        )
        _attach(model, f"sos_{position}", constraint)
