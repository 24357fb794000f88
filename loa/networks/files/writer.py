"""Write a network, given as TOML, in the form that a path's suffix asks for."""

import itertools
import tomllib
from pathlib import Path
from typing import Any

from loa.errors import LoaError
from loa.networks.files.reader import KINDS
from loa.networks.tables import cells
from loa.networks.tables.columns import fields_of
from loa.networks.tables.schema import SETTINGS, Row
from loa.storage.atomic import staged
from loa.storage.spreadsheets import Table, csv_bytes, workbook_bytes

_FIRST_COLUMNS = ("unit", "name", "from", "to", "flow", "min_flow", "max_flow")


def write_network(toml: str, path: Path) -> None:
    """Write .toml, .xlsx, or else a folder of CSV files. Nothing that exists is replaced."""
    suffix = path.suffix.lower()
    if suffix not in (".toml", ".xlsx", ".csv", ""):
        raise LoaError(
            f"Cannot write '{path}'. End it in .toml or .xlsx, or give it no suffix for a folder "
            "of CSV files."
        )
    if path.exists() or path.is_symlink():
        raise LoaError(f"'{path}' exists already, and is left as it is. Choose another name.")
    with staged(path) as draft:
        if suffix == ".toml":
            draft.write_text(toml, encoding="utf-8")
        elif suffix == ".xlsx":
            draft.write_bytes(workbook_bytes(_as_tables(toml)))
        else:
            draft.mkdir()
            for name, table in _as_tables(toml).items():
                (draft / f"{name}.csv").write_bytes(csv_bytes(table))
            draft.rename(path)  # fails on a file, and on a folder that holds anything
            return
        path.touch(exist_ok=False)  # claims the name, or fails if it was taken meanwhile
        draft.replace(path)


def _as_tables(toml: str) -> dict[str, Table]:
    values = tomllib.loads(toml)
    schema, _ = KINDS[cells.keyword(values["kind"])]
    keys = [key if isinstance(key, str) else key["name"] for key in values[schema.keys]]
    notes = _descriptions(schema.settings)
    settings = [
        {
            "setting": name,
            "value": ", ".join(value) if isinstance(value, list) else value,
            "note": notes.get(name),
        }
        for name, value in values.items()
        if name not in schema.tables
    ]
    settings += [
        {"setting": name, "value": field.default, "note": field.description}
        for name, field in schema.settings.model_fields.items()
        if name not in values
    ]
    opening = itertools.takewhile(lambda line: line.startswith("#"), toml.splitlines())
    remarks = [remark for line in opening if (remark := line.strip("# "))]
    tables = {SETTINGS: Table(("setting", "value", "note"), settings, remarks)}
    for name, row_type in schema.tables.items():
        tables[name] = _as_table(row_type, values.get(name, []), keys)
    return tables


def _as_table(row_type: type[Row], rows: list[dict[str, Any]], keys: list[str]) -> Table:
    """Every column is described above the header; those that no row uses are left out."""
    keyed, notes = fields_of(row_type), _descriptions(row_type)
    order = [c for c in _FIRST_COLUMNS if c in keyed]
    order += sorted(keyed.keys() - set(order), key=lambda c: (c == "note", list(keyed).index(c)))
    used = [c for c in order if any(c in row for row in rows)] if rows else order
    header = [h for c in used for h in ([f"{c} {key}" for key in keys] if keyed[c] else [c])]
    flat = [
        {c: cell for c, cell in row.items() if not keyed[c]}
        | {f"{c} {key}": cell for c in row if keyed[c] for key, cell in row[c].items()}
        for row in rows
    ]
    remarks = [f"{c} {keys[0]} etc.: {notes[c]}" if keyed[c] else f"{c}: {notes[c]}" for c in order]
    return Table(header, flat, remarks)


def _descriptions(row_type: type[Row]) -> dict[str, str | None]:
    return {field.alias or name: field.description for name, field in row_type.model_fields.items()}
