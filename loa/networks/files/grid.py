"""The cells of a CSV file or a worksheet, before a table is found in them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from loa.errors import LoaError
from loa.networks.tables import cells
from loa.networks.tables.schema import LABELS

MAX_BYTES = 5_000_000

Line = dict[int, Any]  # the cells of a row that are not blank, by their column from 0


@dataclass
class Grid:
    name: str
    place: str
    lines: dict[int, Line] = field(default_factory=dict)  # those not empty, by their row from 1
    delimiter: str = ""  # of a CSV file
    hidden_rows: set[int] = field(default_factory=set)
    filtered_rows: range = range(0)  # a filter may have hidden these
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[tuple[int, int]] = field(default_factory=set)  # the row and column of each cell
    emphasised: set[int] = field(default_factory=set)  # rows that begin in bold, or the like
    comments: list[tuple[int, int, str]] = field(default_factory=list)  # row, column and text
    is_hidden: bool = False

    @property
    def table(self) -> str:
        return cells.keyword(self.name)

    @cached_property
    def header_row(self) -> int:
        """0 if there is none."""
        return next((number for number, line in self.lines.items() if header_width(line)), 0)

    def row_place(self, number: int) -> str:
        return f"{self.place}, row {number}"

    def texts(self, number: int) -> dict[int, str]:
        return {k: cells.tidy(str(cell)) for k, cell in self.lines.get(number, {}).items()}


def check_size(path: Path, size: int, most: int = MAX_BYTES, state: str = "") -> None:
    if size > most:
        raise LoaError(
            f"{path} is too large{state}: the limit for a network is {most / 1e6:g} MB. "
            "Keep only the network's tables in it."
        )


def filled(row: Iterable[Any]) -> Line:
    return {column: cell for column, cell in enumerate(row) if not cells.is_blank(cell)}


def header_width(line: Line) -> int:
    """How many cells the row has if it is a header, or else 0."""
    words = {cells.keyword(cell) for cell in line.values() if isinstance(cell, str)}
    return len(line) if words & {*LABELS} and not is_comment(line) else 0


def is_comment(line: Line) -> bool:
    return cells.tidy(str(line[min(line)])).startswith(("# ", "```"))
