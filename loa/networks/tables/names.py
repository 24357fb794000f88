"""The names in a network's tables are unique, and each one that is referred to exists."""

from collections.abc import Iterable, Mapping
from typing import Any

from loa.networks.tables import cells
from loa.networks.tables.schema import ANY, Schema

# For each table, the place of each row and its cells that name something, of faulty rows too.
Identities = dict[str, list[tuple[str, dict[str, str]]]]


def part_two_roles(
    schema: Schema, identities: Identities, tables: Mapping[str, list[Any]]
) -> list[str]:
    """A unit that is listed as both a source and a consumer becomes two nodes. Returns a note."""
    first, *_, last = schema.node_tables
    giving, taking = ({named.get("name") for _, named in identities[t]} for t in (first, last))
    both = sorted(name for name in giving & taking if name)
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
    listed = cells.listing([f"'{name}'" for name in both])
    note = f"'{first}' and '{last}' both list {listed}. The two ends are named (out) and (in)."
    return [note] if both else []


def check_names(schema: Schema, identities: Identities, faults: list[str]) -> None:
    table_of: dict[str, str] = {}
    first: dict[Any, str] = {}
    for table, rows in identities.items():
        is_node = table in schema.node_tables
        for place, named in rows:
            if "name" in named:
                name = named["name"]
                scope = None if is_node else (table, named.get("unit"))
                if name == ANY:
                    faults.append(f"{place}, column 'name': * means all. Use another.")
                elif first.setdefault((scope, cells.keyword(name)), place) != place:
                    faults.append(
                        f"{place}, column 'name': '{name}' repeats the name in "
                        f"{first[scope, cells.keyword(name)]}. Rename one."
                    )
                if is_node:
                    table_of.setdefault(name, table)

    for table, (column, owners) in schema.parents.items():
        known = [name for name, home in table_of.items() if home == owners]
        for place, named in identities[table]:
            if column in named and table_of.get(named[column]) != owners:
                faults.append(
                    f"{place}, column '{column}': '{named[column]}' is not in the table "
                    f"'{owners}'. {_hint(named[column], known, faults)}"
                )
    _check_connections(schema, identities, table_of, faults)


def _check_connections(
    schema: Schema, identities: Identities, table_of: dict[str, str], faults: list[str]
) -> None:
    sides = {
        f"{n} {schema.side_outlets[t]}": t for n, t in table_of.items() if t in schema.side_outlets
    }
    homes = {"from": sides | table_of, "to": table_of}
    first: dict[tuple[str, str], str] = {}
    for place, named in identities["connections"]:
        unknown = [c for c, name in named.items() if name != ANY and name not in homes[c]]
        faults += [
            f"{place}, column '{c}': '{named[c]}' is unknown. {_hint(named[c], table_of, faults)}"
            for c in unknown
        ]
        if unknown or len(named) < 2:
            continue
        ends = named["from"], named["to"]
        if first.setdefault(ends, place) != place:
            faults.append(f"{place}, column 'to': the connection repeats {first[ends]}. Keep one.")
        start, end = homes["from"].get(ends[0]), table_of.get(ends[1])
        if not any(start in (a, None) and end in (b, None) for a, b in schema.links):
            faults.append(
                f"{place}, column '{'to' if end else 'from'}': a {schema.kind} network "
                f"has no connection from {start or 'anything'} to {end or 'anything'}."
            )


def _hint(name: str, known: Iterable[str], faults: list[str]) -> str:
    # A search for a close name is slow, and pointless for faults that will not be shown.
    return cells.suggest(name, known) if len(faults) < 100 else ""
