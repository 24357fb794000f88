"""Read a network's tables from TOML, a workbook or a folder of CSV files, and build its model."""

import os
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from loa.errors import LoaError
from loa.networks.assembly import Assembly, build_model
from loa.networks.blending.fuel_gas import FUEL_GAS, FuelGasAssembly
from loa.networks.blending.pooling import POOLING, PoolingAssembly
from loa.networks.files.csv_folder import read_folder
from loa.networks.files.sheets import SETTINGS, Sheets
from loa.networks.files.text import read_text
from loa.networks.files.workbook import read_workbook
from loa.networks.tables import cells
from loa.networks.tables.schema import VERSION, Network, Schema, Sheet, refuse
from loa.networks.tables.validation import check_network, split_values
from loa.networks.water.builder import WaterAssembly
from loa.networks.water.tables import WATER

KINDS: dict[str, tuple[Schema, Callable[[Network], Assembly]]] = {
    "water": (WATER, WaterAssembly),
    "pooling": (POOLING, PoolingAssembly),
    "fuel_gas": (FUEL_GAS, FuelGasAssembly),
}
_PREAMBLE = ("version", "kind")


def read_network(path: str | os.PathLike[str]) -> Any:
    """The Pyomo GDP of a .toml file, an .xlsx workbook or a folder of CSV files."""
    network = read_tables(Path(path))
    _, assemble = KINDS[cells.keyword(network.schema.kind)]
    return build_model(network, assemble)


def read_tables(path: Path) -> Network:
    notes: list[str] = []
    network = _read_tables(path, notes)
    network.notes[:0] = notes
    return network


def _read_tables(path: Path, notes: list[str]) -> Network:
    origin, suffix = str(path), path.suffix.lower()
    faults: list[str] = []
    try:
        if path.is_dir():
            tables = {name for schema, _ in KINDS.values() for name in schema.tables}
            grids = read_folder(path, tables, faults, notes)
        elif suffix == ".xlsx":
            grids = read_workbook(path, notes)
        elif suffix == ".toml":
            return _read_toml(path, notes)
        else:
            raise LoaError(
                f"{path} is no network. Give a .toml file, an .xlsx workbook, or the folder "
                "that holds the CSV files."
            )
    except OSError as error:
        raise LoaError(f"Cannot read {error.filename or path}: {error.strerror}.") from error

    sheets = Sheets(grids, faults, notes)
    if (settings := sheets.settings()) is None:
        faults.append(f"{origin}: no table '{SETTINGS}' was read. `loa new` writes an example.")
        refuse(origin, faults)
    assert settings is not None
    schema = _choose_schema(settings, origin, faults)
    settings.rows = [(p, row) for p, row in settings.rows if cells.keyword(row[0]) not in _PREAMBLE]
    network = check_network(schema, settings, sheets.tables(schema, settings), origin, faults)
    is_idle = not any(row.min_flow for _, _, row in network.nodes())
    if is_idle and "processes" in schema.tables and (place := sheets.empty.get("processes")):
        refuse(origin, [f"{place}: it is empty, so nothing needs water. List the processes."])
    return network


def _read_toml(path: Path, notes: list[str]) -> Network:
    origin = str(path)
    try:
        values = tomllib.loads(re.sub(r"\r\n?", "\n", read_text(path, notes)))
    except ValueError as error:
        raise LoaError(f"{path} is not valid TOML: {error}.") from error
    except RecursionError as error:
        raise LoaError(f"{path} nests its values too deeply to be a network.") from error
    schema = _choose_schema(
        Sheet(origin, [(origin, (*item, "")) for item in values.items()]), origin, []
    )
    values = {key: value for key, value in values.items() if cells.keyword(key) not in _PREAMBLE}
    settings, sheets, faults = split_values(values, origin, schema)
    return check_network(schema, settings, sheets, origin, faults)


def _choose_schema(settings: Sheet, origin: str, faults: list[str]) -> Schema:
    """The version and the kind decide what all the rest means, so a fault here ends the reading."""
    given: dict[str, tuple[str, str]] = {}
    fatal = []
    for place, (name, cell, _) in settings.rows:
        if (word := cells.keyword(name)) in _PREAMBLE:
            if word in given:
                fatal.append(f"{place}, setting '{name}': it is given twice. Keep one.")
            given[word] = (place, cells.tidy("" if cell is None else str(cell)))

    place, version = given.get("version", (settings.place, ""))
    if not re.fullmatch(rf"{VERSION}([.,]0*)?", version):
        found = f"version {version} is unknown to this loa" if version else "a value is required"
        fatal.append(f"{place}, setting 'version': {found}. It reads version {VERSION}.")
    place, kind = given.get("kind", (settings.place, ""))
    if cells.keyword(kind) not in KINDS:
        found = f"'{kind}' is unknown" if kind else "a value is required"
        fatal.append(f"{place}, setting 'kind': {found}. Use water, pooling or fuel-gas.")
    if fatal:
        refuse(origin, faults + fatal)
    return KINDS[cells.keyword(kind)][0]
