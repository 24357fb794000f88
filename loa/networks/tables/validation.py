"""Check a network's tables against their schema, and list all the faults together."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from pydantic import ValidationError

from loa.networks.tables import cells
from loa.networks.tables.columns import Columns
from loa.networks.tables.headers import review_headers
from loa.networks.tables.names import check_names, settle_names
from loa.networks.tables.remarks import review_remarks
from loa.networks.tables.schema import SETTINGS, Findings, Network, Remark, Row, Schema, refuse
from loa.networks.tables.sheet import Setting, Sheet, sheet_of_values
from loa.networks.tables.values import Values

# For each of pydantic's types of error.
_MESSAGES = {
    "value_error": "{error}",
    "missing": "a value is required.",
    "greater_than_equal": "{given} is negative. Give 0 or more.",
    "greater_than": "{given} is too small. Give more than {gt:g}.",
    "less_than_equal": "{given} is too large. Give at most {le:g}.",
    "literal_error": "{given} is no choice here. Use {expected}.",
}


def network_from_values(
    schema: Schema, values: Mapping[str, Any], origin: str, findings: Findings | None = None
) -> Network:
    """Check settings and tables that are given as Python values."""
    findings = findings or Findings(origin)
    names = (name for name in values if cells.keyword(name) not in schema.tables)
    given = [Setting(origin, name, values[name]) for name in names]
    return check_network(schema, given, partial(sheet_of_values, values, findings), findings)


def check_network(
    schema: Schema, given: list[Setting], read: Callable[[Columns], Sheet], findings: Findings
) -> Network:
    """`read` gives the table that has these columns, from whichever form the network is in."""
    origin, values = findings.origin, Values(schema, findings)
    settings = _check_settings(given, read(Columns(SETTINGS, schema.settings)), values, findings)
    if schema.keys in schema.tables:
        keys = (first := read(Columns(schema.keys, schema.tables[schema.keys]))).texts("name")
    else:
        listed = (row.cell for row in given if cells.keyword(row.name).startswith(schema.keys))
        keys = [cells.tidy(str(key)) for cell in listed for key in cells.parts(cell)]
    sheets = {
        name: first if name == schema.keys else read(Columns(name, row_type, keys))
        for name, row_type in schema.tables.items()
    }
    for name in schema.required:
        if not sheets[name].rows:
            findings.fault(origin, f"the table '{name}' is missing or empty. Add a row to it.")
    if not keys:  # without them, most columns would be unknown too
        refuse(origin, findings.faults)

    nodes = {name.casefold() for t in schema.node_tables for name in sheets[t].texts("name")}
    values.targets.settle(settings, sheets.values())
    for sheet in sheets.values():
        review_headers(sheet, nodes, values, findings)
    rows = {name: values.rows(sheet) for name, sheet in sheets.items()}
    settle_names(schema, rows, findings)
    tables = {t: [_check_row(schema, t, keys, *row, findings) for row in rows[t]] for t in rows}
    check_names(schema, rows, findings)
    values.review()
    review_remarks(values, nodes, findings)
    refuse(origin, findings.faults)
    places = {name: [place for place, _ in own] for name, own in rows.items()}
    return Network(schema, settings, tables, places, origin, findings.notes(), values.units)


def _check_settings(given: list[Setting], sheet: Sheet, values: Values, findings: Findings) -> Any:
    """They are read as a row each, and checked as one."""
    for place, name, cell in given:
        if not (cells.is_blank(cell) and sheet.columns.knows(name)):
            sheet.add(place, [(name, cell)])
    review_headers(sheet, (), values, findings)
    joined = {name: value for _, row in values.rows(sheet) for name, value in row.items()}
    settings, errors = validate_row(values.schema.settings, joined)
    places = {column.name: place for place, column in sheet.headers}
    for name, text in errors:
        findings.fault(sheet.where(places.get(name, sheet.place), name), text)
    title = getattr(settings, "title", "")
    findings.remarks.append(Remark("", sheet.where(places.get("title", ""), "title"), title))
    return settings


def _check_row(
    schema: Schema, table: str, keys: Collection[str], place: str, given: Any, findings: Findings
) -> Any:
    row, errors = validate_row(schema.tables[table], given)
    if column := schema.complete.get(table):
        absent = (key for key in keys if key not in given.get(column, ()))
        errors += [(f"{column} {key}", "a value is required.") for key in absent]
    for column, text in errors:
        findings.fault(place, text, column)
    return row


def validate_row(row_type: type[Row], values: dict[str, Any]) -> tuple[Any, list[tuple[str, str]]]:
    try:
        row = row_type.model_validate(values)
    except ValidationError as failure:
        return None, [(" ".join(map(str, e["loc"])), _explain(e)) for e in failure.errors()]
    return row, list(row.conflicts())


def _explain(error: Any) -> str:
    given = cells.shown(error["input"]).removesuffix(".0")
    message = _MESSAGES.get(error["type"], "{given}: {msg}.")
    return message.format(given=given, msg=error["msg"], **error.get("ctx", {}))
