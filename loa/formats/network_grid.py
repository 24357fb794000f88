"""Find the table in a grid of cells, from a CSV file or a worksheet."""

from collections.abc import Sequence
from typing import Any

from loa.modeling import cells
from loa.modeling.schema import Sheet

SETTINGS = "settings"
FOR_READERS = ("notes", "readme", "read_me", "about", "info", "cover")  # these hold no data
_TOTALS = {"total", "totals", "subtotal", "grand_total", "sum", "summe", "gesamt"}
_HEADER_MARKS = {"name", "from", "to", "setting"}

Grid = list[tuple[int, Sequence[Any]]]  # the rows that are not empty, with their numbers


def header_width(row: Sequence[Any]) -> int:
    """How many cells the row has if it is a header, or else 0."""
    filled = [cell for cell in row if not cells.is_blank(cell)]
    words = {cells.keyword(cell) for cell in filled if isinstance(cell, str)}
    return len(filled) if words & _HEADER_MARKS and not _is_comment(filled) else 0


def _is_comment(filled: Sequence[Any]) -> bool:
    return isinstance(filled[0], str) and cells.tidy(filled[0]).startswith(("# ", "```"))


def add_table(
    sheets: dict[str, Sheet],
    name: str,
    place: str,
    grid: Grid,
    decimal_mark: str | None,
    faults: list[str],
) -> None:
    table = cells.keyword(name)
    if table in sheets:
        faults.append(f"{place}: it repeats the table in {sheets[table].place}. Keep one.")
    elif grid and (sheet := _read_table(place, grid, decimal_mark, faults)):
        sheets[table] = _as_settings(sheet, faults) if table == SETTINGS else sheet


def _read_table(place: str, grid: Grid, mark: str | None, faults: list[str]) -> Sheet | None:
    start = next((i for i, (_, row) in enumerate(grid) if header_width(row)), None)
    if start is None:
        faults.append(
            f"{place}: no header row was found. It needs a column 'name' (or 'from' and 'to', or "
            "'setting' and 'value'). Remarks may go in a table called 'notes'."
        )
        return None
    for number, row in grid[:start]:
        filled = [cell for cell in row if not cells.is_blank(cell)]
        if len(filled) > 1 and any(map(cells.looks_numeric, filled)) and not _is_comment(filled):
            faults.append(
                f"{place}, row {number}: it holds numbers but stands above the header. "
                "Move it below, or begin it with '# ' if it is a remark."
            )

    number, row = grid[start]
    headers = {i: cells.tidy(str(cell)) for i, cell in enumerate(row) if not cells.is_blank(cell)}
    named = tuple((f"{place}, row {number}", header) for header in headers.values())
    sheet = Sheet(place, [], mark, named)
    for number, row in grid[start + 1 :]:
        content = {i: cell for i, cell in enumerate(row) if not cells.is_blank(cell)}
        if len(content) == 1 and _is_comment([*content.values()]):
            continue
        if {i: cells.tidy(str(cell)) for i, cell in content.items()} == headers:
            continue  # the header again, as at the top of a second page
        faults += [
            f"{place}, row {number}, column {i + 1}: {cells.shown(cell)} has no header above it. "
            "Name the column, or clear the cell."
            for i, cell in content.items()
            if i not in headers
        ]
        values = {headers[i]: cell for i, cell in content.items() if i in headers}
        faults += [
            f"{place}, row {number}, column '{header}': '{cell}' looks like a row of totals. "
            "Delete the row, or rename it."
            for header, cell in values.items()
            if cells.keyword(header) == "name" and cells.keyword(str(cell)).strip(":") in _TOTALS
        ]
        sheet.rows.append((f"{place}, row {number}", values))
    return sheet


def _as_settings(sheet: Sheet, faults: list[str]) -> Sheet:
    unused = {"setting", "value"}
    for place, header in sheet.headers:
        if cells.column_name(header) not in (*unused, "note"):
            faults.append(
                f"{place}, column '{header}': the settings have the columns setting, value and "
                "note."
            )
        unused.discard(cells.column_name(header))
    rows = []
    for place, row in sheet.rows:
        values = {cells.column_name(header): cell for header, cell in row.items()}
        if "setting" in values:
            rows.append((place, (cells.tidy(str(values["setting"])), values.get("value"))))
        elif "value" in values:
            faults.append(f"{place}, column 'setting': a value is required.")
    return Sheet(sheet.place, rows, sheet.decimal_mark)


def marks_used(grid: Grid) -> set[str]:
    return cells.decimal_marks(cell for _, row in grid for cell in row)


def only_mark(marks: set[str]) -> str | None:
    return next(iter(marks)) if len(marks) == 1 else None
