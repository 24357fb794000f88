"""Check a network's tables against their schema, and list all the faults together."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from loa.networks.tables import cells, quantities
from loa.networks.tables.columns import Column, Columns, UnknownColumn, fields_of, readings
from loa.networks.tables.leftovers import objection, units_in_remarks
from loa.networks.tables.names import Identities, check_names, part_two_roles
from loa.networks.tables.schema import (
    SECOND_TABLE,
    SETTINGS,
    Network,
    Row,
    Schema,
    Setting,
    Sheet,
    refuse,
)
from loa.networks.tables.values import Values


def network_from_values(schema: Schema, values: Mapping[str, Any], origin: str) -> Network:
    """Check settings and tables that are given as Python values."""
    faults: list[str] = []
    given = [Setting(origin, *item) for item in values.items()]
    return check_network(schema, *split_values(given, schema, faults), origin, faults, [])


def split_values(
    given: list[Setting], schema: Schema, faults: list[str]
) -> tuple[list[Setting], dict[str, Sheet]]:
    """Take the tables out from among the settings."""
    sheets: dict[str, Sheet] = {}
    for origin, name, value, _ in given:
        if (table := cells.keyword(name)) not in schema.tables:
            continue
        place = f"{origin}, table '{name}'"
        if hasattr(value, "notna"):  # in a DataFrame, NaN is an empty cell
            value = value.astype(object).where(value.notna(), None).to_dict("records")
        if table in sheets:
            faults.append(f"{place}: the table is given twice. Keep one.")
        elif isinstance(value, str | Mapping) or not isinstance(value, Iterable):
            faults.append(f"{place}: a table is a list of rows, like [{{...}}, {{...}}].")
        else:
            sheets[table] = _as_sheet(place, value, faults)
    return [row for row in given if cells.keyword(row.name) not in schema.tables], sheets


def _as_sheet(place: str, given: Iterable[Any], faults: list[str]) -> Sheet:
    """Each row has headers of its own. A dict such as `load = {A = ...}` stands for its columns."""
    rows, headers = [], []
    for number, row in enumerate(given, 1):
        at, flat = f"{place}, row {number}", []
        if not isinstance(row, Mapping):
            faults.append(f"{at}: {cells.shown(row)} is no row of named values.")
            continue
        for header, cell in row.items():
            keyed = cell if isinstance(cell, Mapping) else {"": cell}
            flat += [(f"{header} {key}".strip(), value) for key, value in keyed.items()]
        headers += [(at, header) for header, _ in flat]
        rows.append((at, dict(flat)))
    return Sheet(place, rows, headers)


def check_network(
    schema: Schema,
    settings: list[Setting],
    sheets: Mapping[str, Sheet],
    origin: str,
    faults: list[str],
    notes: list[str],
    asides: Iterable[tuple[str, str]] = (),
) -> Network:
    """`faults` and `notes` hold those of the reading, and `asides` the sheets of remarks."""
    checker = _Checker(schema, faults, notes)
    checked = checker.settings(settings, sheets.get(SETTINGS, Sheet(origin)))
    checker.values.targets.settle(checked, checker.stated_units(sheets))
    for name in schema.required:
        if name not in sheets or not sheets[name].rows:
            faults.append(f"{origin}: the table '{name}' is missing or empty. Add a row to it.")

    # The table that names the keys comes first, as the others' columns depend on it.
    order = sorted(schema.tables, key=lambda name: name != schema.keys)
    tables = {name: checker.table(name, sheets.get(name, Sheet(""))) for name in order}
    checker.values.finish()
    bare, targets = checker.values.bare, checker.values.targets
    bare[SETTINGS] = set().union(*bare.values())  # their remarks may speak of any table
    far = [(f"{origin}, setting 'title'", getattr(checked, "title", "")), *asides]
    for name, sheet in sheets.items():
        faults += units_in_remarks(sheet.remarks, bare[name], targets, is_far=False)
        far += [(place, text) for place, text in sheet.remarks if text.lower().startswith("all ")]
    faults += units_in_remarks(far, bare[SETTINGS], targets, is_far=True)
    notes += part_two_roles(schema, checker.identities, tables)
    check_names(schema, checker.identities, faults)
    refuse(origin, faults)
    places = {name: [place for place, _ in rows] for name, rows in checker.identities.items()}
    return Network(schema, checked, tables, places, origin, notes, checker.units)


class _Checker:
    def __init__(self, schema: Schema, faults: list[str], notes: list[str]) -> None:
        self.schema, self.faults, self.notes = schema, faults, notes
        self.keys: tuple[str, ...] | None = None  # None if the list of keys is itself at fault
        self.identities: Identities = {}
        self.units: dict[tuple[str, str, str | None], tuple[str, float]] = {}
        self.values = Values(schema, faults, notes)

    def settings(self, rows: list[Setting], sheet: Sheet) -> Any:
        values: dict[str, Any] = {}
        places: dict[str, str] = {}
        known = fields_of(self.schema.settings)
        for place, name, cell, unit in rows:
            where = f"{place}, setting '{name}'"
            parted = ((cells.keyword(word), own) for word, own in readings(name))
            setting, own = next((pair for pair in parted if pair[0] in known), (None, ""))
            if setting is None:
                hint = cells.suggest(name, [*known, *self.schema.tables])
                self.faults.append(f"{where}: there is no such setting. {hint}")
            elif setting in places:
                self.faults.append(f"{where}: it is given twice. Keep one.")
            elif not cells.is_blank(cell):
                column = Column(setting, unit="" if cells.is_dash(own or unit) else own or unit)
                if self.values.header_factor(column, sheet, where):
                    self.values.put(values, cell, column, place, sheet, "")
                    places[setting] = where
        checked, errors = validate_row(self.schema.settings, values)
        for setting, message in errors:
            where = places.get(setting, f"{sheet.place}, setting '{setting}'")
            self.faults.append(f"{where}: {message}")
        if self.schema.keys in values and self.schema.keys not in dict(errors):
            self.keys = cells.names(values[self.schema.keys])
        return checked

    def stated_units(self, sheets: Mapping[str, Sheet]) -> Iterator[tuple[Column, bool]]:
        """Those of the columns whose target is open, if any, and whether a header states each."""
        is_open = {name for name, unit in self.schema.units.items() if "{" in unit}
        for name in filter(sheets.__contains__, self.schema.tables) if is_open else ():
            columns = Columns(self.schema, name, self.keys or ())
            for header in filter(columns.knows, dict.fromkeys(h for _, h in sheets[name].headers)):
                if (column := columns.find(header)).name in is_open:
                    if column.unit:
                        yield column, True
                    for found in map(quantities.split, sheets[name].below(header)):
                        if found and (found.unit or (found.number and not column.unit)):
                            yield column._replace(unit=found.unit), False

    def table(self, name: str, sheet: Sheet) -> list[Any]:
        columns = self._review_headers(name, sheet)
        rows, self.identities[name] = [], []
        for place, given in sheet.rows:
            if sheet.is_laid_out and not given.keys() & columns.keys():
                continue
            values: dict[str, Any] = {}
            for header, cell in given.items():
                if header in columns and not cells.is_blank(cell):
                    self.values.put(values, cell, columns[header], place, sheet, name)
            row, errors = validate_row(self.schema.tables[name], values)
            if column := self.schema.complete.get(name):
                absent = (k for k in self.keys or () if k not in values.get(column, ()))
                errors += [(f"{column} {key}", "a value is required.") for key in absent]
            self.faults += [f"{place}, column '{column}': {text}" for column, text in errors]
            sound = values.keys() - dict(errors).keys()
            named = {c: cells.text(values[c]) for c in sound & {"name", "unit", "from", "to"}}
            self.identities[name].append((place, named))
            rows.append(row)
        for header in filter(sheet.below, columns):
            self.notes += cells.remarks_note(sheet.place, header)
        if name == self.schema.keys:
            self.keys = tuple(n["name"] for _, n in self.identities[name] if "name" in n)
        return rows

    def _review_headers(self, table: str, sheet: Sheet) -> dict[str, Column]:
        """Report each header's fault once. Returns those whose cells are to be read."""
        columns = Columns(self.schema, table, self.keys)
        found, foreign, seen = {}, [], set()
        for place, header in sheet.headers:
            where = f"{place}, column '{header}'"
            try:
                column = found[header] = columns.find(header)
            except ValueError as error:
                if not (sheet.is_laid_out and isinstance(error, UnknownColumn)):
                    self.faults.append(f"{where}: {error}")
                elif (why := objection(header, sheet, columns, self.values.targets)) is None:
                    foreign.append(f"'{header}'")
                else:
                    advice = "To have it skipped, begin it with '#'."
                    self.faults.append(f"{where}: {why or error} {advice}")
                continue
            if (place, str(column)) in seen and column.name != "note":
                twice = SECOND_TABLE if column.name == "name" else "it is given twice. Keep one."
                self.faults.append(f"{where}: {twice}")
            seen.add((place, str(column)))
            factor = self.values.header_factor(column, sheet, where)
            if factor and column.unit and sheet.is_laid_out:
                self.units[table, column.name, column.key] = column.unit, factor
        if listed := cells.listing(foreign):
            self.notes.append(
                f"{sheet.place}: loa skipped the columns that it has no use for: {listed}."
            )
        return found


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
