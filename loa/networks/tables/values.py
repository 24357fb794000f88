"""From a table's cells to numbers in the model's units, and the doubts that the numbers leave."""

from collections import defaultdict
from typing import Any, NamedTuple

from loa.networks.tables import cells, quantities
from loa.networks.tables.columns import Column
from loa.networks.tables.schema import LABELS, Findings, Remark, Schema
from loa.networks.tables.sheet import Sheet
from loa.networks.tables.targets import Targets, per
from loa.networks.units.grammar import DOLLAR, MONEY, Unit, UnitError, parse

PADDED_DASH = " - "  # in a CSV file, a dash with stray spaces or a zero in accounting format
_OFF_BY_DEFAULT = ("optional", "existing", "flare")  # under other switches a dash may mean either
_NOT_GIVEN = {"n/a", "na", "n.a.", "n.a", "not_applicable"}
_ZERO = {"none", "nil", "zero"}
_NO_LIMIT = {"max": {"no_limit", "unlimited", "any", "inf", "infinity", "∞"}, "min": {"no_limit"}}
# Under these and under upper limits, an empty cell is not 0.
_NOT_ZERO = ("flow", "outlet", "recovery", "exponent", "hours", "annualise", "min_quality")
_MEMBRANE = ("partition", "area", "transfer")  # these cannot be 0
_EMPTY = object()  # what a word such as `n/a` is read as


class Reading(NamedTuple):
    """A number other than 0, as it was read."""

    sheet: Sheet
    place: str
    column: Column  # with the unit of its header
    unit: str  # the one that it was given in, if any
    factor: float
    value: float  # in the model's unit

    @property
    def is_bare(self) -> bool:
        """A currency's sign alone does not say what the money is for, or how many make one."""
        return parse(self.unit) in (Unit(), DOLLAR)


