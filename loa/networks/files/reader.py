"""Read a network's tables from TOML, a workbook or a folder of CSV files, and build its model."""

import os
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from loa.errors import LoaError, import_extra
from loa.networks.assembly import Assembly, build_model
from loa.networks.blending.fuel_gas import FUEL_GAS, FuelGasAssembly
from loa.networks.blending.pooling import POOLING, PoolingAssembly
from loa.networks.files.sheets import Sheets
from loa.networks.tables import cells
from loa.networks.tables.schema import SETTINGS, VERSION, Network, Schema, Setting, refuse
from loa.networks.tables.validation import check_network, split_values
from loa.networks.water.builder import WaterAssembly
from loa.networks.water.tables import WATER

KINDS: dict[str, tuple[Schema, Callable[[Network], Assembly]]] = {
    "water": (WATER, WaterAssembly),
    "pooling": (POOLING, PoolingAssembly),
    "fuel_gas": (FUEL_GAS, FuelGasAssembly),
}


def read_network(path: str | os.PathLike[str]) -> Any:
    """The Pyomo GDP of a .toml file, an .xlsx workbook or a folder of CSV files."""
    network = read_tables(Path(path))
    _, assemble = KINDS[cells.keyword(network.schema.kind)]
    return build_model(network, assemble)


def read_tables(path: Path) -> Network:
    """Each form's libraries load only when a file needs them."""
    origin, suffix = str(path), path.suffix.lower()
    faults: list[str] = []
    notes: list[str] = []
    try:
        if path.is_dir():
            from loa.networks.files.csv_folder import read_folder

            tables = {name for schema, _ in KINDS.values() for name in schema.tables}
            grids = read_folder(path, tables, faults, notes)
        elif suffix == ".xlsx":
            import_extra("openpyxl", "excel")
            import_extra("defusedxml", "excel")  # openpyxl uses it, if present, to refuse XML bombs
            from loa.networks.files.workbook import read_workbook

            grids = read_workbook(path, notes)
        elif suffix == ".toml":
            given = [Setting(origin, *item) for item in _read_toml(path, notes).items()]
            schema, given = _choose_schema(given, origin, faults)
            return check_network(
                schema, *split_values(given, schema, faults), origin, faults, notes
            )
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
    schema, given = _choose_schema(settings or [], origin, faults)
    found = sheets.tables(schema, given)
    network = check_network(schema, given, found, origin, faults, notes, sheets.asides)
    is_idle = not any(row.min_flow for _, _, row in network.nodes())
    if is_idle and "processes" in schema.tables and (place := sheets.empty.get("processes")):
        refuse(origin, [f"{place}: it is empty, so nothing needs water. List the processes."])
    return network


def _read_toml(path: Path, notes: list[str]) -> dict[str, Any]:
    from loa.networks.files.text import read_text

    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", read_text(path, notes)))
    except ValueError as error:
        raise LoaError(f"{path} is not valid TOML: {error}.") from error
    except RecursionError as error:
        raise LoaError(f"{path} nests its values too deeply to be a network.") from error


def _choose_schema(
    settings: list[Setting], origin: str, faults: list[str]
) -> tuple[Schema, list[Setting]]:
    """The version and the kind decide what the other settings mean, so a fault ends the reading."""
    given: dict[str, tuple[str, str]] = {}
    fatal, others = [], []
    for row in settings:
        if (word := cells.keyword(row.name)) not in ("version", "kind"):
            others.append(row)
        elif word in given:
            fatal.append(f"{row.place}, setting '{row.name}': it is given twice. Keep one.")
        else:
            given[word] = (row.place, cells.tidy("" if row.cell is None else str(row.cell)))

    place, version = given.get("version", (origin, ""))
    if not re.fullmatch(rf"{VERSION}([.,]0*)?", version):
        found = f"version {version} is unknown to this loa" if version else "a value is required"
        fatal.append(f"{place}, setting 'version': {found}. It reads version {VERSION}.")
    place, kind = given.get("kind", (origin, ""))
    if cells.keyword(kind) not in KINDS:
        found = f"'{kind}' is unknown" if kind else "a value is required"
        fatal.append(f"{place}, setting 'kind': {found}. Use water, pooling or fuel-gas.")
    if fatal:
        refuse(origin, faults + fatal)
    return KINDS[cells.keyword(kind)][0], others
