"""Find a network's tables among the sheets of a workbook or the files of a folder."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from loa.networks.files.body import Body
from loa.networks.files.grid import Grid, filled
from loa.networks.files.header import Header, is_transposed, read_header
from loa.networks.tables import cells, quantities
from loa.networks.tables.columns import Columns
from loa.networks.tables.schema import Schema, Sheet

SETTINGS = "settings"
_SETTINGS_COLUMNS = ("setting", "value", "unit", "note")
_SUPERSEDED = re.compile(r"(?<![a-z])(old|bak|backup|copy|archived?|previous|orig(inal)?)(?![a-z])")


class Sheets:
    def __init__(self, grids: list[Grid], faults: list[str], notes: list[str]) -> None:
        self._faults, self._notes = faults, notes
        self._grids: dict[str, Grid] = {}
        self.empty = {grid.table: grid.place for grid in grids if not grid.lines}
        for grid in grids:
            if not grid.lines:
                notes.append(f"{grid.place}: it is empty, and was skipped.")
            elif (first := self._grids.setdefault(grid.table, grid)) is not grid:
                faults.append(f"{grid.place}: it repeats the table in {first.place}. Keep one.")

    def settings(self) -> Sheet | None:
        """Each row is a name and a value."""
        grid = self._grids.get(SETTINGS)
        if grid is None or (start := self._header_at(grid)) is None:
            return None
        texts = {k: cells.tidy(str(cell)) for k, cell in filled(grid.lines[start][1]).items()}
        heading = Header(texts, range(start, start + 1))
        sheet = self._read(grid, heading, None, set())
        self._review_looks(grid, heading, sheet, lambda h: _setting_column(h) in _SETTINGS_COLUMNS)
        for place, header in sheet.headers:
            cells_below = [row[header] for _, row in sheet.rows if header in row]
            if _setting_column(header) in _SETTINGS_COLUMNS:
                self._notes += cells.remarks_note(sheet.place, header) if cells_below else []
            elif cells.near(header, _SETTINGS_COLUMNS) or any(
                map(quantities.looks_numeric, cells_below)
            ):
                self._faults.append(
                    f"{place}, column '{header}': the settings have the columns setting, value, "
                    "unit and note."
                )
            else:
                self._notes.append(f"{sheet.place}: loa skipped the column '{header}'.")
        rows = [(place, self._setting(place, row)) for place, row in sheet.rows]
        return replace(sheet, rows=[(place, pair) for place, pair in rows if pair], headers=())

    def _setting(self, place: str, row: dict[str, Any]) -> tuple[str, Any, str] | None:
        values = {_setting_column(header): cell for header, cell in row.items()}
        if "setting" in values:
            unit = cells.tidy(str(values.get("unit", "")))
            return cells.tidy(str(values["setting"])), values.get("value"), unit
        if "value" in values:
            self._faults.append(f"{place}, column 'setting': a value is required.")
        else:
            self._notes.append(f"{place}: it names no setting, and was skipped.")
        return None

    def tables(self, schema: Schema, settings: Sheet) -> dict[str, Sheet]:
        """Also settles the decimal mark of the settings, which may need the other tables."""
        own = {name: grid for name, grid in self._grids.items() if name in schema.tables}
        marks = _decimal_marks([self._grids[SETTINGS], *own.values()])
        settings.decimal_mark = marks[SETTINGS]
        keys = [
            value for _, (name, value, _) in settings.rows if cells.keyword(name) == schema.keys
        ]
        keys = [key for value in keys for key in str(value).replace(";", ",").split(",")]
        referring = [own[name] for name in ("connections", *schema.parents) if name in own]
        named = {text for grid in referring for text in _texts_of_full_rows(grid)}
        sheets = {}
        for name in sorted(own, key=lambda name: name != schema.keys):
            columns = Columns(schema, name, keys)
            if is_transposed(own[name], columns):
                self._faults.append(
                    f"{own[name].place}: the table is transposed, with its headers down the first "
                    "column. Put them in one row, as Paste Special > Transpose does."
                )
                continue
            if (start := self._header_at(own[name])) is None:
                continue
            header = read_header(own[name], start, columns)
            sheet = sheets[name] = self._read(own[name], header, marks[name], named)
            self._review_looks(own[name], header, sheet, columns.knows)
            if not sheet.rows:
                self.empty[name] = sheet.place
                self._notes.append(f"{sheet.place}: it has a header, but no rows.")
            if name == schema.keys:
                rows = (row for _, row in sheet.rows)
                keys = [
                    str(c) for row in rows for h, c in row.items() if cells.keyword(h) == "name"
                ]
        for name, grid in self._grids.items():
            if name not in own and name != SETTINGS:
                self._leave_out(grid, schema, keys)
        return sheets

    def _header_at(self, grid: Grid) -> int | None:
        if grid.header_at is None:
            self._faults.append(
                f"{grid.place}: no header row was found. It needs a column 'name' (or 'from' and "
                "'to', or 'setting' and 'value'). Remarks may go in a table called 'notes'."
            )
        return grid.header_at

    def _read(self, grid: Grid, header: Header, mark: str | None, named: set[str]) -> Sheet:
        return Body(grid, header, mark, named, self._faults).read(self._notes)

    def _review_looks(
        self, grid: Grid, header: Header, sheet: Sheet, knows: Callable[[str], bool]
    ) -> None:
        """People hide a row both to drop it and to tidy the view. The rest only tidy the view."""
        read = {place for place, _ in sheet.rows}
        heads = {f"{grid.place}, row {grid.lines[k][0]}" for k in header.span}
        columns = {
            k for k, h in header.texts.items() if knows(h) and cells.column_name(h) != "note"
        }
        struck = {number: k for number, k in sorted(grid.struck, reverse=True) if k in columns}
        self._faults += [
            f"{place}, column '{header.texts[k]}': it is struck out. Delete what does not count, "
            "or else remove the line through it."
            for number, k in sorted(struck.items())
            if (place := f"{grid.place}, row {number}") in read or place in heads
        ]
        rows = [number for number in grid.hidden_rows if f"{grid.place}, row {number}" in read]
        self._faults += [
            f"{grid.place}, row {number}: it is hidden. Show it if it counts, or else delete it."
            for number in sorted(set(rows) - grid.filtered_rows)
        ]
        unseen = [f"row {number}" for number in sorted(grid.filtered_rows.intersection(rows))]
        unseen += [
            f"column '{text}'" for k, text in header.texts.items() if k in grid.hidden_columns
        ]
        if unseen or grid.is_hidden:
            what = cells.listing(unseen) or "the whole sheet"
            self._notes.append(f"{grid.place}: what is hidden was read too: {what}.")

    def _leave_out(self, grid: Grid, schema: Schema, keys: list[str]) -> None:
        """Skip a sheet that is no table, unless its name or header says that it is meant as one."""
        absent = [name for name in schema.tables if name not in self._grids]
        rows = [[str(cell) for cell in filled(row).values()] for _, row in grid.lines[:10]]
        copied = [name for name in schema.tables if name in grid.table and name not in absent]
        meant = None if copied else cells.near(grid.name, schema.tables)
        for name in () if copied and _SUPERSEDED.search(grid.table) else copied or absent:
            known = [(sum(map(Columns(schema, name, keys).knows, row)), len(row)) for row in rows]
            if any(n > 2 or (n == 2 and (copied or width == 2)) for n, width in known):
                meant = meant or name
        if meant is None:
            self._notes.append(f"{grid.place}: it is no table of the network, and was skipped.")
        else:
            self._faults.append(
                f"{grid.place}: a {schema.kind} network has no such table. Did you mean '{meant}'? "
                "Its rows belong there. To have it skipped, begin its name with '#'."
            )


def _setting_column(header: str) -> str:
    return "unit" if cells.keyword(header) == "units" else cells.column_name(header)


def _texts_of_full_rows(grid: Grid) -> set[str]:
    rows = (filled(row).values() for _, row in grid.lines)
    return {cells.tidy(str(cell)) for row in rows if len(row) > 1 for cell in row}


def _decimal_marks(grids: list[Grid]) -> dict[str, str | None]:
    """A table that does not show its decimal mark takes that of the tables saved like it."""
    used = {grid.table: grid.decimal_marks for grid in grids}
    found: dict[str, str | None] = {}
    for grid in grids:
        alike = (used[other.table] for other in grids if other.delimiter == grid.delimiter)
        marks = used[grid.table] or set().union(*alike)
        found[grid.table] = next(iter(marks)) if len(marks) == 1 else None
        if grid.delimiter == "," and not marks:
            found[grid.table] = quantities.POINT_UNCONFIRMED
    return found
