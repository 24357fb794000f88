"""The unit in which a network's model takes each column, and the factor from any other."""

import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from loa.networks.tables import quantities
from loa.networks.tables.columns import Column
from loa.networks.tables.sheet import Sheet
from loa.networks.units.grammar import DOLLAR, MONEY, Unit, UnitError, parse, ratio
from loa.networks.units.spellings import CURRENCIES

_CALENDAR_HOURS = 8760.0
_SETTINGS = ("flow_unit", "energy_unit")
_AMOUNTS = {"Mass", "Volume", "Length", "Gas", "Energy"}
# The sections of the list that each open unit may come from.
_SECTIONS = {
    "flow_unit": _AMOUNTS,
    "amount": _AMOUNTS | {""},
    "period": {"Time"},
    "energy_unit": {"Energy"},
    "heating_value": {"Energy", ""},
    "wobbe": {"Energy", ""},
}
_PER_YEAR = re.compile(r"(?i)1? ?(/ ?|per )(yr?|a|years?|annum)$| ?p\.a\.?$| ?(yr?|a)\^?(-1|⁻¹)$")


class Targets:
    """A schema gives each numeric column a unit, or an open one such as `$/{amount}`.

    The settings decide an open unit, or else the first header or cell that states it.
    """

    def __init__(self, templates: Mapping[str, str]) -> None:
        self.templates, self._is_water = templates, "ppm" in templates.values()
        self.hours = _CALENDAR_HOURS
        self._settled: dict[tuple[str, str | None], Unit | None] = {}
        self.defined: set[str] = set()  # the open units that the settings decide
        self._currencies: set[str] = set()

    def settle(self, settings: Any, sheets: Collection[Sheet]) -> None:
        """Also fills in the settings' labels."""
        self.hours = getattr(settings, "hours", self.hours)
        headers = [column for sheet in sheets for _, column in sheet.headers]
        in_cells = [
            column._replace(unit=found.unit)
            for sheet in sheets
            for column in dict.fromkeys(column for _, column in sheet.headers)
            for found in filter(None, map(quantities.split, sheet.below(column)))
        ]
        for columns in (headers, in_cells):
            for column in dict.fromkeys(columns):
                is_open = column.unit and "{" in self.templates.get(column.name, "")
                if is_open and (unit := self._opening(column, columns is headers)):
                    self._settled.setdefault(self.label(column), unit)
        given = {name: parse(text) for name in _SETTINGS if (text := getattr(settings, name, ""))}
        self._settled |= {(name, None): unit for name, unit in given.items()}
        derived = _derived(self._open("flow_unit"), self._open("energy_unit"))
        self._settled |= {(name, None): unit for name, unit in derived.items()}
        self.defined = given.keys() | (derived.keys() if "flow_unit" in given else ())
        for name in _SETTINGS:
            if (unit := self._open(name)) and hasattr(settings, name):
                setattr(settings, name, unit.text)

    def target(self, column: Column) -> Unit | None:
        """None if it is open, and nothing states it."""
        if "{" not in (template := self.templates[column.name]):
            return parse(template)
        unit = self._settled.get(self.label(column))
        return DOLLAR / unit if unit and template.startswith(MONEY) else unit

    def factor(self, column: Column) -> float:
        """From the column's own unit to its target. Raises UnitError."""
        given, wanted = self._given(column), self.target(column)
        if given.powers == DOLLAR.powers and self._is_money(column):
            return given.scale  # a price in $ is per the usual amount
        if wanted is None:
            raise UnitError(
                f"the unit '{column.unit}' does not fit this column, or the unit of the flows. "
                "See docs/networks/units.md, and the setting 'flow_unit'."
            )
        if column.name == "heating_value" and not self._matches_flow(wanted):
            raise UnitError(
                f"'{column.unit}' can be converted only if the flows and the demands have units "
                "too. Give the settings 'flow_unit' and 'energy_unit'."
            )
        ignorable = self._ignorable(column, wanted)
        if "density" in ignorable and "t" in dict(wanted.powers) and "mg" in dict(given.powers):
            raise UnitError("water is not measured in mg. Write MG for a million gallons.")
        return ratio(given, wanted, self.hours, ignorable)

    def fit(self, column: Column, unit: str) -> float | None:
        """The factor, or None if the column cannot be in this unit."""
        column = column._replace(unit=unit)
        if self.target(column) is None:
            return 1.0 if self._opening(column, in_header=False) else None
        with suppress(UnitError):
            return self.factor(column)
        return None

    def clash(self, unit: str) -> str:
        """Why its currency, if it has one, cannot go with those before it."""
        if sign := parse(unit).currency:
            for other in self._currencies:
                if not CURRENCIES[other] & CURRENCIES[sign]:
                    return f"it is in {_code(sign)}, and others in {_code(other)}."
            self._currencies.add(sign)
        return ""

    def label(self, column: Column) -> tuple[str, str | None]:
        """The name of its open unit, or '' if it has a fixed one, and its key."""
        return self.templates[column.name].partition("{")[2].removesuffix("}"), column.key

    def _open(self, name: str) -> Unit | None:
        return self._settled.get((name, None))

    def _is_money(self, column: Column) -> bool:
        return self.templates[column.name].startswith(MONEY)

    def _given(self, column: Column) -> Unit:
        unit = parse(column.unit)
        if self._is_money(column) and not unit.is_money:  # as in `per m3`, or `thousands`
            return replace(parse(f"{MONEY} {column.unit.replace('1/', '/')}"), text=column.unit)
        if column.name in ("hours", "annualise"):  # which are for a year, whether or not they say
            return parse(_PER_YEAR.sub("", column.unit) or "fraction")
        return unit

    def _opening(self, column: Column, in_header: bool) -> Unit | None:
        """What a stated unit would make of its column's open one, if it can be that."""
        unit, (name, _) = self._given(column), self.label(column)
        if unit.is_money != self._is_money(column) or unit.powers == DOLLAR.powers:
            return None
        if unit.is_money:
            unit = per(column.unit)
        if not unit.is_listed and not (in_header and unit.text.lstrip("°º% ")[:1].isalpha()):
            return None
        if name == "flow_unit" and not unit.is_listed and " " in unit.text:  # such as `t/d, max`
            return None
        allowed = _SECTIONS.get(name, unit.sections) | ({""} if unit.period.powers else set())
        return unit if unit.sections <= allowed else None

    def _matches_flow(self, heating_value: Unit) -> bool:
        """A demand with no unit is flow times heating value, so the two must be per one amount."""
        amount, energy = self._open("amount"), self._open("energy_unit")
        if amount is None or energy or not heating_value.is_listed:
            return bool(amount) or not energy
        with suppress(UnitError):
            return math.log10(ratio(per(heating_value.text), amount, self.hours)) % 3 == 0
        return False

    def _ignorable(self, column: Column, wanted: Unit) -> tuple[str, ...]:
        if self._is_water and wanted.text != "%":
            is_of_water = wanted.text in ("t/h", "$/t", "ppm")
            return ("by_mass", "density") if is_of_water else ()
        amount = self._open("amount") or per((self._open("heating_value") or Unit()).text)
        if column.name == "composition" and amount.is_listed:  # it weights the heating values
            return ("by_mass",) if amount.sections == {"Mass"} else ("by_mole", "by_volume")
        return "by_mass", "by_mole", "by_volume"


def per(unit: str) -> Unit:
    return parse(unit.replace("per ", "/").partition("/")[2].strip())


def _derived(flow: Unit | None, energy: Unit | None) -> dict[str, Unit | None]:
    if flow is None:
        return {}
    period = flow.period
    amount = flow / (Unit() / period)
    text = flow.text.partition("/")[0] if "/" in flow.text else " ".join(dict(amount.powers))
    derived: dict[str, Unit | None] = {"amount": replace(amount, text=text)}
    if period.powers:
        derived["period"] = period
    elif not flow.is_listed or "Energy" in flow.sections:  # it may be a rate, over who knows what
        derived["period"] = None
    return derived | ({"heating_value": energy / flow} if energy else {})


def _code(sign: str) -> str:
    return min(CURRENCIES[sign]) if len(CURRENCIES[sign]) == 1 else sign
