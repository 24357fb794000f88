"""Units as engineers write them, converted by Pint, which loads only if some unit differs."""

import functools
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from loa.networks.tables import cells

_MONEY = re.compile(
    r"(?<![^\W\d])(k|K|MM|M)?\s?((?:US)?\$|[€£¥₹]|(?i:USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD)\b)"
)
_CURRENCIES = {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP", "₹": "INR"}
_MULTIPLES = {None: "", "k": "1000", "K": "1000", "M": "1000000", "MM": "1000000"}
_FACTOR = re.compile(r"([^\W\d]+|%)(?:\^?(-?[1-4]))?|[1-9]\d{0,8}")
_YEARS = ("y", "yr", "a", "year", "annum")
# What Pint lacks, or would take for something else: its ton is short, and its mt a millitonne.
_SPELLINGS = {
    **dict.fromkeys(("t", "te", "mt", "ton", "tons"), "tonne"),
    **dict.fromkeys(("%", "pct"), "percent"),
    **dict.fromkeys(("ppmw", "wppm"), "ppm"),
    **dict.fromkeys(("fraction", "frac"), "dimensionless"),
    **dict.fromkeys(("hrs", "h"), "hour"),
    **dict.fromkeys(_YEARS, "year"),
    "ppb": "1e-3 ppm",
    "bbl": "oil_barrel",
    "gpm": "gallon / minute",
    "gpd": "gallon / day",
    "mgd": "1e6 gallon / day",
    "mld": "megalitre / day",
    "tph": "tonne / hour",
    "tpd": "tonne / day",
    "mmbtu": "1e6 Btu",
}
_QUANTITY = re.compile(r"([$€£]?)\s?([+-]?[\d.,]+(?:[ ']\d{3}[\d.,]*)*(?:[eE][+-]?\d+)?)\s?(.*)")


def looks_like_unit(text: str) -> bool:
    words = ("ppm", "m2", "m²", "kg", "mw", "kw", *_SPELLINGS.keys() - {"a", "y"})
    return bool(re.search(r"\w\s?/\s?\w|%|\bper ", text) or _MONEY.search(text)) or (
        text.casefold() in words
    )


def split_quantity(cell: Any) -> tuple[Any, str]:
    """A cell such as '30 t/h' as its number and its unit."""
    if isinstance(cell, str) and not cells.looks_numeric(cell):
        match = _QUANTITY.fullmatch(cells.tidy(cell))
        if match and cells.looks_numeric(match[2]):
            return match[2], match[1] + match[3]
    return cell, ""


class Units:
    """The factors from the units that one network's tables give, to those that its model uses.

    A column's target is a unit, or a template such as `{flow_unit}`. Where the settings leave a
    template open, the first unit that is given for it becomes the target.
    """

    def __init__(self, targets: Mapping[str, str]) -> None:
        self._targets, self._is_water = targets, "ppm" in targets.values()
        self.hours: float | None = None  # of operation in a year, if the settings give them
        self.labels: dict[str, str] = {}  # `flow_unit` and `energy_unit`
        self._first: dict[tuple[str, str | None], str] = {}
        self._currency = ""

    def target(self, column: str, key: str | None) -> str | None:
        """None if it is still open."""
        template = self._targets[column]
        amount, _, time = self.labels.get("flow_unit", "").partition("/")
        known = self.labels | ({"amount": amount, "time": time} if amount else {})
        try:
            return template.format(**known)
        except KeyError:
            return self._first.get((template, key))

    def factor(self, column: str, key: str | None, written: str) -> float:
        """Raises ValueError with a message that names the unit."""
        if column not in self._targets:
            return 1.0
        if (target := self.target(column, key)) is None:
            target = self._first[self._targets[column], key] = written
        self._check_currency(written)
        given, wanted = _plain(written), _plain(target)
        if column == "hours":
            given = re.sub(rf"/({'|'.join(_YEARS)})$", "", given)
        if _MONEY.fullmatch(written) and _MONEY.match(target):  # a price in $ is per the usual
            return float(given or 1)
        if given.casefold() == wanted.casefold() and (self._is_water or given == wanted):
            return 1.0
        # In capitals, mg would be a megagram. No concentration is meant in those.
        for spelling in (given.lower(),) if wanted == "ppm" else (given, given.lower()):
            if (factor := self._ratio(spelling, wanted)) is not None:
                return factor
        if self._quantity(given) is None and self._quantity(given.lower()) is None:
            raise ValueError(f"the unit '{written}' is unknown. Use {target}, or one like it.")
        raise ValueError(f"the unit '{written}' cannot be converted to {target}. Use one that can.")

    def _check_currency(self, written: str) -> None:
        if match := _MONEY.search(written):
            currency = _CURRENCIES.get(match[2], match[2].upper())
            self._currency = self._currency or currency
            if currency != self._currency:
                raise ValueError(f"it is in {currency}, and others in {self._currency}. Use one.")

    def _ratio(self, given: str, wanted: str) -> float | None:
        top, bottom = self._quantity(given), self._quantity(wanted)
        if top is None or bottom is None:
            return None
        density = _registry()("tonne / m**3")
        for power in (0, 1, -1) if self._is_water else (0,):
            if (ratio := top / bottom * density**power).dimensionless:
                return float(f"{ratio.m_as('dimensionless'):.14g}")
        return None

    def _quantity(self, text: str) -> Any:
        """None for an unknown unit. Pint sees single names only, so no cell is ever evaluated."""
        import pint

        registry = _registry()
        product = registry.Quantity(1.0)
        for position, part in enumerate(text.split("/")):
            for word in part.split():
                if not (match := _FACTOR.fullmatch(word)):
                    return None
                name, power = match[1], int(match[2] or 1) * (-1 if position else 1)
                try:
                    if name is None:
                        product = product * float(word) ** power
                    elif self.hours and name.casefold() in _YEARS:
                        product = product * (self.hours * registry("hour")) ** power
                    elif spelling := _SPELLINGS.get(name.casefold()):
                        product = product * registry(spelling) ** power
                    else:
                        product = product * registry.Unit(registry.get_name(name)) ** power
                except pint.PintError:
                    return None
        return product


def _plain(unit: str) -> str:
    """Factors between spaces and slashes, with money as a pure number."""
    unit = unicodedata.normalize("NFKC", unit).replace("\N{MINUS SIGN}", "-").replace("**", "^")
    unit = _MONEY.sub(lambda match: f"{_MULTIPLES[match[1]]} ", unit)
    unit = re.sub(r"(wt|mass|weight)\.?\s?%|%\s?(wt|w/w)", "%", unit, flags=re.IGNORECASE)
    unit = re.sub(r"[·*()]|\.(?!\d)", " ", re.sub(r"\bper\b", "/", unit))
    return re.sub(r" ?/ ?", "/", " ".join(unit.split()))


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
