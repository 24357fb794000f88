"""The numbers in a network's tables, by names such as `op2.load.C`."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from loa.errors import LoaError
from loa.networks.assembly import build_model
from loa.networks.built import BuiltNetwork
from loa.networks.tables import cells
from loa.networks.tables.columns import fields_of
from loa.networks.tables.schema import SETTINGS, Cell, Network
from loa.networks.tables.validation import validate_row


class TableInputs:
    """Builds the network with other values in some cells, each in the unit of its header."""

    def __init__(self, built: BuiltNetwork, names: Sequence[str]) -> None:
        self._built, self._names = built, names
        self._cells = [_find(built.tables, name) for name in names]

    def check(self, values: Sequence[float]) -> None:
        self._tables(values)

    def model(self, values: Sequence[float]) -> Any:
        return build_model(self._tables(values), self._built.assemble)

    def _tables(self, values: Sequence[float]) -> Network:
        network = copy.deepcopy(self._built.tables)
        rows: dict[str, list[Any]] = network.tables | {SETTINGS: [network.settings]}
        changed: dict[tuple[str, int], dict[str, Any]] = {}
        for cell, value in zip(self._cells, values, strict=True):
            given = rows[cell.table][cell.row].model_dump(by_alias=True, exclude_unset=True)
            own = changed.setdefault((cell.table, cell.row), given)
            number = value * network.unit_of(cell, "")[1]
            if cell.column == "flow":
                own |= {"min_flow": number, "max_flow": number}
            elif cell.key is None:
                own[cell.column] = number
            else:
                own.setdefault(cell.column, {})[cell.key] = number
        for (table, index), own in changed.items():
            rows[table][index], errors = validate_row(type(rows[table][index]), own)
            if errors:
                case = ", ".join(f"{n}={x:g}" for n, x in zip(self._names, values, strict=True))
                raise LoaError(f"With {case}, column '{errors[0][0]}': {errors[0][1]}")
        return replace(network, settings=rows[SETTINGS][0], notes=[])


def _find(network: Network, name: str) -> Cell:
    known = dict(_numbers(network))
    matches = [cell for own, cell in known.items() if _plain(own) == _plain(name)]
    if not matches:
        raise LoaError(
            f"{network.origin} has no number called '{name}'. Write a setting, or ROW.COLUMN, or "
            f"ROW.COLUMN.KEY. {cells.suggest(name, known)}"
        )
    return matches[0]


def _plain(name: str) -> str:
    return cells.keyword(name.replace(" -> ", ">").replace("->", ">"))


def _numbers(network: Network) -> Iterator[tuple[str, Cell]]:
    schema = network.schema
    numeric = schema.units.keys()
    keys = getattr(network.settings, schema.keys, None)
    keys = keys or [row.name for row in network.tables[schema.keys]]
    for setting in fields_of(schema.settings).keys() & numeric:
        yield setting, Cell(SETTINGS, 0, setting)
    for table, rows in network.tables.items():
        columns = {c: keyed for c, keyed in fields_of(schema.tables[table]).items() if c in numeric}
        for index in range(len(rows)):
            for column, keyed in columns.items():
                for key in keys if keyed else [None]:
                    cell = Cell(table, index, column, key)
                    yield network.name_of(cell), cell
