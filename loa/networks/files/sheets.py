"""Find a network's tables among the sheets of a workbook or the files of a folder."""

import re
from collections.abc import Sequence

from loa.networks.files.body import Body
from loa.networks.files.grid import Grid, is_comment
from loa.networks.files.header import Header, is_transposed, read_header
from loa.networks.tables import cells, quantities
from loa.networks.tables.columns import Columns
from loa.networks.tables.schema import SETTINGS, Schema, Setting, Sheet

_SETTINGS_COLUMNS = ("setting", "value", "unit", "note")
_FOR_READERS = ("notes", "readme", "read_me", "about", "info", "cover")  # these hold no data
_LEGENDS = (*_FOR_READERS, "units", "basis", "legend", "assumptions")  # but may state its units
_SUPERSEDED = re.compile(r"(?<![a-z])(old|bak|backup|copy|archived?|previous|orig(inal)?)(?![a-z])")


class Sheets:
    def __init__(self, grids: list[Grid], faults: list[str], notes: list[str]) -> None:
        self._faults, self._notes = faults, notes
        self._grids: dict[str, Grid] = {}
        self._remarks: Sequence[tuple[str, str]] = []  # around the settings
        self.empty = {grid.table: grid.place for grid in grids if not grid.lines}
        self.asides = [
            (f"{grid.place}, row {number}", " ".join(grid.texts(number).values()))
            for grid in grids
            if grid.table in _LEGENDS
            for number, line in grid.lines.items()
            if not is_comment(line)
        ]
        for grid in grids:
            if grid.table in _FOR_READERS or grid.name.startswith("#"):
                notes.append(f"{grid.place}: by its name it holds remarks, so it was skipped.")
            elif not grid.lines:
                notes.append(f"{grid.place}: it is empty, and was skipped.")
            elif (first := self._grids.setdefault(grid.table, grid)) is not grid:
                faults.append(f"{grid.place}: it repeats the table in {first.place}. Keep one.")

    def settings(self) -> list[Setting] | None:
        grid = self._grids.get(SETTINGS)
        if grid is None or not self._has_header(grid):
            return None
        heading = Header(grid.texts(grid.header_row), [grid.header_row])
        sheet = Body(grid, heading, None, (), self._faults).read(_setting_column, self._notes)
        self._remarks = sheet.remarks
        for place, header in sheet.headers:
            below = sheet.below(header)
            if _setting_column(header):
                self._notes += cells.remarks_note(sheet.place, header) if below else []
            elif cells.near(header, _SETTINGS_COLUMNS) or any(map(quantities.looks_numeric, below)):
                known = "the settings have the columns setting, value, unit and note."
                self._faults.append(f"{place}, column '{header}': {known}")
            else:
                self._notes.append(f"{sheet.place}: loa skipped the column '{header}'.")
        found = []
        for place, row in sheet.rows:
            given = {_setting_column(header): cell for header, cell in row.items()}
            if "setting" in given:
                name, unit = (cells.tidy(str(given.get(c, ""))) for c in ("setting", "unit"))
                found.append(Setting(place, name, given.get("value"), unit))
            elif "value" in given:
                self._faults.append(f"{place}, column 'setting': a value is required.")
            else:
                self._notes.append(f"{place}: it names no setting, and was skipped.")
        return found

    def tables(self, schema: Schema, settings: list[Setting]) -> dict[str, Sheet]:
        """That of the settings has no rows, but their decimal mark and their remarks."""
        own = {name: grid for name, grid in self._grids.items() if name in schema.tables}
        marks = _decimal_marks([self._grids[SETTINGS], *own.values()])
        listed = (str(row.cell) for row in settings if cells.keyword(row.name) == schema.keys)
        keys = [key for text in listed for key in re.split("[,;]", text)]
        referring = [own[name] for name in ("connections", *schema.parents) if name in own]
        lines = (grid.texts(number) for grid in referring for number in grid.lines)
        named = {text for line in lines if len(line) > 1 for text in line.values()}
        sheets = {
            SETTINGS: Sheet(self._grids[SETTINGS].place, [], [], marks[SETTINGS], self._remarks)
        }
        for name, grid in sorted(own.items(), key=lambda item: item[0] != schema.keys):
            columns = Columns(schema, name, keys)
            if is_transposed(grid, columns):
                self._faults.append(
                    f"{grid.place}: the table is transposed, with its headers down the first "
                    "column. Put them in one row, as Paste Special > Transpose does."
                )
            elif self._has_header(grid):
                body = Body(grid, read_header(grid, columns), marks[name], named, self._faults)
                sheet = sheets[name] = body.read(columns.knows, self._notes)
                if not sheet.rows:
                    self.empty[name] = sheet.place
                    self._notes.append(f"{sheet.place}: it has a header, but no rows.")
                if name == schema.keys:
                    names = (h for _, h in sheet.headers if cells.keyword(h) == "name")
                    keys = [str(cell) for header in names for cell in sheet.below(header)]
        for name, grid in self._grids.items():
            if name not in own and name != SETTINGS:
                self._leave_out(grid, schema, keys)
        return sheets

    def _has_header(self, grid: Grid) -> bool:
        if not grid.header_row:
            self._faults.append(
                f"{grid.place}: no header row was found. It needs a column 'name' (or 'from' and "
                "'to', or 'setting' and 'value'). Remarks may go in a table called 'notes'."
            )
        return bool(grid.header_row)

    def _leave_out(self, grid: Grid, schema: Schema, keys: list[str]) -> None:
        """Skip a sheet that is no table, unless its name or header says that it is meant as one."""
        absent = [name for name in schema.tables if name not in self._grids]
        rows = [grid.texts(number).values() for number in list(grid.lines)[:10]]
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
    """Empty if it is none of them."""
    name = cells.column_name(header).replace("units", "unit")
    return name if name in _SETTINGS_COLUMNS else ""


def _decimal_marks(grids: list[Grid]) -> dict[str, str | None]:
    """A table that does not show its decimal mark takes that of the tables saved like it."""
    used = {grid.table: quantities.decimal_marks(grid.lines.values()) for grid in grids}
    found: dict[str, str | None] = {}
    for grid in grids:
        alike = (used[other.table] for other in grids if other.delimiter == grid.delimiter)
        marks = used[grid.table] or set().union(*alike)
        found[grid.table] = next(iter(marks)) if len(marks) == 1 else None
        if grid.delimiter == "," and not marks:
            found[grid.table] = quantities.POINT_UNCONFIRMED
    return found
