"""Read a workbook that holds one sheet for each table. No formula or macro is ever run."""

import contextlib
import functools
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from loa.errors import LoaError, import_extra
from loa.networks.files.grid import Grid, filled, holds_data
from loa.networks.files.number_formats import as_shown
from loa.networks.files.text import check_size
from loa.networks.tables import cells, quantities
from loa.networks.units.grammar import looks_like_unit

MAX_UNPACKED_BYTES = 20_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 2_000_000  # counting the empty ones before the last of each row
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
# openpyxl gives the fonts within a shared text, but not within one that stands in the sheet.
_STRUCK_INLINE = re.compile(
    rb'<c r="([A-Z]+\d+)"[^<>]*><is>(?:(?!</is>).)*?<strike(?: val="(?:1|true)")? ?/>', re.DOTALL
)
_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)\s([^<>]*\bhidden=["'](?:1|true)["'][^<>]*)>""")
_FILTER = re.compile(rb'<(?:\w+:)?autoFilter\s[^<>]*ref="[A-Z]+(\d+):[A-Z]+(\d+)"[^<>]*(?<!/)>')
# A program that cannot calculate stores 0 for each formula, and asks for this.
_UNCALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


def read_workbook(path: Path, notes: list[str]) -> list[Grid]:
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

            @functools.cache
            def book(data_only: bool) -> Any:
                file = stack.enter_context(path.open("rb"))
                return openpyxl.load_workbook(file, True, data_only=data_only, rich_text=True)

            is_stale = any(
                _UNCALCULATED.search(archive.read(name))
                for name in archive.namelist()
                if name.endswith("workbook.xml")
            )
            grids = []
            for sheet in book(True).worksheets:
                place = f"{path}, sheet '{sheet.title}'"
                if holds_data(sheet.title, place, notes):
                    grid = Grid(sheet.title, place, [], is_hidden=sheet.sheet_state != "visible")
                    source = archive.read(sheet._worksheet_path)
                    formulas = book(False)[sheet.title] if _FORMULA.search(source) else None
                    _read_lines(grid, sheet, formulas, is_stale)
                    _spread_merged(grid, source)
                    _find_hidden_and_struck(grid, source)
                    grids.append(grid)
            notes += [
                f"{path}, sheet '{chart.title}': it is a chart, and was skipped."
                for chart in book(True).chartsheets
            ]
    except (LoaError, PermissionError):
        raise
    except Exception as error:  # a damaged file fails in any of a dozen ways inside openpyxl
        raise LoaError(
            f"{path} is not a readable workbook ({error}). Save it again as .xlsx, "
            "without a password."
        ) from error
    return grids


def _read_lines(grid: Grid, values: Any, formulas: Any, is_stale: bool) -> None:
    for sheet in filter(None, (values, formulas)):
        sheet.reset_dimensions()  # some programs store a wrong size
    rows = (
        zip(values.rows, formulas.rows, strict=True) if formulas else ((r, r) for r in values.rows)
    )
    count = 0
    for number, (row, written) in enumerate(rows, 1):
        count += len(row) + 1
        _check_extent(grid.place, len(row), count)
        content = [_content(*pair, is_stale) for pair in zip(row, written, strict=True)]
        if columns := list(filled(content)):
            grid.lines.append((number, content))
            grid.struck |= {(number, k) for k in columns if _is_struck(row[k])}
            if (font := row[columns[0]].font).b or font.i or font.u:
                grid.emphasised.add(number)


def _is_struck(cell: Any) -> bool:
    """Wholly or in part. A text with several fonts is a list of runs."""
    runs = [cell, *cell.value] if isinstance(cell.value, list) else [cell]
    return any(run.font.strike for run in runs if hasattr(run, "font"))


def _check_extent(place: str, columns: int, count: int) -> None:
    if columns > MAX_COLUMNS or count > MAX_CELLS:
        raise LoaError(
            f"{place} is too large: the limit is {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. "
            "Delete the rows and columns beyond the table."
        )


def _content(cell: Any, written: Any, is_stale: bool) -> Any:
    is_formula = written.data_type == "f" and str(written.value).upper() not in ("=0", "=FALSE()")
    if is_stale and is_formula and cell.value in (0, "0"):
        return cells.Unreadable(
            "its formula was never calculated. Open the workbook in a spreadsheet, recalculate "
            "all of it, and save it."
        )
    if cell.value is None:
        if written.data_type == "f" and cell.data_type != "str":  # "str": its result is ""
            return cells.Unreadable(
                "its formula has no stored result. Open the workbook in a spreadsheet and save it."
            )
        return None
    if cell.data_type == "e":
        return cells.Unreadable(f"it holds the error {cell.value}. Mend its formula.")
    if cell.data_type == "n":
        return as_shown(cell.value, cell.number_format)
    return str(cell.value) if isinstance(cell.value, list) else cell.value


def _find_hidden_and_struck(grid: Grid, source: bytes) -> None:
    from openpyxl.utils import coordinate_to_tuple

    for reference in _STRUCK_INLINE.findall(source) if b"<strike" in source else ():
        row, column = coordinate_to_tuple(reference.decode())
        grid.struck.add((row, column - 1))
    for kind, attributes in _HIDDEN.findall(source):
        given = {k: int(n) for k, n in re.findall(rb"""\b(r|min|max)=["'](\d+)""", attributes)}
        if kind == b"row":
            grid.hidden_rows.add(given.get(b"r", 0))
        else:
            grid.hidden_columns.update(range(given[b"min"] - 1, min(given[b"max"], MAX_COLUMNS)))
    for top, bottom in _FILTER.findall(source):
        grid.filtered_rows |= {row for row in grid.hidden_rows if int(top) <= row <= int(bottom)}


def _spread_merged(grid: Grid, source: bytes) -> None:
    """A cell merged over several rows or columns holds for all of them, as it appears to."""
    from openpyxl.utils import range_boundaries

    start = 0 if grid.header_at is None else grid.lines[grid.header_at][0]
    rows: dict[int, Any] = dict(grid.lines)
    count = 0
    for reference in _MERGED.findall(source):
        left, top, right, bottom = range_boundaries(reference.decode())
        if top == start or len(rows.get(top, ())) < left:
            continue
        count += (right - left + 1) * (bottom - top + 1)
        _check_extent(grid.place, right, count)
        value = rows[top][left - 1]
        is_words = isinstance(value, str) and not quantities.looks_numeric(value)
        is_unit = is_words and looks_like_unit(cells.tidy(value))
        if is_words and right > left:
            grid.emphasised.add(top)
        if top < start and not is_unit:
            continue
        width = 1 if is_words and not is_unit else right - left + 1
        for number in range(top, bottom + 1):
            if (row := rows.get(number)) is not None and number != start:
                row += [None] * (right - len(row))
                row[left - 1 : left - 1 + width] = [value] * width
