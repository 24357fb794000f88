"""The names in a network's tables are unique, and each one that is referred to exists."""

from collections.abc import Iterable, Mapping
from typing import Any

from loa.networks.tables import cells
from loa.networks.tables.schema import ANY, Findings, Schema

# For each table, the place of each row and its cells that name something, of faulty rows too.
Identities = dict[str, list[tuple[str, dict[str, str]]]]


def part_two_roles(
    schema: Schema, identities: Identities, tables: Mapping[str, list[Any]], findings: Findings
) -> None:
    """A unit that is listed as both a source and a consumer becomes two nodes."""
    first, *_, last = schema.node_tables
    giving, taking = ({named.get("name") for _, named in identities[t]} for t in (first, last))
    both = {name for name in giving & taking if name}
    for table, column, field, side in (
        (first, "name", "name", "out"),
        (last, "name", "name", "in"),
        ("connections", "from", "origin", "out"),
        ("connections", "to", "destination", "in"),
    ):
        for (_, named), row in zip(identities[table], tables[table], strict=True):
            if named.get(column) in both:
                named[column] = f"{named[column]} ({side})"
                if row is not None:
                    setattr(row, field, named[column])
    news = f"what both '{first}' and '{last}' list has two ends, named (out) and (in): "
    for name in sorted(both):
        findings.note(findings.origin, news, f"'{name}'")


def check_names(schema: Schema, identities: Identities, findings: Findings) -> None:
    table_of: dict[str, str] = {}
    first: dict[Any, str] = {}
    for table, rows in identities.items():
        is_node = table in schema.node_tables
        for place, named in rows:
            if not (name := named.get("name")):
                continue
            scope = None if is_node else (table, named.get("unit"))
            if name == ANY:
                findings.fault(place, "* means all. Use another.", "name")
            elif (other := first.setdefault((scope, cells.keyword(name)), place)) != place:
                findings.fault(place, f"'{name}' repeats the name in {other}. Rename one.", "name")
            if is_node:
                table_of.setdefault(name, table)

    for table, (column, owners) in schema.parents.items():
        known = [name for name, home in table_of.items() if home == owners]
        for place, named in identities[table]:
            if (name := named.get(column)) and table_of.get(name) != owners:
                hint = _hint(name, known, findings)
                findings.fault(place, f"'{name}' is not in the table '{owners}'. {hint}", column)
    _check_connections(schema, identities, table_of, findings)


def _check_connections(
    schema: Schema, identities: Identities, table_of: dict[str, str], findings: Findings
) -> None:
    outlets = schema.side_outlets
    sides = {f"{name} {outlets[t]}": t for name, t in table_of.items() if t in outlets}
    homes = {"from": sides | table_of, "to": table_of}
    first: dict[tuple[str, str], str] = {}
    for place, named in identities["connections"]:
        unknown = {c: name for c, name in named.items() if name != ANY and name not in homes[c]}
        for column, name in unknown.items():
            findings.fault(place, f"'{name}' is unknown. {_hint(name, table_of, findings)}", column)
        if unknown or len(named) < 2:
            continue
        if (other := first.setdefault((named["from"], named["to"]), place)) != place:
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
