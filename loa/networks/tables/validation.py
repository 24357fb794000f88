"""Check a network's tables against their schema, and list all the faults together."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from loa.networks.tables import cells, quantities
from loa.networks.tables.columns import Column, Columns, UnknownColumn, fields_of, readings
from loa.networks.tables.leftovers import objection, units_in_remarks
from loa.networks.tables.names import Identities, check_names, part_two_roles
from loa.networks.tables.schema import Network, Row, Schema, Sheet, refuse
from loa.networks.tables.values import Values

Entry = tuple[str, Any, Any]  # a place, a column's name as it was written, and the cell


def network_from_values(schema: Schema, values: Mapping[str, Any], origin: str) -> Network:
    """Check settings and tables that are given as Python values."""
    settings, sheets, faults = split_values(values, origin, schema)
    return check_network(schema, settings, sheets, origin, faults)


def split_values(
    values: Mapping[str, Any], origin: str, schema: Schema
) -> tuple[Sheet, dict[str, Sheet], list[str]]:
    settings, sheets, faults = Sheet(origin, []), {}, []
    for name, value in values.items():
        table = cells.keyword(name)
        if table not in schema.tables:
            settings.rows.append((origin, (name, value, "")))
            continue
        place = f"{origin}, table '{name}'"
        if hasattr(value, "notna"):  # in a DataFrame, NaN is an empty cell
            value = value.astype(object).where(value.notna(), None).to_dict("records")
        if table in sheets:
            faults.append(f"{place}: the table is given twice. Keep one.")
        elif isinstance(value, str | Mapping) or not isinstance(value, Iterable):
            faults.append(f"{place}: a table is a list of rows, like [{{...}}, {{...}}].")
        else:
            rows = [(f"{place}, row {number}", row) for number, row in enumerate(value, 1)]
            sheets[table] = Sheet(place, rows)
    return settings, sheets, faults


def check_network(
    schema: Schema, settings: Sheet, sheets: Mapping[str, Sheet], origin: str, faults: list[str]
) -> Network:
    """A row of `settings` is a name, a value and a unit. `faults` holds those found in reading."""
    checker = _Checker(schema, faults)
    checked = checker.settings(settings)
    checker.values.targets.settle(checked, checker.stated_units(sheets))
    for name in schema.required:
        if name not in sheets or not sheets[name].rows:
            faults.append(f"{origin}: the table '{name}' is missing or empty. Add a row to it.")

    # The table that names the keys comes first, as the others' columns depend on it.
    order = sorted(schema.tables, key=lambda name: name != schema.keys)
    tables = {name: checker.table(name, sheets.get(name, Sheet("", []))) for name in order}
    checker.values.finish()
    bare = checker.values.bare
    faults += units_in_remarks(settings, set().union(*bare.values()), checker.values.targets)
    for name, sheet in sheets.items():
        faults += units_in_remarks(sheet, bare[name], checker.values.targets)
    checker.notes += part_two_roles(schema, checker.identities, tables)
    check_names(schema, checker.identities, faults)
    refuse(origin, faults)
    places = {name: [place for place, _ in rows] for name, rows in checker.identities.items()}
    return Network(schema, checked, tables, places, origin, checker.notes, checker.units)


class _Checker:
    def __init__(self, schema: Schema, faults: list[str]) -> None:
        self.schema, self.faults = schema, faults
        self.notes: list[str] = []
        self.keys: tuple[str, ...] | None = None  # None if the list of keys is itself at fault
        self.identities: Identities = {}
        self.units: dict[tuple[str, str, str | None], tuple[str, float]] = {}
        self.values = Values(schema, faults, self.notes)

    def settings(self, sheet: Sheet) -> Any:
        values: dict[str, Any] = {}
        places: dict[str, str] = {}
        known = fields_of(self.schema.settings)
        for place, (name, cell, unit) in sheet.rows:
            where = f"{place}, setting '{name}'"
            parted = ((cells.keyword(word), own) for word, own in readings(str(name)))
            setting, own = next((pair for pair in parted if pair[0] in known), (None, ""))
            if setting is None:
                hint = cells.suggest(str(name), [*known, *self.schema.tables])
                self.faults.append(f"{where}: there is no such setting. {hint}")
            elif setting in places:
                self.faults.append(f"{where}: it is given twice. Keep one.")
            elif not cells.is_blank(cell):
                column = Column(setting, unit="" if cells.is_dash(own or unit) else own or unit)
                if not self._factor(column, sheet, where):
                    continue
                if (value := self.values.read(cell, column, place, sheet, "")) is not None:
                    values[setting], places[setting] = value, where
        checked, errors = validate_row(self.schema.settings, values)
        for setting, message in errors:
            where = places.get(setting, f"{sheet.place}, setting '{setting}'")
            self.faults.append(f"{where}: {message}")
        if self.schema.keys in values and self.schema.keys not in dict(errors):
            self.keys = cells.names(values[self.schema.keys])
        return checked

    def _factor(self, column: Column, sheet: Sheet, where: str) -> float | None:
        """The factor of a header's unit, or None if that is at fault."""
        try:
            return self.values.factor(column, sheet) if column.unit else 1.0
        except ValueError as error:
            self.faults.append(f"{where}: {error}")
            return None

    def stated_units(self, sheets: Mapping[str, Sheet]) -> Iterator[tuple[Column, bool]]:
        """Those of the columns whose target is open, and whether a header states each."""
        is_open = {name for name, unit in self.schema.units.items() if "{" in unit}
        for name in filter(sheets.__contains__, self.schema.tables) if is_open else ():
            columns = Columns(self.schema, name, self.keys or ())
            entries: list[Entry] = [(place, h, None) for place, h in sheets[name].headers]
            rows = (row for _, row in sheets[name].rows if isinstance(row, Mapping))
            entries += [("", *item) for row in rows for item in row.items()]
            for _, header, cell in _flatten(entries):
                if columns.knows(str(header)) and (c := columns.find(str(header))).name in is_open:
                    if c.unit:
                        yield c, True
                    if (found := quantities.split(cell)) and found.unit:
                        yield replace(c, unit=found.unit), False

    def table(self, name: str, sheet: Sheet) -> list[Any]:
        row_type, columns = self.schema.tables[name], Columns(self.schema, name, self.keys)
        left_out = self._review_headers(name, sheet, columns)
        rows, self.identities[name] = [], []
        filled: dict[str, None] = {}  # the headers with something below them, in order
        for place, given in sheet.rows:
            if not isinstance(given, Mapping):
                self.faults.append(f"{place}: {cells.shown(given)} is no row of named values.")
                continue
            entries = [(place, h, cell) for h, cell in given.items() if h not in left_out]
            if sheet.headers and not entries:
                continue
            values = self._gather(name, columns, entries, sheet)
            filled |= {str(h): None for _, h, cell in entries if not cells.is_blank(cell)}
            row, errors = validate_row(row_type, values)
            if column := self.schema.complete.get(name):
                absent = (k for k in self.keys or () if k not in values.get(column, ()))
                errors += [(f"{column} {key}", "a value is required.") for key in absent]
            self.faults += [f"{place}, column '{column}': {text}" for column, text in errors]
            sound = values.keys() - dict(errors).keys()
            named = {c: cells.text(values[c]) for c in sound & {"name", "unit", "from", "to"}}
            self.identities[name].append((place, named))
            rows.append(row)
        for header in filled:
            self.notes += cells.remarks_note(sheet.place, header)
        if name == self.schema.keys:
            self.keys = tuple(n["name"] for _, n in self.identities[name] if "name" in n)
        return rows

    def _review_headers(self, table: str, sheet: Sheet, columns: Columns) -> set[str]:
        """Report each header's fault once. Returns those whose cells are not to be read."""
        left_out, foreign = set(), []
        seen: set[str] = set()
        for place, header in sheet.headers:
            where = f"{place}, column '{header}'"
            try:
                _claim(column := columns.find(header), seen)
            except ValueError as error:
                left_out |= set() if columns.knows(header) else {header}
                if not isinstance(error, UnknownColumn):
                    self.faults.append(f"{where}: {error}")
                elif (why := objection(header, sheet, columns, self.values.targets)) is None:
                    foreign.append(f"'{header}'")
                else:
                    advice = "To have it skipped, begin it with '#'."
                    self.faults.append(f"{where}: {why or error} {advice}")
                continue
            if column.unit and (factor := self._factor(column, sheet, where)):
                self.units[table, column.name, column.key] = column.unit, factor
        if foreign:
            listed = cells.listing(foreign)
            self.notes.append(
                f"{sheet.place}: loa skipped the columns that it has no use for: {listed}."
            )
        return left_out

    def _gather(
        self, table: str, columns: Columns, entries: Iterable[Entry], sheet: Sheet
    ) -> dict[str, Any]:
        """Collect cells by field. A dict such as `load = {A = ...}` stands for its columns."""
        values: dict[str, Any] = {}
        seen: set[str] = set()
        for place, header, cell in _flatten(entries):
            try:
                column = columns.find(str(header))
                if not sheet.headers:
                    _claim(column, seen)
                    self._factor(column, sheet, f"{place}, column '{header}'")
            except ValueError as error:
                self.faults.append(f"{place}, column '{header}': {error}")
                continue
            if (
                cells.is_blank(cell)
                or (cell := self.values.read(cell, column, place, sheet, table)) is None
            ):
                continue
            if column.key is None:
                values[column.name] = cell
            else:
                values.setdefault(column.name, {})[column.key] = cell
        return values


