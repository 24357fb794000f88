"""A table as it was given, before any check. Every form of a network is read into these."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from loa.networks.tables import cells
from loa.networks.tables.columns import Column, Columns
from loa.networks.tables.quantities import POINT_UNCONFIRMED
from loa.networks.tables.schema import SETTINGS, Findings


class Setting(NamedTuple):
    place: str
    name: str
    cell: Any


@dataclass
class Sheet:
    """Each header and each row comes with its place. A row holds no blank cells."""

    columns: Columns
    place: str
    decimal_mark: str | None = POINT_UNCONFIRMED
    is_laid_out: bool = False  # with one header for all its rows, unlike in TOML or Python
    headers: list[tuple[str, Column]] = field(default_factory=list)
    rows: list[tuple[str, dict[Column, Any]]] = field(default_factory=list)

    @property
    def table(self) -> str:
        return self.columns.table

    def add(self, place: str, given: Iterable[tuple[str, Any]]) -> None:
        """A row that brings its own headers."""
        row = [(self.columns.read(header), cell) for header, cell in given]
        self.headers += [(place, column) for column, _ in row]
        self.rows.append((place, {c: cell for c, cell in row if not cells.is_blank(cell)}))

    def where(self, place: str, header: str) -> str:
        return f"{place}, {'setting' if self.table == SETTINGS else 'column'} '{header}'"

    def below(self, column: Column) -> list[Any]:
        return [row[column] for _, row in self.rows if column in row]

    def texts(self, name: str) -> list[str]:
        return [cells.tidy(str(row[c])) for _, row in self.rows for c in row if c.name == name]


def sheet_of_values(values: Mapping[str, Any], findings: Findings, columns: Columns) -> Sheet:
    """From TOML or Python, where a dict such as `load = {A = ...}` stands for its columns."""
    names = [name for name in values if cells.keyword(name) == columns.table != SETTINGS]
    if not names:
        return Sheet(columns, findings.origin)
    sheet, rows = Sheet(columns, f"{findings.origin}, table '{names[-1]}'"), values[names[-1]]
    if hasattr(rows, "notna"):  # in a DataFrame, NaN is an empty cell
        rows = rows.astype(object).where(rows.notna(), None).to_dict("records")
    if len(names) > 1 or isinstance(rows, str | Mapping) or not isinstance(rows, Iterable):
        findings.fault(sheet.place, "a table is given once, as a list of rows: [{...}, {...}].")
        return sheet
    for number, row in enumerate(rows, 1):
        place = f"{sheet.place}, row {number}"
        if isinstance(row, Mapping):
            keyed = [(h, x if isinstance(x, Mapping) else {"": x}) for h, x in row.items()]
            sheet.add(place, ((f"{h} {key}".strip(), x[key]) for h, x in keyed for key in x))
        else:
            findings.fault(place, f"{cells.shown(row)} is no row of named values.")
    return sheet
