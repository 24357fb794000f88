"""The cells of a CSV file or a worksheet, before a table is found in them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from loa.networks.tables import cells, quantities

_FOR_READERS = ("notes", "readme", "read_me", "about", "info", "cover")  # these hold no data
_HEADER_MARKS = {"name", "from", "to", "setting"}

Line = tuple[int, Sequence[Any]]  # a row's number and its cells


@dataclass
class Grid:
    name: str
    place: str
    lines: list[Line]  # those that are not empty
    delimiter: str = ""  # of a CSV file
    hidden_rows: set[int] = field(default_factory=set)
    filtered_rows: set[int] = field(default_factory=set)  # hidden by a filter
    hidden_columns: set[int] = field(default_factory=set)  # counted from 0
    struck: set[tuple[int, int]] = field(default_factory=set)  # the row and column of each cell
    emphasised: set[int] = field(default_factory=set)  # rows that begin in bold, or the like
    is_hidden: bool = False

    @property
    def table(self) -> str:
        return cells.keyword(self.name)

    @property
    def header_at(self) -> int | None:
        return next((k for k, (_, row) in enumerate(self.lines) if header_width(row)), None)

    @property
    def decimal_marks(self) -> set[str]:
        return quantities.decimal_marks(cell for _, row in self.lines for cell in row)


def holds_data(name: str, place: str, notes: list[str]) -> bool:
    if is_for_readers := cells.keyword(name) in _FOR_READERS or name.startswith("#"):
        notes.append(f"{place}: by its name it holds remarks, so it was skipped.")
    return not is_for_readers


def filled(row: Sequence[Any]) -> dict[int, Any]:
    return {column: cell for column, cell in enumerate(row) if not cells.is_blank(cell)}


def header_width(row: Sequence[Any]) -> int:
    """How many cells the row has if it is a header, or else 0."""
    content = list(filled(row).values())
    words = {cells.keyword(cell) for cell in content if isinstance(cell, str)}
    return len(content) if words & _HEADER_MARKS and not is_comment(content[0]) else 0


def is_comment(cell: Any) -> bool:
    return isinstance(cell, str) and cells.tidy(cell).startswith(("# ", "```"))


def row_label(number: int, content: Iterable[Any]) -> str:
    text = ", ".join(str(cell) for cell in content if not isinstance(cell, cells.Unreadable))
    return f"row {number} ({cells.shown(cells.tidy(text))})" if text else f"row {number}"
