"""From a table's cells to numbers in the model's units, with what to tell the user."""

import functools
from collections import defaultdict
from typing import Any

from loa.networks.tables import cells, quantities
from loa.networks.tables.columns import Column
from loa.networks.tables.schema import Schema, Sheet
from loa.networks.tables.targets import Targets
from loa.networks.units.grammar import MONEY, UnitError, parse

_OFF_BY_DEFAULT = ("optional", "existing", "flare")  # under other switches a dash may mean either
_NOT_GIVEN = {"n/a", "na", "n.a.", "n.a", "not_applicable"}
_NO_LIMIT = {"no_limit", "unlimited", "any", "inf", "infinity", "∞"}
_ZERO = {"nil", "none", "zero"}
# Under these and under upper limits, an empty cell is not 0.
_NOT_ZERO = ("flow", "outlet", "recovery", "exponent", "hours", "annualise", "min_quality")
_NONE_IS_EMPTY = ("max_flow", "max_wobbe", "min_quality")
_UNLIMITED = object()  # unlike an empty cell, it overrules the limit of a more general row
PADDED_DASH = " - "  # in a CSV file, a dash with stray spaces or a zero in accounting format


class Values:
    def __init__(self, schema: Schema, faults: list[str], notes: list[str]) -> None:
        self._schema, self._faults, self._notes = schema, faults, notes
        self.targets = Targets(schema.units)
        self._target_factor = functools.cache(self.targets.factor)
        self.bare: dict[str, set[Column]] = defaultdict(set)  # by table: numbers with no unit
        self._said: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)  # by place and news
        self._percentages: dict[str, list[tuple[str, Column, float]]] = defaultdict(list)

    def put(
        self, row: dict[str, Any], cell: Any, column: Column, place: str, sheet: Sheet, table: str
    ) -> None:
        if (value := self._read(cell, column, place, sheet, table)) is not None:
            holder = row.setdefault(column.name, {}) if column.key else row
            holder[column.key or column.name] = None if value is _UNLIMITED else value

    def _read(self, cell: Any, column: Column, place: str, sheet: Sheet, table: str) -> Any:
        """None for no value. A fault is left in the cell's stead, for its row's check to list."""
        is_numeric = column.name in self._schema.units
        if not is_numeric and column.name not in _OFF_BY_DEFAULT:
            return cell
        side = "min" if column.name == "demand" else column.name.partition("_")[0]
        word = cells.keyword(cell) if isinstance(cell, str) else ""
        inherits = table in ("connections", *self._schema.parents)  # where a cell is empty
        # Nobody means that a flow is limited to 0 by `none`, as they may of a contaminant.
        is_open = word == "none" and column.name in _NONE_IS_EMPTY
        is_open |= word in _NO_LIMIT and side == "max"
        is_open |= word == "no_limit" and side == "min" and not inherits
        if is_open and inherits and column.name == "max_flow":
            return _UNLIMITED
        if is_numeric and not is_open and (word in _ZERO or (word and cell == PADDED_DASH)):
            if side == "max" or column.name in _NOT_ZERO:
                return cells.Unreadable(
                    f"{cells.shown(cell)} may mean zero, or that there is no such value. "
                    "Write 0, or leave the cell empty."
                )
            if word in _ZERO and inherits:
                return 0.0
        if is_open or cells.is_dash(cell) or word in _NOT_GIVEN | _ZERO:
            at = f"{place.removeprefix(sheet.place).strip(', ')} '{column}'".strip()
            self._said[sheet.place, f"loa took {cells.shown(cell)} for an empty cell"][at] = None
            return None
        if not is_numeric:
            return cell
        try:
            number, own = quantities.read(cell, sheet.decimal_mark, side)
            factor = self._cell_factor(cell, number, own, column, sheet)
        except ValueError as error:
            return cells.Unreadable(str(error))
        if number and not own and not column.unit:
            self.bare[table].add(column)
            if column.name == "annualise" and number > 1:
                return cells.Unreadable(f"it is a share. For percent, write '{number:g} %'.")
        if column.name in self._schema.percentages and not own and factor == 1 and number > 0:
            self._percentages[column.name].append((place, column, number))
        return number if factor == 1 else float(f"{number * factor:.12g}")

    def _cell_factor(
        self, cell: Any, number: float, own: str, column: Column, sheet: Sheet
    ) -> float:
        if not own:
            try:
                factor = self._factor(column, sheet) if number else 1.0
            except UnitError:
                if column.unit:
                    return 1.0  # the header has its own fault
                raise
        else:
            try:
                self.targets.check_currency(own)
                factor = self._factor(column._replace(unit=_joined(own, column.unit)), sheet)
            except UnitError as error:
                raise UnitError(f"in {quantities.shown(cell)}, {error}") from error
        if isinstance(cell, quantities.Formatted) and cell.is_scaled and factor != 1:
            raise UnitError(
                f"it holds {cell:g}, but its format shows thousands or millions, so its unit may "
                "be that of either number. Give it a plain format."
            )
        return factor

    def header_factor(self, column: Column, sheet: Sheet, where: str) -> float | None:
        """None if the header's unit is at fault."""
        try:
            return self._factor(column, sheet) if column.unit else 1.0
        except UnitError as error:
            self._faults.append(f"{where}: {error}")
            return None

    def _factor(self, column: Column, sheet: Sheet) -> float:
        """Raises UnitError."""
        if column.name not in self._schema.units:
            return 1.0
        self.targets.check_currency(column.unit)
        if (factor := self._target_factor(column)) != 1:
            target = (self.targets.target(column) or parse(MONEY)).text.replace(MONEY, "money")
            news = f"loa converted {column.unit} to {target} with the factor {factor:.6g}"
            self._said[sheet.place, news][f"'{column}'"] = None
        return factor

    def finish(self) -> None:
        for (place, news), columns in self._said.items():
            self._notes.append(f"{place}: {news}, in {cells.listing(list(columns))}.")
        for entries in self._percentages.values():
            # Nobody mixes fractions and percent within a row, or under a header that says %.
            in_percent = {place for place, _, number in entries if number > 1}
            self._faults += [
                f"{place}, column '{column}': {number:g} looks like a fraction, but the column is "
                f"in percent. Write '{100 * number:g} %', or '{number:g} %' if that is meant."
                for place, column, number in entries
                if not in_percent or (number < 1 and not column.unit and place not in in_percent)
            ]


def _joined(own: str, header: str) -> str:
    """A cell's unit replaces its header's, except that `$5` under `k$/d` keeps what it lacks."""
    unit = parse(own)
    is_sum = unit.powers == parse(MONEY).powers
    if not header or not (is_sum or parse(f"{MONEY} {own}").powers == parse(MONEY).powers):
        return header if header and unit == parse("%") and "%" in header else own
    money, slash, per = header.replace("per ", "/").partition("/")
    if unit.is_money and parse(f"{MONEY} {money}").scale < 1:
        raise UnitError("the number may be in cents, as the header says, or not. Use one unit.")
    return header if is_sum and unit.scale == 1 else f"{own}{slash}{per}"
