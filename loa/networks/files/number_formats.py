"""What a workbook's number format shows beside the digits, such as a unit or a currency."""

import functools
import re
from typing import Any

from loa.networks.tables.quantities import Formatted
from loa.networks.units.spellings import CURRENCIES

_PARTS = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[\$(?P<currency>[^\]-]+)[^\]]*\]|\[[^\]]*\]|[_*].|@'
    r"|(?P<digits>(?i:general)|[.,]?[0#?](?:[0#?.,/']|[eE][+-]|\\? (?=[0#?]))*)|(?P<plain>.)"
)
_MULTIPLE = re.compile(r"(?<=1) ?(k|mm?|bn|mio\.?|million|thousand|T(?=€))", re.IGNORECASE)


def as_shown(number: float, number_format: str) -> Any:
    pattern, is_percent, is_scaled = _pattern(number_format)
    if pattern == "1" and not is_scaled:
        return number
    cell = Formatted(number)
    cell.pattern, cell.is_scaled = pattern, is_scaled
    cell.value = float(f"{100 * number:.15g}") if is_percent else number
    return cell


@functools.lru_cache(maxsize=1000)
def _pattern(number_format: str) -> tuple[str, bool, bool]:
    """Of a positive number, with a 1 for its digits. A bare % and a last comma also scale it."""
    pattern, has_digits, is_percent, is_scaled = "", False, False, False
    for part in _PARTS.finditer(number_format):
        if part["plain"] == ";":
            break
        if digits := part["digits"]:
            pattern += "" if has_digits else "1"
            has_digits, is_scaled = True, digits.endswith(",")
        elif sign := part["currency"]:
            pattern += sign if sign.upper() in CURRENCIES else "¤"
        else:
            pattern += part["quoted"] or part["escaped"] or part["plain"] or ""
        is_percent |= part["plain"] == "%"
    if is_scaled:  # it holds 50000 and shows 50k
        pattern = _MULTIPLE.sub("", pattern, count=1)
    return pattern.strip() if has_digits else "1", is_percent, is_scaled
