"""The names in a network's tables are unique, and each one that is referred to exists."""

from collections.abc import Iterable
from typing import Any

from loa.networks.tables import cells
from loa.networks.tables.schema import ANY, Findings, Schema

Rows = dict[str, list[tuple[str, dict[str, Any]]]]  # by table: each row's place and values


def settle_names(schema: Schema, tables: Rows, findings: Findings) -> None:
    """Letter case does not count in a connection. A source that also consumes becomes two nodes."""
    names = (row.get("name") for table in schema.node_tables for _, row in tables[table])
    spelled = {cells.keyword(name): name for name in names if isinstance(name, str)}
    for _, row in tables["connections"]:
        for end in row.keys() & {"from", "to"}:
            row[end] = spelled.get(cells.keyword(str(row[end])), row[end])
    first, *_, last = schema.node_tables
    giving, taking = ({row.get("name") for _, row in tables[table]} for table in (first, last))
    both, news = giving & taking - {None}, f"'{first}' and '{last}' share names, so loa added "
    for table, column, side in (
        (first, "name", "out"),
        (last, "name", "in"),
        ("connections", "from", "out"),
        ("connections", "to", "in"),
    ):
        for _, row in tables[table]:
            if (name := row.get(column)) in both:
                row[column] = f"{name} ({side})"
                findings.note(findings.origin, f"{news}(out) and (in) to ", f"'{name}'")


def check_names(schema: Schema, tables: Rows, findings: Findings) -> None:
    table_of: dict[str, str] = {}
    first: dict[Any, str] = {}
    for table, rows in tables.items():
        is_node = table in schema.node_tables
        for place, row in rows:
            if not isinstance(name := row.get("name"), str):
                continue
            scope = None if is_node else (table, row.get("unit"))
            if name == ANY:
                findings.fault(place, "* means all. Use another.", "name")
            elif (other := first.setdefault((scope, cells.keyword(name)), place)) != place:
                findings.fault(place, f"'{name}' repeats the name in {other}. Rename one.", "name")
            if is_node:
                table_of.setdefault(name, table)

    for table, (column, owners) in schema.parents.items():
        known = [name for name, home in table_of.items() if home == owners]
        for place, row in tables[table]:
            if isinstance(name := row.get(column), str) and table_of.get(name) != owners:
                hint = _hint(name, known, findings)
                findings.fault(place, f"'{name}' is not in the table '{owners}'. {hint}", column)
    _check_connections(schema, tables, table_of, findings)


def _check_connections(
    schema: Schema, tables: Rows, table_of: dict[str, str], findings: Findings
) -> None:
    outlets = schema.side_outlets
    sides = {f"{name} {outlets[t]}": t for name, t in table_of.items() if t in outlets}
    homes = {"from": sides | table_of, "to": table_of}
    first: dict[tuple[str, str], str] = {}
    for place, row in tables["connections"]:
        named = {c: row[c] for c in homes if isinstance(row.get(c), str)}
        unknown = {c: name for c, name in named.items() if name != ANY and name not in homes[c]}
        for column, name in unknown.items():
            findings.fault(place, f"'{name}' is unknown. {_hint(name, table_of, findings)}", column)
        if unknown or len(named) < 2:
            continue
        if (other := first.setdefault((row["from"], row["to"]), place)) != place:
            findings.fault(place, f"the connection repeats {other}. Keep one.", "to")
        start, end = (homes[column].get(named[column]) for column in homes)
        if not any(start in (a, None) and end in (b, None) for a, b in schema.links):
            link = f"connection from {start or 'anything'} to {end or 'anything'}"
            findings.fault(
                place, f"a {schema.kind} network has no {link}.", "to" if end else "from"
            )


def _hint(name: str, known: Iterable[str], findings: Findings) -> str:
    # A search for a close name is slow, and pointless for faults that will not be shown.
    return cells.suggest(name, known) if len(findings.faults) < 100 else ""
