"""Find a network's tables among the sheets of a workbook or the files of a folder."""

import re
from collections.abc import Collection

from loa.networks.files.body import Body
from loa.networks.files.grid import Grid, is_comment
from loa.networks.files.header import is_transposed
from loa.networks.tables import cells, quantities
from loa.networks.tables.columns import Columns
from loa.networks.tables.schema import SETTINGS, Findings, Remark, Row, Schema, Text, refuse
from loa.networks.tables.sheet import Setting, Sheet

_FOR_READERS = ("notes", "readme", "read_me", "about", "info", "cover")  # these hold no data
_LEGENDS = (*_FOR_READERS, "units", "basis", "legend", "assumptions")  # but may state its units
_ROUTES = re.compile("forbid|allowed|constraint|restriction|routing")
_SUPERSEDED = re.compile(r"(?<![a-z])(old|bak|backup|copy|archived?|previous|orig(inal)?)(?![a-z])")


class _SettingRow(Row):
    setting: Text
    value: Text
    unit: Text
    note: Text


class Sheets:
    def __init__(self, grids: list[Grid], findings: Findings) -> None:
        self._findings, self._grids = findings, dict[str, Grid]()
        self._named, self._marks = set[str](), dict[str, str | None]()
        for grid in grids:
            for number, line in grid.lines.items() if grid.table in _LEGENDS else ():
                if not is_comment(line):
                    text = " ".join(grid.texts(number).values())
                    findings.remarks.append(Remark("", grid.row_place(number), text))
            if grid.table in _FOR_READERS or grid.name.startswith("#"):
                findings.note(grid.place, "by its name it holds remarks, so it was skipped")
            elif not grid.lines:
                findings.note(grid.place, "it is empty, and was skipped")
            elif (first := self._grids.setdefault(grid.table, grid)) is not grid:
                findings.fault(grid.place, f"it repeats the table in {first.place}. Keep one.")

    def settings(self) -> list[Setting]:
        findings, found = self._findings, []
        sheet = self._read(Columns(SETTINGS, _SettingRow))
        if not sheet.headers:
            fault = f"no table '{SETTINGS}' was read. `loa new` writes an example."
            refuse(findings.origin, [*findings.faults, f"{findings.origin}: {fault}"])
        for place, column in sheet.headers:
            has_numbers = any(map(quantities.looks_numeric, sheet.below(column)))
            may_count = has_numbers or cells.near(column.header, sheet.columns.fields)
            if (may_count and not column.name) or (column.unit and column.name != "note"):
                known = "the settings have the columns setting, value, unit and note."
                findings.fault(place, known, column.header)
            elif column.name in ("", "note") and cells.keyword(column.header) != "note":
                findings.note(sheet.place, "loa skipped ", f"the column '{column.header}'")
        for place, row in sheet.rows:
            given = {column.name: cell for column, cell in row.items()}
            name, unit = (cells.tidy(str(given.get(c, ""))) for c in ("setting", "unit"))
            unit, value = "" if cells.is_dash(unit) else unit.strip("[]"), given.get("value")
            if cells.keyword(name).endswith("_unit") and unit in (value or unit, ""):
                found.append(Setting(place, name, value or unit))
            elif name or value is not None:
                found.append(Setting(place, f"{name} [{unit}]" if unit else name, value))
            else:
                findings.note(place, "it names no setting, and was skipped")
            notes = (column for column in row if column.name in ("", "note"))
            findings.remarks += [Remark(SETTINGS, place, str(row[c]), c.header) for c in notes]
        return found

    def keep_tables(self, schema: Schema) -> None:
        """Leave out each sheet that is no table of this kind of network."""
        for name in [name for name in self._grids if name not in (SETTINGS, *schema.tables)]:
            self._leave_out(self._grids.pop(name), schema)
        referring = [g for n, g in self._grids.items() if n in ("connections", *schema.parents)]
        lines = (grid.texts(number) for grid in referring for number in grid.lines)
        self._named = {text for line in lines if len(line) > 1 for text in line.values()}
        self._marks = _decimal_marks(self._grids.values())

    def read(self, columns: Columns) -> Sheet:
        """That of the settings has no rows, but their place and their decimal mark."""
        if columns.table == SETTINGS:
            return Sheet(columns, self._grids[SETTINGS].place, self._marks[SETTINGS])
        return self._read(columns)

    def _read(self, columns: Columns) -> Sheet:
        findings, grid = self._findings, self._grids.get(columns.table)
        if grid and is_transposed(grid, columns):
            fault = "the table is transposed, with its headers down the first column."
            advice = "Put them in one row, as Paste Special > Transpose does."
            findings.fault(grid.place, f"{fault} {advice}")
        elif grid and not grid.header_row:
            findings.fault(
                grid.place,
                "no header row was found. It needs a column 'name' (or 'from' and 'to', or "
                "'setting' and 'value'). Remarks may go in a table called 'notes'.",
            )
        elif grid:
            return Body(grid, columns, self._marks.get(grid.table), self._named, findings).read()
        return Sheet(columns, findings.origin)

    def _leave_out(self, grid: Grid, schema: Schema) -> None:
        """Skip a sheet that is no table, unless its name or header says that it is meant as one."""
        absent = [name for name in schema.tables if name not in self._grids]
        rows = [grid.texts(number).values() for number in list(grid.lines)[:10]]
        copied = [name for name in schema.tables if name in grid.table and name not in absent]
        meant = None if copied else cells.near(grid.name, schema.tables)
        meant = "connections" if _ROUTES.search(grid.table) else meant
        for name in () if copied and _SUPERSEDED.search(grid.table) else copied or absent:
            columns = Columns(name, schema.tables[name])
            for row in rows:
                known = sum(bool(columns.knows(text) or columns.group(text)) for text in row)
                if known > 2 or (known == 2 and (copied or len(row) == 2)):
                    meant = meant or name
        if meant is None:
            self._findings.note(grid.place, "it is no table of the network, and was skipped")
        else:
            fault = f"a {schema.kind} network has no such table. Did you mean '{meant}'?"
            advice = "Its rows belong there. To have it skipped, begin its name with '#'."
            self._findings.fault(grid.place, f"{fault} {advice}")


def _decimal_marks(grids: Collection[Grid]) -> dict[str, str | None]:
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
