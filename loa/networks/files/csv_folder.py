"""Read a folder that holds one CSV file for each table."""

import csv
import io
import re
from collections.abc import Collection
from pathlib import Path

from loa.errors import LoaError
from loa.networks.files.grid import Grid, Line, header_width, holds_data
from loa.networks.files.text import check_size, read_text
from loa.networks.tables import cells, quantities
from loa.networks.tables.values import PADDED_DASH

_DELIMITERS = ",;\t|"
_HEADER_SEARCH_LINES = 200
_OTHER_TABLES = (".tsv", ".tab", ".txt", ".xlsx", ".xls", ".ods")


def read_folder(
    folder: Path, tables: Collection[str], faults: list[str], notes: list[str]
) -> list[Grid]:
    """`tables` holds the names that a table of any kind of network may have."""
    paths = _table_files(folder, notes)
    missing = set(tables) - {cells.keyword(path.stem) for path in paths}
    faults += [
        f"{path}: only .csv files are read. Save it as {path.stem}.csv, or move it away."
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in _OTHER_TABLES
        and cells.keyword(path.name.partition(".")[0]) in missing
    ]
    check_size(folder, sum(path.stat().st_size for path in paths))
    grids = []
    for path in paths:
        try:
            grids.append(_read_grid(path, notes))
        except LoaError as error:
            faults.append(str(error))
    return grids


def _table_files(folder: Path, notes: list[str]) -> list[Path]:
    paths, others = [], []
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$")):  # what editors leave beside an open file
            continue
        if path.suffix.lower() != ".csv":
            others.append(f"'{path.name}'")
        elif holds_data(path.stem, str(path), notes):
            paths.append(path)
    if others:
        notes.append(f"{folder}: only .csv files are read, so loa skipped {cells.listing(others)}.")
    return paths


def _read_grid(path: Path, notes: list[str]) -> Grid:
    lines = io.StringIO(read_text(path, notes), newline=None).readlines()
    try:
        if lines and (hint := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE)):
            delimiter, lines[0] = hint[1], ""
        else:
            delimiter = max(_DELIMITERS, key=lambda mark: _header_width(lines, mark))
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        grid: list[Line] = []
        for number, row in enumerate(rows, 1):
            if any(map(_has_swallowed_rows, row, [delimiter] * len(row))):
                raise csv.Error(f"row {number} opens a quotation mark that spans other rows")
            if not all(map(cells.is_blank, row)):
                grid.append((number, row))
    except (csv.Error, ValueError) as error:
        raise LoaError(f"{path}: it is not valid CSV ({error}). Mend it.") from error
    return Grid(path.stem, str(path), _with_accounting_zeros(grid), delimiter)


def _with_accounting_zeros(lines: list[Line]) -> list[Line]:
    """Excel saves one as a dash and three spaces, which also pad a file that is lined up."""
    is_lined_up = any(c.endswith("  ") and "-" not in c for _, row in lines for c in row)

    def meant(cell: str) -> str:
        if cell == "-   ":
            return PADDED_DASH if is_lined_up else "0"
        return PADDED_DASH if cell in ("- ", "-  ") and not is_lined_up else cell

    return [(number, list(map(meant, row))) for number, row in lines]


def _header_width(lines: list[str], delimiter: str) -> int:
    rows = csv.reader(lines[:_HEADER_SEARCH_LINES], delimiter=delimiter, skipinitialspace=True)
    return next(filter(None, map(header_width, rows)), 0)


def _has_swallowed_rows(cell: str, delimiter: str) -> bool:
    """A stray quotation mark in a note would otherwise hide the rows below it."""
    _, _, rest = cell.partition("\n")
    return delimiter in rest and any(
        map(quantities.looks_numeric, re.split(f"[\n{delimiter}]", rest))
    )
