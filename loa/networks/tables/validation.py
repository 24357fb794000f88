"""Check a network's tables against their schema, and list all the faults together."""

import functools
import re
import typing
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError

from loa.networks.tables import cells
from loa.networks.tables.schema import ANY, Network, Row, Schema, Sheet, refuse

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
            settings.rows.append((origin, (name, value)))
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
    """Each row of `settings` is a name and a value. `faults` holds those found in reading."""
    checker = _Checker(schema, faults)
    checked_settings = checker.settings(settings)
    for name, sheet in sheets.items():
        if name not in schema.tables:
            hint = cells.suggest(name, schema.tables)
            faults.append(f"{sheet.place}: a {schema.kind} network has no such table. {hint}")
    for name in schema.required:
        if name not in sheets or not sheets[name].rows:
            faults.append(f"{origin}: the table '{name}' is missing or empty. Add a row to it.")

    # The table that names the keys comes first, as the others' columns depend on it.
    order = sorted(schema.tables, key=lambda name: name != schema.keys)
    tables = {name: checker.table(name, sheets.get(name, Sheet("", []))) for name in order}
    checker.names()
    refuse(origin, faults)
    places = {name: [place for place, _ in rows] for name, rows in checker.identities.items()}
    return Network(schema, checked_settings, tables, places, origin, checker.notes)


@functools.cache
def columns(row_type: type[Row]) -> dict[str, bool]:
    """A table's columns, and whether each stands for one column per key."""
    return {
        field.alias or name: typing.get_origin(field.annotation) is dict
        for name, field in row_type.model_fields.items()
    }


