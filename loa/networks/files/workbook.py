"""Read a workbook that holds one sheet for each table. No formula or macro is ever run."""

import contextlib
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from loa.errors import LoaError, import_extra
from loa.networks.files.grid import (
    Grid,
    add_table,
    header_width,
    holds_data,
    marks_used,
    only_mark,
)
from loa.networks.files.text import check_size
from loa.networks.tables import cells
from loa.networks.tables.schema import Sheet

MAX_UNPACKED_BYTES = 20_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 2_000_000  # counting the empty ones before the last of each row
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')


def read_workbook(path: Path, faults: list[str], notes: list[str]) -> dict[str, Sheet]:
    check_size(path, path.stat().st_size)
    openpyxl = import_extra("openpyxl", "excel")
    import_extra("defusedxml", "excel")  # openpyxl uses it, if present, to refuse XML bombs
    try:
        with contextlib.ExitStack() as stack:
            archive = stack.enter_context(zipfile.ZipFile(path))
            unpacked = sum(member.file_size for member in archive.infolist())
            check_size(path, unpacked, MAX_UNPACKED_BYTES, " when unpacked")
            # openpyxl warns about styles and extensions, which hold no data.
            stack.enter_context(warnings.catch_warnings(action="ignore"))
            values, formulas = (
                openpyxl.load_workbook(
                    stack.enter_context(path.open("rb")), read_only=True, data_only=data_only
                )
                for data_only in (True, False)
            )
            grids = {}
            for sheet in values.worksheets:
                place = f"{path}, sheet '{sheet.title}'"
                if holds_data(sheet.title, place, notes):
                    grid = grids[sheet.title] = _read_grid(sheet, formulas[sheet.title], place)
                    _spread_merged(grid, archive.read(sheet._worksheet_path), place)
            notes += [
                f"{path}, sheet '{chart.title}': it is a chart, and was skipped."
                for chart in values.chartsheets
            ]
    except (LoaError, PermissionError):
        raise
    except Exception as error:  # a damaged file fails in any of a dozen ways inside openpyxl
        raise LoaError(
            f"{path} is not a readable workbook ({error}). Save it again as .xlsx, "
            "without a password."
        ) from error

    sheets: dict[str, Sheet] = {}
    used = {title: marks_used(grid) for title, grid in grids.items()}
    for title, grid in grids.items():
        mark = only_mark(used[title] or set().union(*used.values()))
        add_table(sheets, title, f"{path}, sheet '{title}'", grid, mark, faults, notes)
    return sheets


def _read_grid(values: Any, formulas: Any, place: str) -> Grid:
    values.reset_dimensions()  # some programs store a wrong size
    formulas.reset_dimensions()
    grid: Grid = []
    count = 0
    for number, (row, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        count += len(row) + 1
        _check_extent(place, len(row), count)
        content = [_content(*pair) for pair in zip(row, written, strict=True)]
        if not all(map(cells.is_blank, content)):
            grid.append((number, content))
    return grid


def _check_extent(place: str, columns: int, count: int) -> None:
    if columns > MAX_COLUMNS or count > MAX_CELLS:
        raise LoaError(
            f"{place} is too large: the limit is {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. "
            "Delete the rows and columns beyond the table."
        )


def _content(cell: Any, written: Any) -> Any:
    if cell.value is None:
        if written.data_type == "f" and cell.data_type != "str":  # "str": its result is ""
            return cells.Unreadable(
                "its formula has no stored result. Open the workbook in a spreadsheet and save it."
            )
        return None
    if cell.data_type == "e":
        return cells.Unreadable(f"it holds the error {cell.value}. Mend its formula.")
    if cell.data_type == "n" and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{cell.value * 100:.14e}%"  # what the user sees; the file holds a hundredth of it
    return cell.value


def _spread_merged(grid: Grid, source: bytes, place: str) -> None:
    """A cell merged over several rows or columns holds for all of them, as it appears to."""
    from openpyxl.utils import range_boundaries

    start = next((number for number, row in grid if header_width(row)), 0)
    rows: dict[int, Any] = dict(grid)
    count = 0
    for reference in _MERGED.findall(source):
        left, top, right, bottom = range_boundaries(reference.decode())
        if top <= start or len(rows.get(top, ())) < left:
            continue
        count += (right - left + 1) * (bottom - top + 1)
        _check_extent(place, right, count)
        value = rows[top][left - 1]
        width = 1 if isinstance(value, str) and not cells.looks_numeric(value) else right - left + 1
        for number in range(top, bottom + 1):
            if (row := rows.get(number)) is not None:
                row += [None] * (right - len(row))
                row[left - 1 : left - 1 + width] = [value] * width
