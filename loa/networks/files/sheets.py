"""Find a network's tables among the sheets of a workbook or the files of a folder."""

import re

from loa.networks.files.body import Body
from loa.networks.files.grid import Grid, is_comment
from loa.networks.files.header import Header, is_transposed, read_header
from loa.networks.tables import cells, quantities
from loa.networks.tables.columns import Columns, keys_in
from loa.networks.tables.schema import SETTINGS, Findings, Schema, Setting, Sheet, refuse

_SETTINGS_COLUMNS = ("setting", "value", "unit", "note")
_FOR_READERS = ("notes", "readme", "read_me", "about", "info", "cover")  # these hold no data
_LEGENDS = (*_FOR_READERS, "units", "basis", "legend", "assumptions")  # but may state its units
_ROUTES = re.compile("forbid|allowed|constraint|restriction|routing")
_SUPERSEDED = re.compile(r"(?<![a-z])(old|bak|backup|copy|archived?|previous|orig(inal)?)(?![a-z])")


class Sheets:
    def __init__(self, grids: list[Grid], findings: Findings) -> None:
        self._findings, self._grids = findings, dict[str, Grid]()
        for grid in grids:
            for number, line in grid.lines.items() if grid.table in _LEGENDS else ():
                if not is_comment(line):
                    text = " ".join(grid.texts(number).values())
                    findings.remarks.append(("", grid.row_place(number), text))
            if grid.table in _FOR_READERS or grid.name.startswith("#"):
                findings.note(grid.place, "by its name it holds remarks, so it was skipped")
            elif not grid.lines:
                findings.note(grid.place, "it is empty, and was skipped")
            elif (first := self._grids.setdefault(grid.table, grid)) is not grid:
                findings.fault(grid.place, f"it repeats the table in {first.place}. Keep one.")

    def settings(self) -> list[Setting]:
        findings, found = self._findings, []
        if SETTINGS not in self._grids or not self._has_header(self._grids[SETTINGS]):
            advice = "`loa new` writes an example."
            findings.fault(findings.origin, f"no table '{SETTINGS}' was read. {advice}")
            refuse(findings.origin, findings.faults)
        grid = self._grids[SETTINGS]
        heading = Header(grid.texts(grid.header_row), [grid.header_row])
        sheet = Body(grid, heading, None, (), findings).read(_setting_column)
        for place, header in sheet.headers:
            column, below = _setting_column(header), sheet.below(header)
            if not column and (
                cells.near(header, _SETTINGS_COLUMNS) or any(map(quantities.looks_numeric, below))
            ):
                known = "the settings have the columns setting, value, unit and note."
                findings.fault(place, known, header)
            elif not column or (below and column == "note" != cells.keyword(header)):
                findings.note(sheet.place, "loa skipped ", f"the column '{header}'")
        for place, row in sheet.rows:
            given = {_setting_column(header): cell for header, cell in row.items()}
            if "setting" in given:
                name, unit = (cells.tidy(str(given.get(c, ""))) for c in ("setting", "unit"))
                unit = "" if cells.is_dash(unit) else unit
                value = given.get("value", unit if cells.keyword(name).endswith("_unit") else None)
                found.append(Setting(place, name, value, unit))
            elif "value" in given:
                findings.fault(place, "a value is required.", "setting")
            else:
                findings.note(place, "it names no setting, and was skipped")
        return found

    def tables(self, schema: Schema, settings: list[Setting]) -> dict[str, Sheet]:
        """That of the settings has no rows, but their decimal mark."""
        own = {name: grid for name, grid in self._grids.items() if name in schema.tables}
        marks = _decimal_marks([self._grids[SETTINGS], *own.values()])
        referring = [own[name] for name in ("connections", *schema.parents) if name in own]
        lines = (grid.texts(number) for grid in referring for number in grid.lines)
        named = {text for line in lines if len(line) > 1 for text in line.values()}
        place = self._grids[SETTINGS].place
        sheets = {SETTINGS: Sheet(SETTINGS, place, decimal_mark=marks[SETTINGS])}
        # A table that names the keys comes first, as the others' columns depend on it.
        for name, grid in sorted(self._grids.items(), key=lambda item: item[0] != schema.keys):
            columns = Columns(schema, name, keys := keys_in(schema, settings, sheets))
            if name not in own:
                if name != SETTINGS:
                    self._leave_out(grid, schema, keys)
            elif is_transposed(grid, columns):
                fault = "the table is transposed, with its headers down the first column."
                advice = "Put them in one row, as Paste Special > Transpose does."
                self._findings.fault(grid.place, f"{fault} {advice}")
            elif self._has_header(grid):
                body = Body(grid, read_header(grid, columns), marks[name], named, self._findings)
                sheets[name] = body.read(columns.get)
                if not sheets[name].rows:
                    self._findings.note(grid.place, "it has a header, but no rows")
        return sheets

    def _has_header(self, grid: Grid) -> bool:
        if not grid.header_row:
            self._findings.fault(
                grid.place,
                "no header row was found. It needs a column 'name' (or 'from' and 'to', or "
                "'setting' and 'value'). Remarks may go in a table called 'notes'.",
            )
        return bool(grid.header_row)

    def _leave_out(self, grid: Grid, schema: Schema, keys: list[str]) -> None:
        """Skip a sheet that is no table, unless its name or header says that it is meant as one."""
        absent = [name for name in schema.tables if name not in self._grids]
        rows = [grid.texts(number).values() for number in list(grid.lines)[:10]]
        copied = [name for name in schema.tables if name in grid.table and name not in absent]
        meant = None if copied else cells.near(grid.name, schema.tables)
        meant = "connections" if _ROUTES.search(grid.table) else meant
        for name in () if copied and _SUPERSEDED.search(grid.table) else copied or absent:
            for row in rows:
                known = len(list(filter(Columns(schema, name, keys).get, row)))
                if known > 2 or (known == 2 and (copied or len(row) == 2)):
                    meant = meant or name
        if meant is None:
            self._findings.note(grid.place, "it is no table of the network, and was skipped")
        else:
            fault = f"a {schema.kind} network has no such table. Did you mean '{meant}'?"
            advice = "Its rows belong there. To have it skipped, begin its name with '#'."
            self._findings.fault(grid.place, f"{fault} {advice}")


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