class _Checker:
    def __init__(self, schema: Schema, faults: list[str]) -> None:
        self.schema, self.faults = schema, faults
        self.notes: list[str] = []
        self.keys: dict[str, str] | None = None  # None if the list of keys is itself at fault
        # The cells that name something, of valid and faulty rows alike.
        self.identities: dict[str, list[tuple[str, dict[str, str]]]] = {}

    def settings(self, sheet: Sheet) -> Any:
        values: dict[str, Any] = {}
        places: dict[str, str] = {}
        known = columns(self.schema.settings)
        for place, (name, cell) in sheet.rows:
            setting, where = cells.keyword(str(name)), f"{place}, setting '{name}'"
            if setting not in known:
                hint = cells.suggest(setting, [*known, *self.schema.tables])
                self.faults.append(f"{where}: there is no such setting. {hint}")
            elif setting in places:
                self.faults.append(f"{where}: it is given twice. Keep one.")
            elif not cells.is_blank(cell):
                values[setting], places[setting] = cell, where
        checked, errors = _validate(self.schema.settings, values, sheet.decimal_mark)
        for setting, message in errors:
            where = places.get(setting, f"{sheet.place}, setting '{setting}'")
            self.faults.append(f"{where}: {message}")
        if self.schema.keys in values and self.schema.keys not in dict(errors):
            self.keys = {cells.keyword(key): key for key in cells.names(values[self.schema.keys])}
        return checked

    def table(self, name: str, sheet: Sheet) -> list[Any]:
        row_type = self.schema.tables[name]
        header_places = {text: place for place, text in sheet.headers}
        self._gather(row_type, [(place, text, None) for place, text in sheet.headers])
        rows, self.identities[name] = [], []
        filled: dict[str, None] = {}  # the headers with something below them, in order
        for place, given in sheet.rows:
            if not isinstance(given, Mapping):
                self.faults.append(f"{place}: {cells.shown(given)} is no row of named values.")
                continue
            # A fault of a header is reported once, at the header.
            entries = [(header_places.get(h, place), h, cell) for h, cell in given.items()]
            values = self._gather(row_type, entries)
            filled |= {str(h): None for h, cell in given.items() if not cells.is_blank(cell)}
            row, errors = _validate(row_type, values, sheet.decimal_mark)
            if column := self.schema.complete.get(name):
                absent = (k for k in (self.keys or {}).values() if k not in values.get(column, ()))
                errors += [(f"{column} {key}", "a value is required.") for key in absent]
            self.faults += [f"{place}, column '{column}': {text}" for column, text in errors]
            sound = values.keys() - dict(errors).keys()
            named = {c: cells.text(values[c]) for c in sound & {"name", "unit", "from", "to"}}
            self.identities[name].append((place, named))
            rows.append(row)
        for header in filled:
            self.notes += cells.remarks_note(sheet.place, header)
        if name == self.schema.keys:
            listed = (named["name"] for _, named in self.identities[name] if "name" in named)
            self.keys = {cells.keyword(key): key for key in listed}
        return rows

    def _gather(self, row_type: type[Row], entries: Iterable[Entry]) -> dict[str, Any]:
        """Collect cells by field. `load A`, `Load: a` and `load = {A = ...}` are one column."""
        values: dict[str, Any] = {}
        seen = set()
        for place, header, cell in _flatten(entries):
            try:
                column, key = self._column(row_type, str(header))
                if (column, key) in seen and column != "note":
                    raise ValueError("the column is given twice. Keep one.")
            except ValueError as error:
                self.faults.append(f"{place}, column '{header}': {error}")
                continue
            seen.add((column, key))
            if cells.is_blank(cell):
                continue
            if key is None:
                values[column] = cell
            else:
                values.setdefault(column, {})[key] = cell
        return values

    def _column(self, row_type: type[Row], header: str) -> tuple[str, str | None]:
        known, word = columns(row_type), cells.column_name(header)
        if known.get(word) is False:
            return word, None
        for column in (column for column, keyed in known.items() if keyed):
            if word == column:
                key = next(iter((self.keys or {}).values()), "A")
                raise ValueError(
                    f"it needs a value for each of the {self.schema.keys}, as in a column "
                    f"'{column} {key}' or in {column} = {{ {key} = 1 }}."
                )
            if match := re.fullmatch(rf"{column}(?:_?[.:]_?(.+)|_?[(\[](.+)[)\]]|_(.+))", word):
                key = match[1] or match[2] or match[3]
                if self.keys is None:
                    return column, key
                if key not in self.keys:
                    hint = cells.suggest(key, self.keys.values())
                    raise ValueError(f"it names none of the {self.schema.keys}. {hint}")
                return column, self.keys[key]
        raise ValueError(f"there is no such column. {cells.suggest(header, known)}")

    def names(self) -> None:
        """Names are unique, and each one that is referred to exists."""
        table_of: dict[str, str] = {}
        first: dict[Any, str] = {}
        for table, rows in self.identities.items():
            is_node = table in self.schema.node_tables
            for place, named in rows:
                if "name" in named:
                    name = named["name"]
                    scope = None if is_node else (table, named.get("unit"))
                    if name == ANY:
                        self.faults.append(f"{place}, column 'name': * means all. Use another.")
                    elif first.setdefault((scope, cells.keyword(name)), place) != place:
                        self.faults.append(
                            f"{place}, column 'name': '{name}' repeats the name in "
                            f"{first[scope, cells.keyword(name)]}. Rename one."
                        )
                    if is_node:
                        table_of.setdefault(name, table)

        for table, (column, owners) in self.schema.parents.items():
            known = [name for name, home in table_of.items() if home == owners]
            for place, named in self.identities[table]:
                if column in named and table_of.get(named[column]) != owners:
                    self.faults.append(
                        f"{place}, column '{column}': '{named[column]}' is not in the table "
                        f"'{owners}'. {self._hint(named[column], known)}"
                    )
        self._connections(table_of)

    def _connections(self, table_of: Mapping[str, str]) -> None:
        first: dict[tuple[str, str], str] = {}
        for place, named in self.identities["connections"]:
            for column, name in named.items():
                if name != ANY and name not in table_of:
                    hint = self._hint(name, table_of)
                    self.faults.append(f"{place}, column '{column}': '{name}' is unknown. {hint}")
            ends = (named.get("from", ""), named.get("to", ""))
            if not all(name == ANY or name in table_of for name in ends):
                continue
            if first.setdefault(ends, place) != place:
                self.faults.append(
                    f"{place}, column 'to': the connection repeats {first[ends]}. Keep one."
                )
            start, end = (table_of.get(name) for name in ends)
            if not any(start in (a, None) and end in (b, None) for a, b in self.schema.links):
                self.faults.append(
                    f"{place}, column '{'to' if end else 'from'}': a {self.schema.kind} network "
                    f"has no connection from {start or 'anything'} to {end or 'anything'}."
                )

    def _hint(self, name: str, known: Iterable[str]) -> str:
        # A search for a close name is slow, and pointless for faults that will not be shown.
        return cells.suggest(name, known) if len(self.faults) < 100 else ""


def _flatten(entries: Iterable[Entry]) -> Iterable[Entry]:
    for place, header, cell in entries:
        if isinstance(cell, Mapping):
            yield from ((place, f"{header} {key}", value) for key, value in cell.items())
        else:
            yield place, header, cell


def _validate(
    row_type: type[Row], values: dict[str, Any], decimal_mark: str | None
) -> tuple[Any, list[tuple[str, str]]]:
    context = {"decimal_mark": decimal_mark}
    try:
        row = row_type.model_validate(values, context=context)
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
