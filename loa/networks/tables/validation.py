"""Check a network's tables against their schema, and list all the faults together."""

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError

from loa.networks.tables import cells, leftovers, quantities
from loa.networks.tables.columns import Column, Columns, UnknownColumn, fields_of, keys_in
from loa.networks.tables.names import check_names, part_two_roles
from loa.networks.tables.schema import (
    SECOND_TABLE,
    SETTINGS,
    Findings,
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
    given, findings = [Setting(origin, *item) for item in values.items()], Findings(origin)
    return check_network(schema, *split_values(given, schema, findings), findings)


def split_values(
    given: list[Setting], schema: Schema, findings: Findings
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
            findings.fault(place, "the table is given twice. Keep one.")
        elif isinstance(value, str | Mapping) or not isinstance(value, Iterable):
            findings.fault(place, "a table is a list of rows, like [{...}, {...}].")
        else:
            sheets[table] = _as_sheet(table, place, value, findings)
    return [row for row in given if cells.keyword(row.name) not in schema.tables], sheets


def _as_sheet(table: str, place: str, given: Iterable[Any], findings: Findings) -> Sheet:
    """Each row has headers of its own. A dict such as `load = {A = ...}` stands for its columns."""
    rows, headers = [], []
    for number, row in enumerate(given, 1):
        at, flat = f"{place}, row {number}", []
        if not isinstance(row, Mapping):
            findings.fault(at, f"{cells.shown(row)} is no row of named values.")
            continue
        for header, cell in row.items():
            keyed = cell if isinstance(cell, Mapping) else {"": cell}
            flat += [(f"{header} {key}".strip(), value) for key, value in keyed.items()]
        headers += [(at, header) for header, _ in flat]
        rows.append((at, dict(flat)))
    return Sheet(table, place, rows, headers)


def check_network(
    schema: Schema, settings: list[Setting], given: Mapping[str, Sheet], findings: Findings
) -> Network:
    origin, keys = findings.origin, keys_in(schema, settings, given)
    sheets = {name: given.get(name, Sheet(name, origin)) for name in (SETTINGS, *schema.tables)}
    checker = _Checker(schema, sheets, keys, findings)
    checked = checker.settings(settings)
    for name in schema.required:
        if not sheets[name].rows:
            findings.fault(origin, f"the table '{name}' is missing or empty. Add a row to it.")
    if not keys:  # without them, most columns would be unknown too
        refuse(origin, findings.faults)
    checker.settle_units(checked)
    rows = {name: checker.read(sheets[name]) for name in schema.tables}
    part_two_roles(schema, rows, findings)
    tables = {name: [checker.validate(name, *row) for row in own] for name, own in rows.items()}
    check_names(schema, rows, findings)
    checker.values.review()
    findings.remarks.append(("", f"{origin}, setting 'title'", getattr(checked, "title", "")))
    leftovers.review_remarks(checker.values, checker.nodes, findings)
    refuse(origin, findings.faults)
    places = {name: [place for place, _ in own] for name, own in rows.items()}
    return Network(schema, checked, tables, places, origin, findings.notes(), checker.units)


class _Checker:
    def __init__(
        self, schema: Schema, sheets: dict[str, Sheet], keys: list[str], findings: Findings
    ) -> None:
        self.schema, self.sheets, self.keys, self.findings = schema, sheets, keys, findings
        self.columns = {name: Columns(schema, name, keys) for name in sheets}
        names = (name for table in schema.node_tables for name in sheets[table].names())
        self.nodes = {name.casefold() for name in names}
        self.values = Values(schema, findings)
        self.units: dict[tuple[str, str, str | None], tuple[str, float]] = {}

    def settings(self, rows: list[Setting]) -> Any:
        sheet, values, places = self.sheets[SETTINGS], dict[str, Any](), dict[str, str]()
        for place, name, cell, unit in rows:
            where = f"{place}, setting '{name}'"
            if (column := self.columns[SETTINGS].get(name)) is None:
                hint = cells.suggest(name, [*fields_of(self.schema.settings), *self.schema.tables])
                self.findings.fault(where, f"there is no such setting. {hint}")
            elif column.name in places:
                self.findings.fault(where, "it is given twice. Keep one.")
            elif not cells.is_blank(cell):
                column = column._replace(unit=column.unit or unit)
                if column.name not in self.schema.units:  # as in `contaminants (g/L)`
                    self.findings.remarks.append((SETTINGS, where, column.unit))
                self.values.check_header(column, sheet, where)
                values |= self.values.row({column: cell}, place, sheet)
                places[column.name] = where
        checked, errors = validate_row(self.schema.settings, values)
        for name, message in errors:
            self.findings.fault(places.get(name, f"{sheet.place}, setting '{name}'"), message)
        return checked

    def settle_units(self, settings: Any) -> None:
        """Those that the schema leaves open come from the settings, the headers or the cells."""
        headers, own = [], dict[Column, None]()
        for name, sheet in self.sheets.items():
            for header in dict.fromkeys(text for _, text in sheet.headers):
                column = self.columns[name].get(header)
                if column and "{" in self.schema.units.get(column.name, ""):
                    headers.append(column)
                    stated = filter(None, map(quantities.split, sheet.below(header)))
                    own |= dict.fromkeys(column._replace(unit=found.unit) for found in stated)
        self.values.targets.settle(settings, headers, own)

    def read(self, sheet: Sheet) -> list[tuple[str, dict[str, Any]]]:
        columns, rows = self._review_headers(sheet), []
        for place, row in sheet.rows:
            given = {columns[h]: row[h] for h in row if h in columns and not cells.is_blank(row[h])}
            if given or not sheet.is_laid_out:
                rows.append((place, self.values.row(given, place, sheet)))
        return rows

    def validate(self, table: str, place: str, values: dict[str, Any]) -> Any:
        row, errors = validate_row(self.schema.tables[table], values)
        if column := self.schema.complete.get(table):
            absent = (key for key in self.keys if key not in values.get(column, ()))
            errors += [(f"{column} {key}", "a value is required.") for key in absent]
        for column, text in errors:
            self.findings.fault(place, text, column)
        if str(values.get("name")).endswith((")", "]")):  # as in `well (m3/d)`
            self.findings.remarks.append((table, place, values["name"]))
        return row

    def _review_headers(self, sheet: Sheet) -> dict[str, Column]:
        """Report each header's fault once. Returns those whose cells are to be read."""
        columns, found, seen = self.columns[sheet.table], {}, set()
        for place, header in sheet.headers:
            where = f"{place}, column '{header}'"
            try:
                column = found[header] = columns.find(header)
            except ValueError as error:
                if not (sheet.is_laid_out and isinstance(error, UnknownColumn)):
                    self.findings.fault(where, str(error))
                elif why := leftovers.objection(header, sheet, self.nodes, columns, self.values):
                    self.findings.fault(where, f"{why} To have it skipped, begin it with '#'.")
                else:
                    news = "loa skipped the columns that it has no use for: "
                    self.findings.note(sheet.place, news, f"'{header}'")
                continue
            if column.name == "note":
                if cells.keyword(header) != "note" and any(header in row for _, row in sheet.rows):
                    at = f"{sheet.place}, column '{header}'"
                    self.findings.note(at, "it was taken for remarks, and skipped")
            elif (place, str(column)) in seen:
                twice = SECOND_TABLE if column.name == "name" else "it is given twice. Keep one."
                self.findings.fault(where, twice)
            seen.add((place, str(column)))
            self.values.check_header(column, sheet, where)
            if sheet.is_laid_out and (factor := self.values.factors.get(column)):
                self.units[sheet.table, column.name, column.key] = column.unit, factor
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
