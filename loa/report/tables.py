"""A result's tables as labelled pandas DataFrames."""

import re
from dataclasses import fields
from typing import Any

from loa.errors import LoaError, import_extra
from loa.record import Iteration, Record
from loa.report.design import Rows, design_tables
from loa.report.streams import matrix_rows
from loa.report.summary import alternative_rows

# The columns that label the rows of each table.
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
    "alternatives": ["rank", "status", "objective", "bound", "worse_by", "adds", "drops"],
    "choices": ["chosen"],
    "marginals": ["limit", "side", "value", "unit", "marginal", "gain_per_percent"],
}
_INDICATOR = ".binary_indicator_var"
_BOUNDS = ("glb", "gub", "llb", "lub")
_LAST_INDEX = re.compile(r"""\[((?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[^\[\]'"])*)\]$""")


def to_frame(result: Record, table: str) -> Any:
    pandas = import_extra("pandas", "tables")
    frame = pandas.DataFrame(_rows(result, table), columns=_COMMON.get(table))
    if table == "history":
        return frame.astype(dict.fromkeys(_BOUNDS, float)).rename_axis("iteration")
    return frame.set_index(_LABELS[table]) if _LABELS.get(table) else frame


def _rows(result: Record, table: str) -> Rows:
    if table == "variables":
        # `choices` says all that the disjuncts' own binaries would.
        named = (item for item in result.values.items() if not item[0].endswith(_INDICATOR))
        return _grouped([_variable_row(*item) for item in named])
    if table == "history":
        return [vars(iteration) for iteration in result.history]
    if table == "choices":
        return [{"chosen": name} for name in result.structure]
    if table == "alternatives":
        return [
            row | {"adds": ", ".join(row["adds"]), "drops": ", ".join(row["drops"])}
            for row in alternative_rows(result)
        ]
    if table == "marginals":
        from loa.questions.marginals import marginal_rows

        return marginal_rows(result)
    design = design_tables(result)
    if "flows" in design:
        design["matrix"] = matrix_rows(design["flows"], design["units"])
    if table not in design:
        names = ", ".join(dict.fromkeys([*_COMMON, *design]))
        raise LoaError(f"This result has no table {table!r}. Its tables are {names}.")
    return design[table]


def _grouped(rows: Rows) -> Rows:
    """Each variable's entries together, and numbered ones in order."""

    def place(row: dict[str, Any]) -> tuple[int, int]:
        return order[row["variable"]], row["index"] if isinstance(row["index"], int) else 0

    order = {name: k for k, name in enumerate(dict.fromkeys(row["variable"] for row in rows))}
    return sorted(rows, key=place)


def _variable_row(name: str, value: float) -> dict[str, Any]:
    match = _LAST_INDEX.search(name)
    component, index = (name[: match.start()], match[1]) if match else (name, "")
    label = int(index) if re.fullmatch("-?[0-9]+", index) else index
    return {"variable": component, "index": label, "value": value}
