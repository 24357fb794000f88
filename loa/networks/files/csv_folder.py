"""Read a folder that holds one CSV file for each table."""

import csv
import io
import re
from pathlib import Path

from loa.errors import LoaError
from loa.networks.files.grid import Grid, Line, header_width, holds_data
from loa.networks.files.text import check_size, read_text
from loa.networks.tables import cells

_DELIMITERS = ",;\t|"
_HEADER_SEARCH_LINES = 200


def read_folder(folder: Path, faults: list[str], notes: list[str]) -> list[Grid]:
    paths = _table_files(folder, notes)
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
    return Grid(path.stem, str(path), grid, delimiter)


def _header_width(lines: list[str], delimiter: str) -> int:
    rows = csv.reader(lines[:_HEADER_SEARCH_LINES], delimiter=delimiter, skipinitialspace=True)
    return next(filter(None, map(header_width, rows)), 0)


def _has_swallowed_rows(cell: str, delimiter: str) -> bool:
    """A stray quotation mark in a note would otherwise hide the rows below it."""
    _, _, rest = cell.partition("\n")
    return delimiter in rest and any(map(cells.looks_numeric, re.split(f"[\n{delimiter}]", rest)))
