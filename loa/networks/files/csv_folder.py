"""Read a folder that holds one CSV file for each table."""

import csv
import io
import re
from collections.abc import Collection
from pathlib import Path

from loa.errors import LoaError
from loa.networks.files.grid import Grid, check_size, filled, header_width
from loa.networks.files.text import read_text
from loa.networks.tables import cells, quantities
from loa.networks.tables.schema import Findings
from loa.networks.tables.values import PADDED_DASH

_DELIMITERS = ",;\t|"
_HEADER_SEARCH_LINES = 200
# Excel saves an accounting zero as a dash and three spaces, or fewer in some formats.
_ACCOUNTING_DASHES = {"-   ": "0", "-  ": PADDED_DASH, "- ": PADDED_DASH}
_OTHER_TABLES = (".tsv", ".tab", ".txt", ".xlsx", ".xls", ".ods")


def read_folder(folder: Path, tables: Collection[str], findings: Findings) -> list[Grid]:
    """`tables` holds the names that a table of any kind of network may have."""
    # Editors leave files with these names beside an open one.
    files = [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$"))]
    paths = [path for path in files if path.suffix.lower() == ".csv"]
    missing = set(tables) - {cells.keyword(path.stem) for path in paths}
    for path in sorted(set(files) - set(paths)):
        findings.note(str(folder), "only .csv files are read, so loa skipped ", f"'{path.name}'")
        name = cells.keyword(path.name.partition(".")[0])
        if path.suffix.lower() in _OTHER_TABLES and name in missing:
            advice = f"Save it as {name}.csv, or move it away."
            findings.fault(str(path), f"only .csv files are read. {advice}")
    check_size(folder, sum(path.stat().st_size for path in paths if not path.name.startswith("#")))
    grids = []
    for path in paths:
        try:
            grids.append(_read_grid(path, findings))
        except LoaError as error:
            findings.faults.append(str(error))
    return grids


def _read_grid(path: Path, findings: Findings) -> Grid:
    if path.name.startswith("#"):
        return Grid(path.stem, str(path))
    lines = io.StringIO(read_text(path, findings)).readlines()
    try:
        if lines and (hint := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE)):
            delimiter, lines[0] = hint[1], ""
        else:
            delimiter = max(_DELIMITERS, key=lambda mark: _header_width(lines, mark))
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        for number, row in enumerate(rows, 1):
            if any(_has_swallowed_rows(cell, delimiter) for cell in row):
                raise csv.Error(f"row {number} opens a quotation mark that spans other rows")
    except (csv.Error, ValueError) as error:
        raise LoaError(f"{path}: it is not valid CSV ({error}). Mend it.") from error
    dashes = {} if _is_padded_throughout(lines, delimiter) else _ACCOUNTING_DASHES
    if dashes and any(c.endswith("  ") and "-" not in c for row in rows for c in row):
        dashes = {"-   ": PADDED_DASH}  # some cells are lined up, and this may be one
    meant = (filled(dashes.get(cell, cell) for cell in row) for row in rows)
    return Grid(path.stem, str(path), {n: x for n, x in enumerate(meant, 1) if x}, delimiter)


def _header_width(lines: list[str], delimiter: str) -> int:
    rows = csv.reader(lines[:_HEADER_SEARCH_LINES], delimiter=delimiter, skipinitialspace=True)
    return next(filter(None, map(header_width, map(filled, rows))), 0)


def _is_padded_throughout(lines: list[str], delimiter: str) -> bool:
    """As a person types a table. Excel pads only the cells in accounting format, on both sides."""
    rows = [line.split(delimiter)[:-1] for line in lines if delimiter in line]
    is_spaced = all(row[0][:1] != " " and all(c.endswith(" ") for c in row) for row in rows)
    return is_spaced or len({tuple(map(len, row)) for row in rows}) == 1 < len(rows[0])


def _has_swallowed_rows(cell: str, delimiter: str) -> bool:
    """A stray quotation mark in a note would otherwise hide the rows below it."""
    parts = re.split(f"[\n{delimiter}]", rest := cell.partition("\n")[2])
    return delimiter in rest and any(map(quantities.looks_numeric, parts))