class Values:
    def __init__(self, schema: Schema, findings: Findings) -> None:
        self.schema, self._findings, self.targets = schema, findings, Targets(schema.units)
        self._factors: dict[Column, float] = {}  # of the headers whose units are sound
        self.units: dict[tuple[str, str, str | None], tuple[str, float]] = {}  # as in `Network`
        self.readings: list[Reading] = []

    def take_unit(self, column: Column, sheet: Sheet) -> None:
        """That of a header. Raises UnitError."""
        self._factors[column] = factor = self._factor(column, sheet)
        if sheet.is_laid_out:
            self.units[sheet.table, column.name, column.key] = column.unit, factor

    def rows(self, sheet: Sheet) -> list[tuple[str, dict[str, Any]]]:
        found = []
        for place, row in sheet.rows:
            for column, text in ((c, cells.tidy(x)) for c, x in row.items() if isinstance(x, str)):
                if column.name == "name" and text.endswith((")", "]")):  # as in `well (m3/d)`
                    self._findings.remarks.append(Remark(sheet.table, place, text))
                elif column.name in ("note", "") and not column.header.startswith("#"):
                    self._findings.remarks.append(Remark(sheet.table, place, text, column.header))
            known = {column: cell for column, cell in row.items() if column.name}
            if known or not sheet.is_laid_out:
                found.append((place, self._row(known, place, sheet)))
        return found

    def _row(self, given: dict[Column, Any], place: str, sheet: Sheet) -> dict[str, Any]:
        """A fault is left in its cell's stead, for the row's check to list."""
        row: dict[str, Any] = {}
        for column, cell in given.items():
            try:
                value = self._read(cell, column, place, sheet)
            except ValueError as error:
                value = cells.Unreadable(str(error))
            if value is _EMPTY:
                at = f"{place.removeprefix(sheet.place).strip(', ')} '{column}'".strip()
                news = f"loa took {cells.shown(cell)} for an empty cell, in "
                self._findings.note(sheet.place, news, at)
            else:
                holder = row.setdefault(column.name, {}) if column.key else row
                holder[column.key or column.name] = value
        treated = {*row.get("outlet", ()), *row.get("partition", ())}
        for column, cell in given.items() if treated else ():
            if column.name == "removal" and column.key in treated and _word(cell) in _ZERO:
                row.get("removal", {}).pop(column.key, None)  # it is no second way to treat it
        return row

    def _read(self, cell: Any, column: Column, place: str, sheet: Sheet) -> Any:
        if column.name in (*LABELS, "unit"):
            return cells.text(cell)
        word = _word(cell)
        is_empty = cells.is_dash(cell) or word in _NOT_GIVEN
        if column.name not in self.schema.units:
            is_off = column.name in _OFF_BY_DEFAULT and (is_empty or word in _ZERO)
            return _EMPTY if is_off else cell
        side = "min" if column.name == "demand" else column.name.partition("_")[0]
        empty_is_zero = side != "max" and column.name not in _NOT_ZERO
        if not empty_is_zero and (word in ("nil", "zero") or (word and cell == PADDED_DASH)):
            raise ValueError(
                f"{cells.shown(cell)} may mean zero, or that there is no such value. "
                "Write 0, or leave the cell empty."
            )
        if word in _ZERO or word in _NO_LIMIT.get(side, ()):
            # There an empty cell would take the value of a more general row.
            if sheet.table in ("connections", *self.schema.parents):
                if column.name == "max_flow":
                    return None
                if empty_is_zero and column.name not in _MEMBRANE:
                    return 0.0
            return _EMPTY
        return _EMPTY if is_empty else self._number(cell, column, side, place, sheet)

    def _number(self, cell: Any, column: Column, side: str, place: str, sheet: Sheet) -> float:
        number, own = quantities.read(cell, sheet.decimal_mark, side)
        unit, factor = column.unit, self._factors.get(column, 1.0)
        if own:
            try:
                unit = _joined(own, column.unit)
                factor = self._factor(column._replace(unit=unit), sheet, own)
            except UnitError as error:
                raise UnitError(f"in {quantities.shown(cell)}, {error}") from error
        if isinstance(cell, quantities.Formatted) and cell.is_scaled and factor != 1:
            raise UnitError(
                f"it holds {cell:g}, but its format shows thousands or millions, so its unit may "
                "be that of either number. Give it a plain format."
            )
        if column.name == "annualise" and number > 1 and not unit:
            raise UnitError(f"it is a share. For percent, write '{number:g} %'.")
        value = number if factor == 1 else float(f"{number * factor:.12g}")
        if value and not (own and column.name in self.schema.percentages):
            self.readings.append(Reading(sheet, place, column, unit, factor, value))
        return value

    def _factor(self, column: Column, sheet: Sheet, own: str = "") -> float:
        """`own` is the unit that a cell states. Raises UnitError."""
        if clash := self.targets.clash(own) or self.targets.clash(column.unit):
            raise UnitError(f"{clash} Use one currency.")
        if (factor := self.targets.factor(column)) != 1:
            target = (self.targets.target(column) or DOLLAR).text.replace(MONEY, "money")
            news = f"loa converted {column.unit} to {target} with the factor {factor:.6g}, in "
            self._findings.note(sheet.place, news, f"'{column}'")
        return factor

    def review(self) -> None:
        """Whether each number's unit is beyond doubt shows only beside the others like it."""
        percentages, open_units = defaultdict(list), defaultdict(list)
        for r in self.readings:
            if r.column.name in self.schema.percentages and r.factor == 1 and r.value > 0:
                percentages[r.column.name].append(r)
            elif (label := self.targets.label(r.column))[0]:
                open_units[label].append(r)
        for readings in percentages.values():
            self._review_percentages(readings)
        for readings in open_units.values():
            self._review_bare(readings)

    def _review_percentages(self, readings: list[Reading]) -> None:
        all_small = all(reading.value <= 1 for reading in readings)
        for sheet, place, column, unit, _, x in readings:
            doubt = f"{x:g} looks like a fraction, but the column is in percent"
            advice = f"Write '{100 * x:g} %', or '{x:g} %' if that is meant"
            if all_small and sheet.is_laid_out and not unit:
                self._findings.fault(place, f"{doubt}. {advice}.", column)
            elif all_small or x < 1:
                self._findings.note(f"{place}, column '{column}'", f"{doubt}. {advice}")

    def _review_bare(self, readings: list[Reading]) -> None:
        """Of one open unit. A bare number may be meant in any unit that the others have."""
        stated, bare = [r for r in readings if not r.is_bare], defaultdict(list)
        for r in readings if stated else ():
            if r.is_bare:
                bare[r.sheet.table, r.column].append(r)
        for (_, column), own in bare.items():
            if rival := self._rival(own, stated):
                usual = (self.targets.target(column) or DOLLAR).text
                doubt = f"it has no unit, and may be in {usual} or in {rival}."
                for r in own:
                    self._findings.fault(r.place, f"{doubt} Give the unit in its header.", column)

    def _rival(self, bare: list[Reading], stated: list[Reading]) -> str:
        """The other unit that a column's bare numbers may be in, if there is one."""
        ours, theirs = ([abs(r.value) for r in group] for group in (bare, stated))

        def gap(factor: float) -> float:
            return max(1, factor * min(ours) / max(theirs), min(theirs) / max(ours) / factor)

        column, headed = bare[0].column, [r for r in stated if r.unit == r.column.unit]
        name, target = self.targets.label(column)[0], self.targets.target(column) or Unit()
        if name in self.targets.defined:  # but people give all prices per bbl, for flows in kbbl/d
            is_price = name == "amount" and bare[0].sheet.table != "connections"
            return next((r.unit for r in stated if is_price and gap(r.factor) < gap(1)), "")
        if rival := next((r.unit for r in headed if r.factor != 1), ""):
            return rival
        if headed and name in ("quality", "wobbe") and target.is_listed:
            # A blend's quality lies among its sources', so the sizes of the numbers show the unit.
            amount = per(target.text).text
            usual = ("%", "ppm", "fraction", f"MJ/{amount}", f"kWh/{amount}")
            factors = {self.targets.fit(column, unit) or 1 for unit in usual} - {1}
            return "" if gap(1) < min([3, *map(gap, factors)]) else "another unit"
        return "" if headed else "another unit"


def _word(cell: Any) -> str:
    return cells.keyword(cell) if isinstance(cell, str) else ""


def _joined(own: str, header: str) -> str:
    """A cell's unit replaces its header's, except that `$5` under `k$/d` keeps what it lacks."""
    unit = parse(own)
    is_sum = unit.powers == DOLLAR.powers
    if not header or not (is_sum or parse(f"{MONEY} {own}").powers == DOLLAR.powers):
        return header if unit == parse("%") and "%" in header else own
    money, slash, per = header.replace("per ", "/").partition("/")
    if unit.is_money and parse(f"{MONEY} {money}").scale < 1:
        raise UnitError("the number may be in cents, as the header says, or not. Use one unit.")
    return header if unit == DOLLAR else f"{own}{slash}{per}"
