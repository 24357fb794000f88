"""A result's tables as labelled pandas DataFrames."""

import re
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from loa.allowance import Allowance, check_seconds
from loa.application import Remedies, Rows, application_of
from loa.errors import LoaError, import_extra
from loa.record import Iteration, Record, Statistic
from loa.result.summary import alternative_rows
from loa.status import Status

# The tables that an analysis computes on request, from a result and a time limit. The analyses
# lie above this package, so `loa/__init__.py` enters them.
COMPUTED: dict[str, Callable[[Record, float | None], Rows]] = {}
# The columns that label the rows of each table. They stand here and not with a model's builder,
# since a result that is read from a file has no model.
_LABELS = {
    "variables": ["variable", "index"],
    "history": [],
    "alternatives": ["rank"],
    "units": ["name"],
    "flows": ["from", "to"],
    "qualities": ["place", "side", "quality"],
    "costs": ["item", "place"],
    "streams": ["from", "to"],
    "matrix": ["from"],
    "marginals": ["limit"],
    "choices": [],
    "remedies": ["remedy"],
}
# The tables of every result, with the columns that they keep when they are empty.
_COMMON = {
    "variables": ["variable", "index", "value"],
    "history": [field.name for field in fields(Iteration)],
    "statistics": [field.name for field in fields(Statistic)],
    "alternatives": ["rank", "status", "objective", "bound", "worse_by", "adds", "drops"],
    "choices": ["chosen"],
    "marginals": ["limit", "side", "value", "unit", "marginal", "gain_per_percent"],
}
_INDICATOR = ".binary_indicator_var"
_BOUNDS = ("glb", "gub", "llb", "lub")
_LAST_INDEX = re.compile(r"""\[((?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[^\[\]'"])*)\]$""")


def point_tables(result: Record) -> dict[str, Rows]:
    """The builder's tables of the result's point, without the empty ones. Nothing is solved."""
    tables = _saved(result)
    if tables is None:
        has_point = result.objective is not None
        tables = application_of(result.model).tables(result) if has_point else {}
    return {name: rows for name, rows in tables.items() if rows}


def find_remedies(result: Record, allowance: Allowance) -> Remedies | None:
    """None unless the model is infeasible and its builder can search for remedies."""
    if (saved := _saved(result)) is not None:
        return Remedies(saved["remedies"]) if "remedies" in saved else None
    if result.status is not Status.INFEASIBLE:
        return None
    return application_of(result.model).remedies(result.model, allowance)


def statistic_rows(result: Record) -> Rows:
    """The values are Python's own numbers, since JSON takes none of NumPy's integers."""
    return [
        {name: x.item() if hasattr(x, "item") else x for name, x in vars(row).items()}
        for row in result.statistics
    ]


def _saved(result: Record) -> dict[str, Rows] | None:
    """A result that was read from a file brings its tables along."""
    return getattr(result, "tables", None)


def to_frame(result: Record, table: str, time_limit: float | None) -> Any:
    pandas = import_extra("pandas", "tables")
    if time_limit is not None:
        check_seconds(time_limit)
    frame = pandas.DataFrame(_rows(result, table, time_limit), columns=_COMMON.get(table))
    if table == "history":
        return frame.astype(dict.fromkeys(_BOUNDS, float)).rename_axis("iteration")
    return frame.set_index(_LABELS[table]) if _LABELS.get(table) else frame


def _rows(result: Record, table: str, time_limit: float | None) -> Rows:
    if table == "variables":
        # The disjuncts' binaries are left out, since `choices` says the same.
        named = (item for item in result.values.items() if not item[0].endswith(_INDICATOR))
        return _grouped([_variable_row(*item) for item in named])
    if table == "history":
        return [vars(iteration) for iteration in result.history]
    if table == "statistics":
        return statistic_rows(result)
    if table == "choices":
        return [{"chosen": name} for name in result.structure]
    if table == "alternatives":
        return [
            row | {"adds": ", ".join(row["adds"]), "drops": ", ".join(row["drops"])}
            for row in alternative_rows(result)
        ]
    if table in COMPUTED:
        return COMPUTED[table](result, time_limit)
    if table == "remedies" and (
        found := find_remedies(result, Allowance.after(result, time_limit))
    ):
        if not found.rows:
            raise LoaError(found.remark)
        return found.rows
    design = point_tables(result)
    if table not in design:
        has_remedies = find_remedies(result, Allowance(0, 0)) is not None
        names = ", ".join(dict.fromkeys([*_COMMON, *design, *["remedies"] * has_remedies]))
        raise LoaError(f"This result has no table {table!r}. Its tables are {names}.")
    return design[table]


def _grouped(rows: Rows) -> Rows:
    """Keep each variable's entries together, and sort the numbered ones."""

    def place(row: dict[str, Any]) -> tuple[int, int]:
        return order[row["variable"]], row["index"] if isinstance(row["index"], int) else 0

    order = {name: k for k, name in enumerate(dict.fromkeys(row["variable"] for row in rows))}
    return sorted(rows, key=place)


def _variable_row(name: str, value: float) -> dict[str, Any]:
    match = _LAST_INDEX.search(name)
    component, index = (name[: match.start()], match[1]) if match else (name, "")
    label = int(index) if re.fullmatch("-?[0-9]+", index) else index
    return {"variable": component, "index": label, "value": value}
