"""Find the table in a grid of cells, from a CSV file or a worksheet."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from loa.networks.tables import cells
from loa.networks.tables.schema import Sheet

SETTINGS = "settings"
_FOR_READERS = ("notes", "readme", "read_me", "about", "info", "cover")  # these hold no data
_TOTALS = {"total", "totals", "subtotal", "grand_total", "sum", "summe", "gesamt"}
_HEADER_MARKS = {"name", "from", "to", "setting"}

Grid = list[tuple[int, Sequence[Any]]]  # the rows that are not empty, with their numbers


def holds_data(name: str, place: str, notes: list[str]) -> bool:
    if is_for_readers := cells.keyword(name) in _FOR_READERS:
        notes.append(f"{place}: by its name it holds remarks, so it was skipped.")
    return not is_for_readers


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
    notes: list[str],
) -> None:
    table = cells.keyword(name)
    if table in sheets:
        faults.append(f"{place}: it repeats the table in {sheets[table].place}. Keep one.")
    elif not grid:
        notes.append(f"{place}: it is empty, and was skipped.")
    elif sheet := _read_table(place, grid, decimal_mark, faults, notes):
        sheets[table] = _as_settings(sheet, faults, notes) if table == SETTINGS else sheet


def _read_table(
    place: str, grid: Grid, mark: str | None, faults: list[str], notes: list[str]
) -> Sheet | None:
    start = next((i for i, (_, row) in enumerate(grid) if header_width(row)), None)
    if start is None:
        faults.append(
            f"{place}: no header row was found. It needs a column 'name' (or 'from' and 'to', or "
            "'setting' and 'value'). Remarks may go in a table called 'notes'."
        )
        return None
    skipped: dict[str, list[str]] = defaultdict(list)  # the rows, under each reason
    for number, row in grid[:start]:
        filled = [cell for cell in row if not cells.is_blank(cell)]
        # A marked remark up here cannot be meant as data, and every starter has some.
        if len(filled) > 1 or not _is_comment(filled):
            skipped["what stands above the header"].append(_row_label(number, filled))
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
            skipped["what is marked as a remark"].append(_row_label(number, content.values()))
            continue
        if {i: cells.tidy(str(cell)) for i, cell in content.items()} == headers:
            skipped["the header where it repeats"].append(f"row {number}")  # as on a second page
            continue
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
    notes += [f"{place}: loa skipped {why}: {cells.listing(at)}." for why, at in skipped.items()]
    return sheet


def _row_label(number: int, filled: Iterable[Any]) -> str:
    text = ", ".join(str(cell) for cell in filled if not isinstance(cell, cells.Unreadable))
    return f"row {number} ({cells.shown(cells.tidy(text))})" if text else f"row {number}"


def _as_settings(sheet: Sheet, faults: list[str], notes: list[str]) -> Sheet:
    unused = {"setting", "value"}
    for place, header in sheet.headers:
        if cells.column_name(header) not in (*unused, "note"):
            faults.append(
                f"{place}, column '{header}': the settings have the columns setting, value and "
                "note."
            )
        unused.discard(cells.column_name(header))
        if any(header in row for _, row in sheet.rows):
            notes += cells.remarks_note(sheet.place, header)
    rows = []
    for place, row in sheet.rows:
        values = {cells.column_name(header): cell for header, cell in row.items()}
        if "setting" in values:
            rows.append((place, (cells.tidy(str(values["setting"])), values.get("value"))))
        elif "value" in values:
            faults.append(f"{place}, column 'setting': a value is required.")
        else:
            notes.append(f"{place}: it names no setting, and was skipped.")
    return Sheet(sheet.place, rows, sheet.decimal_mark)


def marks_used(grid: Grid) -> set[str]:
    return cells.decimal_marks(cell for _, row in grid for cell in row)


def only_mark(marks: set[str]) -> str | None:
    return next(iter(marks)) if len(marks) == 1 else None
