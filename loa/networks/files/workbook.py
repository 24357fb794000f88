"""Read a workbook that holds one sheet for each table. No formula or macro is ever run."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.comments.comment_sheet import CommentSheet
from openpyxl.packaging.relationship import get_dependents, get_rels_path
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.xml.constants import COMMENTS_NS
from openpyxl.xml.functions import fromstring

from loa.errors import LoaError
from loa.networks.files.grid import Grid, check_size
from loa.networks.files.number_formats import as_shown
from loa.networks.tables import cells, quantities
from loa.networks.tables.schema import Findings
from loa.networks.units.grammar import looks_like_unit

MAX_UNPACKED_BYTES = 20_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 2_000_000
# A program that cannot calculate stores 0 for each formula, and asks for this.
_UNCALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


class _Parser(WorkSheetParser):
    """openpyxl's public readers either omit what is hidden or merged, or expand it unchecked."""

    def parse_cell(self, element: Any) -> Any:
        return super().parse_cell(element), element.findtext(FORMULA_TAG)


def read_workbook(path: Path, findings: Findings) -> list[Grid]:
    check_size(path, path.stat().st_size)
    try:
        # openpyxl warns about styles and extensions, which hold no data.
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            archive = zipfile.ZipFile(file)
            unpacked = sum(member.file_size for member in archive.infolist())
            check_size(path, unpacked, MAX_UNPACKED_BYTES, " when unpacked")
            parts = (name for name in archive.namelist() if name.endswith("workbook.xml"))
            is_stale = any(_UNCALCULATED.search(archive.read(name)) for name in parts)
            book = load_workbook(file, read_only=True, rich_text=True)
            for chart in book.chartsheets:
                findings.note(f"{path}, sheet '{chart.title}'", "it is a chart, and was skipped")
            return [_read_grid(path, sheet, is_stale) for sheet in book.worksheets]
    except (LoaError, PermissionError):
        raise
    except Exception as error:  # a damaged file fails in any of a dozen ways inside openpyxl
        raise LoaError(
            f"{path} is not a readable workbook ({error}). Save it again as .xlsx, "
            "without a password."
        ) from error


def _read_grid(path: Path, sheet: Any, is_stale: bool) -> Grid:
    place, book = f"{path}, sheet '{sheet.title}'", sheet.parent
    grid = Grid(sheet.title, place, is_hidden=sheet.sheet_state != "visible")
    if sheet.title.startswith("#"):
        return grid
    source, count = sheet._get_source(), 0
    parser = _Parser(
        source, sheet._shared_strings, True, book.epoch, book._date_formats, rich_text=True
    )
    for number, row in parser.parse():
        for fields, formula in row:
            cell = ReadOnlyCell(sheet, **fields)
            if cells.is_blank(content := _content(cell, formula, is_stale)):
                continue
            _check_extent(place, cell.column, count := count + 1)
            if number not in grid.lines and _stands_out(cell):
                grid.emphasised.add(number)
            grid.lines.setdefault(number, {})[cell.column - 1] = content
            runs = cell.value if isinstance(cell.value, list) else []  # of a text in several fonts
            if any(run.font.strike for run in (cell, *runs) if hasattr(run, "font")):
                grid.struck.add((number, cell.column - 1))
    grid.hidden_rows = {int(n) for n, row in parser.row_dimensions.items() if _is_hidden(row)}
    for span in filter(_is_hidden, parser.column_dimensions.values()):
        grid.hidden_columns.update(range(int(span["min"]) - 1, min(int(span["max"]), MAX_COLUMNS)))
    if (sieve := getattr(parser, "auto_filter", None)) and sieve.filterColumn:
        grid.filtered_rows = range((area := CellRange(sieve.ref)).min_row, area.max_row + 1)
    grid.comments = list(_comments(sheet))
    _spread_merged(grid, parser.merged_cells.mergeCell if parser.merged_cells else [])
    return grid


def _comments(sheet: Any) -> Iterator[tuple[int, int, str]]:
    archive, links = sheet.parent._archive, get_rels_path(sheet._worksheet_path)
    found = get_dependents(archive, links).find(COMMENTS_NS) if links in archive.namelist() else ()
    for link in found:
        for cell, comment in CommentSheet.from_tree(fromstring(archive.read(link.target))).comments:
            yield (area := CellRange(cell)).min_row, area.min_col - 1, comment.text


def _stands_out(cell: Any) -> bool:
    return any((cell.font.b, cell.font.i, cell.font.u, getattr(cell.fill, "fill_type", None)))


def _is_hidden(attributes: dict[str, str]) -> bool:
    return attributes.get("hidden") in ("1", "true")


def _check_extent(place: str, columns: int, count: int) -> None:
    if columns > MAX_COLUMNS or count > MAX_CELLS:
        raise LoaError(
            f"{place} is too large: the limit is {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. "
            "Delete the rows and columns beyond the table."
        )


def _content(cell: Any, formula: str | None, is_stale: bool) -> Any:
    if formula is not None:
        if is_stale and cell.value in (0, "0") and formula.upper() not in ("0", "FALSE()"):
            return cells.Unreadable(
                "its formula was never calculated. Open the workbook in a spreadsheet, "
                "recalculate all of it, and save it."
            )
        if cell.value is None and cell.data_type != "str":  # "str": its result is ""
            return cells.Unreadable(
                "its formula has no stored result. Open the workbook in a spreadsheet and save it."
            )
    if cell.data_type == "e":
        return cells.Unreadable(f"it holds the error {cell.value}. Mend its formula.")
    if cell.data_type == "n" and cell.value:
        return as_shown(cell.value, cell.number_format)
    return str(cell.value) if isinstance(cell.value, list) else cell.value


def _spread_merged(grid: Grid, areas: list[Any]) -> None:
    """A cell merged over several rows or columns holds for all of them, as it appears to."""
    header, count = grid.header_row, 0
    for left, top, right, bottom in (area.bounds for area in areas):
        if top == header or (value := grid.lines.get(top, {}).get(left - 1)) is None:
            continue
        _check_extent(grid.place, right, count := count + (right - left + 1) * (bottom - top + 1))
        is_words = isinstance(value, str) and not quantities.looks_numeric(value)
        is_unit = is_words and looks_like_unit(cells.tidy(value))
        if is_words and right > left:
            grid.emphasised.add(top)
        if top < header and not is_unit:
            continue
        spread = dict.fromkeys(range(left - 1, left if is_words and not is_unit else right), value)
        for number in (grid.lines.keys() & range(top, bottom + 1)) - {header}:
            grid.lines[number] = dict(sorted((grid.lines[number] | spread).items()))
