"""The grammar of a numeric cell: a bound, a currency, a number and a unit, as in `< 15 mg/L`.

Each function raises ValueError with a message that reads well after the cell's place.
"""

import functools
import numbers
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from loa.networks.tables import cells
from loa.networks.units.grammar import SIGNS, looks_like_unit, parse

POINT_UNCONFIRMED = "?"  # a decimal mark: 1.234 is a fraction, but 1,234 may be one too
_BOUNDS = {"<": "max", "≤": "max", "⩽": "max", ">": "min", "≥": "min", "⩾": "min"}
_QUANTITY = re.compile(
    rf"'?(?:(?P<bound>[<>≤≥⩽⩾]|max|min)[=.]? ?)?(?P<sign>[+-]?)(?:(?P<currency>{SIGNS}) ?)?"
    r"(?P<digits>[+-]?[.,]?[0-9](?:[0-9.,]|[ '\u2019](?=[0-9]{3}(?![0-9])))*(?:e[+-]?[0-9]+)?)"
    r" ?(?P<unit>.*?)(?: ?\b(?P<last>max|(?<= )(?<!per )(?<!/ )min)\.?)?",
    re.IGNORECASE,
)
_ACCOUNTING_ZERO = re.compile(rf"(?:{SIGNS}) ?-|- ?(?:{SIGNS})", re.IGNORECASE)
_SECOND_NUMBER = re.compile(r"\S*? ?([-\u2010-\u2015~…/±]|to) ?\W?[0-9]")
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)


class Formatted(float):
    """A workbook's number whose format adds a unit, or shows it in thousands or millions."""

    pattern: str  # how it shows, with a 1 for the digits
    value: float  # in the unit of the pattern
    is_scaled: bool


class Quantity(NamedTuple):
    number: Any  # or its digits, as text
    unit: str = ""
    bound: str = ""  # "min" or "max"


def split(cell: Any) -> Quantity | None:
    """None if it is no number."""
    if isinstance(cell, Formatted):
        found = split(cell.pattern)
        return found and found._replace(number=cell.value)
    if not isinstance(cell, str):
        return Quantity(cell) if hasattr(cell, "__float__") and not isinstance(cell, bool) else None
    text = cells.tidy(cell).replace("\N{MINUS SIGN}", "-")
    if _ACCOUNTING_ZERO.fullmatch(text):
        return Quantity(0.0)
    match = _QUANTITY.fullmatch(text)
    if not match or not values_of(digits := match["sign"] + match["digits"]):
        return None
    bound = (match["bound"] or match["last"] or "").lower()
    unit = f"{match['currency'] or ''} {match['unit']}".strip().replace(" /", "/")
    return Quantity(digits, unit, _BOUNDS.get(bound, bound))


def read(cell: Any, decimal_mark: str | None, side: str) -> tuple[float, str]:
    """The number and its unit. `side` is "min" or "max" under a limit, which a cell may repeat."""
    if (found := split(cell)) is None and not isinstance(cell, str | Formatted):
        return cells.number(cell), ""
    if found is None or (_SECOND_NUMBER.match(found.unit) and not parse(found.unit).is_listed):
        raise ValueError(
            f"{shown(cell)} is not a number, or is a range. Write the one number that counts, or "
            "leave the value out. A range of flows goes in min_flow and max_flow."
        )
    if found.bound not in ("", side):
        raise ValueError(
            f"{shown(cell)} is a limit of a kind that the column is not. Write the value to design "
            f"for, or use a column that begins '{found.bound}_'."
        )
    if not isinstance(found.number, str):
        return cells.number(found.number), found.unit
    values = values_of(found.number)
    if len(set(values.values())) == 1:
        return min(values.values()), found.unit
    if decimal_mark in values or (decimal_mark == POINT_UNCONFIRMED and "," not in found.number):
        return values["," if decimal_mark == "," else "."], found.unit
    fraction, whole = sorted(values.values(), key=abs)
    raise ValueError(
        f"{shown(cell)} is ambiguous: it may be {fraction:g} or {whole:g}. "
        f"Write {whole:g}, or {found.number}0 for the fraction."
    )


def shown(cell: Any) -> str:
    if isinstance(cell, Formatted):
        return f"'{cell.pattern.replace('1', f'{cell.value:g}', 1)}' (by its number format)"
    return cells.shown(cell)


def looks_numeric(cell: Any) -> bool:
    """A number with at most a unit. `2nd stage` is none."""
    if not isinstance(cell, str):
        return isinstance(cell, numbers.Real)
    found = split(cell)
    return found is not None and (not found.unit or looks_like_unit(found.unit))


def decimal_marks(lines: Iterable[dict[int, Any]]) -> set[str]:
    """The decimal marks that the cells of these rows use beyond doubt."""
    content = {cell for line in lines for cell in line.values() if isinstance(cell, str)}
    texts = map(split, filter(looks_numeric, content))
    readings = (values_of(str(found.number)) for found in texts if found and found.number)
    return {mark for values in readings if len(values) == 1 for mark in values}


@functools.lru_cache(maxsize=10_000)
def values_of(digits: str) -> dict[str, float]:
    """Its value under each decimal mark that can read it."""
    values = {}
    for mark, other in ((".", ","), (",", ".")):
        group = f"[{other} '\u2019]"
        is_grouped = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({group}\d{{3}})+([{mark}]\d*)?", digits)
        plain = re.sub(group, "", digits) if is_grouped else digits
        if other not in plain and _PLAIN_NUMBER.fullmatch(plain := plain.replace(mark, ".")):
            values[mark] = float(plain)
    return values
