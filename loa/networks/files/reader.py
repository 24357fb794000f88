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
from loa.networks.files.grid import Grid
from loa.networks.files.sheets import Sheets
from loa.networks.tables import cells
from loa.networks.tables.schema import VERSION, Findings, Network, Schema, refuse
from loa.networks.tables.sheet import Setting
from loa.networks.tables.validation import check_network, network_from_values
from loa.networks.water.builder import WaterAssembly
from loa.networks.water.tables import WATER

KINDS: dict[str, tuple[Schema, Callable[[Network], Assembly]]] = {
    "water": (WATER, WaterAssembly),
    "pooling": (POOLING, PoolingAssembly),
    "fuel_gas": (FUEL_GAS, FuelGasAssembly),
}
_DECIDING = {
    "version": (rf"{VERSION}([.,]0*)?", f"It reads version {VERSION}."),
    "kind": ("|".join(KINDS), "Use water, pooling or fuel-gas."),
}


def read_network(path: str | os.PathLike[str]) -> Any:
    """The Pyomo GDP of a .toml file, an .xlsx workbook or a folder of CSV files."""
    network = read_tables(Path(path))
    _, assemble = KINDS[cells.keyword(network.schema.kind)]
    return build_model(network, assemble)


def read_tables(path: Path) -> Network:
    """Each form's libraries load only when a file needs them."""
    findings, suffix = Findings(str(path)), path.suffix.lower()
    try:
        if path.is_dir():
            from loa.networks.files.csv_folder import read_folder

            tables = {name for schema, _ in KINDS.values() for name in schema.tables}
            return _from_grids(read_folder(path, tables, findings), findings)
        if suffix == ".xlsx":
            import_extra("openpyxl", "excel")
            import_extra("defusedxml", "excel")  # openpyxl uses it, if present, to refuse XML bombs
            from loa.networks.files.workbook import read_workbook

            return _from_grids(read_workbook(path, findings), findings)
        if suffix == ".toml":
            return _from_toml(path, findings)
    except OSError as error:
        raise LoaError(f"Cannot read {error.filename or path}: {error.strerror}.") from error
    raise LoaError(
        f"{path} is no network. Give a .toml file, an .xlsx workbook, or the folder that holds the "
        "CSV files."
    )


def _from_grids(grids: list[Grid], findings: Findings) -> Network:
    sheets = Sheets(grids, findings)
    schema, settings = _choose_schema(sheets.settings(), findings)
    sheets.keep_tables(schema)
    network = check_network(schema, settings, sheets.read, findings)
    if network.tables.get("processes") == [] and not any(n.min_flow for *_, n in network.nodes()):
        fault = "it is empty, so nothing needs water. List the processes."
        refuse(network.origin, [f"{g.place}: {fault}" for g in grids if g.table == "processes"])
    return network


def _from_toml(path: Path, findings: Findings) -> Network:
    from loa.networks.files.text import read_text

    try:
        values = tomllib.loads(read_text(path, findings))
    except ValueError as error:
        raise LoaError(f"{path} is not valid TOML: {error}.") from error
    except RecursionError as error:
        raise LoaError(f"{path} nests its values too deeply to be a network.") from error
    schema, rest = _choose_schema([Setting(str(path), *item) for item in values.items()], findings)
    return network_from_values(schema, {row.name: row.cell for row in rest}, str(path), findings)


def _choose_schema(settings: list[Setting], findings: Findings) -> tuple[Schema, list[Setting]]:
    """The version and the kind decide what the other settings mean, so a fault ends the reading."""
    given, fatal = {}, []
    for name, (pattern, advice) in _DECIDING.items():
        rows = [row for row in settings if cells.keyword(row.name).partition("_[")[0] == name]
        settings = [row for row in settings if row not in rows]
        place, _, cell = rows[-1] if rows else Setting(findings.origin, name, None)
        text = given[name] = "" if cell is None else cells.tidy(str(cell))
        if len(rows) > 1:
            fatal.append(f"{place}, setting '{name}': it is given twice. Keep one.")
        elif not re.fullmatch(pattern, cells.keyword(text)):
            found = f"{name} '{text}' is unknown to this loa" if text else "a value is required"
            fatal.append(f"{place}, setting '{name}': {found}. {advice}")
    if fatal:
        refuse(findings.origin, findings.faults + fatal)
    return KINDS[cells.keyword(given["kind"])][0], settings