def _claim(column: Column, seen: set[str]) -> None:
    if str(column) in seen and column.name == "name":
        raise ValueError("a second table begins here. Give each table a sheet or file of its own.")
    if str(column) in seen and column.name != "note":
        raise ValueError("the column is given twice. Keep one.")
    seen.add(str(column))


def _flatten(entries: Iterable[Entry]) -> Iterable[Entry]:
    for place, header, cell in entries:
        if isinstance(cell, Mapping):
            yield from ((place, f"{header} {key}", value) for key, value in cell.items())
        else:
            yield place, header, cell


def validate_row(row_type: type[Row], values: dict[str, Any]) -> tuple[Any, list[tuple[str, str]]]:
    try:
        row = row_type.model_validate(values)
    except ValidationError as failure:
        return None, [(" ".join(map(str, e["loc"])), _explain(e)) for e in failure.errors()]
    return row, list(row.conflicts())


def _explain(error: Any) -> str:
    given, limits = cells.shown(error["input"]).removesuffix(".0"), error.get("ctx", {})
    match error["type"]:
        case "value_error":
            return str(limits["error"])
        case "missing":
            return "a value is required."
        case "greater_than_equal":
            return f"{given} is negative. Give 0 or more."
        case "greater_than":
            return f"{given} is too small. Give more than {limits['gt']:g}."
        case "less_than_equal":
            return f"{given} is too large. Give at most {limits['le']:g}."
        case "literal_error":
            return f"{given} is no choice here. Use {limits['expected']}."
    return f"{given}: {error['msg']}."
