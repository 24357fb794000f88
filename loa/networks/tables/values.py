"""From a table's cells to values in the model's units, with what to tell the user."""

from collections import defaultdict
from typing import Any

from loa.networks.tables import cells
from loa.networks.tables.columns import Column
from loa.networks.tables.schema import Schema, Sheet
from loa.networks.tables.units import Units, split_quantity

_OFF_BY_DEFAULT = ("optional", "existing", "flare")  # under other switches a dash may mean either


class Values:
    def __init__(self, schema: Schema, units: Units, faults: list[str], notes: list[str]) -> None:
        self._schema, self.units, self._faults, self._notes = schema, units, faults, notes
        self._said: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)  # by place and news
        self._percentages: dict[str, list[tuple[str, float, bool]]] = defaultdict(list)

    def read(self, cell: Any, column: Column, place: str, sheet: Sheet) -> Any:
        """None for no value. What is no number is left for the row's own check to refuse."""
        if column.name not in self._schema.units and column.name not in _OFF_BY_DEFAULT:
            return cell
        where = f"{place}, column '{column}'"
        if cells.means_nothing(cell, is_limit=column.name.startswith("max_")):
            at = f"{place.removeprefix(sheet.place).strip(', ')} '{column}'".strip()
            self._said[sheet.place, f"loa took {cells.shown(cell)} for an empty cell"][at] = None
            return None
        if column.name in _OFF_BY_DEFAULT:
            return cell
        written, unit = split_quantity(cell)
        if unit and self.units.target(column.name, column.key) is None:
            return cell
        try:
            number = cells.number(written, sheet.decimal_mark)
        except ValueError:
            return written
        try:
            factor = self.factor(column, unit or column.unit, sheet)
        except ValueError as error:
            self._faults += [f"{where}: {error}"] if unit else []  # else it is the header's
            return number
        if column.name in self._schema.percentages and not unit and factor == 1 and number > 0:
            may_refuse = bool(sheet.headers) and not column.unit
            self._percentages[column.name].append((where, number, may_refuse))
        return number if factor == 1 else float(f"{number * factor:.12g}")

    def factor(self, column: Column, unit: str, sheet: Sheet) -> float:
        factor = self.units.factor(column.name, column.key, unit) if unit else 1.0
        if factor != 1:
            target = (self.units.target(column.name, column.key) or "").replace("$", "money")
            news = f"loa converted {unit} to {target} with the factor {factor:.6g}"
            self._said[sheet.place, news][f"'{column}'"] = None
        return factor

    def finish(self) -> None:
        for (place, news), columns in self._said.items():
            self._notes.append(f"{place}: {news}, in {cells.listing(list(columns))}.")
        for entries in self._percentages.values():
            all_small = max((number for _, number, _ in entries), default=0) <= 1
            for where, number, may_refuse in entries:
                choice = f"Write {100 * number:g} for {100 * number:g} %, or '{number:g} %'"
                if all_small and may_refuse:
                    self._faults.append(
                        f"{where}: {number:g} looks like a fraction, but the column is in percent. "
                        f"{choice} if that is meant."
                    )
                elif all_small or number < 1:
                    self._notes.append(
                        f"{where}: {number:g} was read as {number:g} %, though it looks like a "
                        f"fraction. {choice} to confirm it."
                    )
