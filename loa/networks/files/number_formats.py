"""What a workbook's number format shows beside the digits, such as a unit or a currency."""

import functools
import re
from typing import Any

from loa.networks.tables.cells import Unreadable
from loa.networks.tables.quantities import Formatted
from loa.networks.units.spellings import CURRENCIES

_PARTS = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[\$(?P<currency>[^\]-]+)[^\]]*\]|\[[^\]]*\]|[_*].|@'
    r"|(?P<digits>(?i:general)|[.,]?[0#?](?:[0#?.,/']|[eE][+-]|\\? (?=[0#?]))*)|(?P<plain>.)"
)
_MULTIPLE = re.compile(r"(?<=1) ?(k|mm?|bn|mio\.?|million|thousand|T(?=€))", re.IGNORECASE)


def as_shown(number: float, number_format: str) -> Any:
    first, *others = _sections(number_format)
    pattern, is_percent, is_scaled = first
    if re.search(r"\[[<>=]", number_format) and any(other[0] != pattern for other in others):
        return Unreadable(
            "its format shows a unit that depends on the number. Give it a plain one."
        )
    if pattern == "1" and not is_scaled:
        return number
    cell = Formatted(number)
    cell.pattern, cell.is_scaled = pattern, is_scaled
    cell.value = float(f"{100 * number:.15g}") if is_percent else number
    return cell


@functools.lru_cache(maxsize=1000)
def _sections(number_format: str) -> list[tuple[str, bool, bool]]:
    """Those that show digits, with a 1 for them. A bare % and a last comma also scale them."""
    found, pattern, has_digits, is_percent, is_scaled = [], "", False, False, False
    for part in _PARTS.finditer(f"{number_format};"):
        if part["plain"] == ";":
            if is_scaled:  # it holds 50000 and shows 50k
                pattern = _MULTIPLE.sub("", pattern, count=1)
            found += [(pattern.strip(), is_percent, is_scaled)] if has_digits else []
            pattern, has_digits, is_percent, is_scaled = "", False, False, False
        elif digits := part["digits"]:
            pattern += "" if has_digits else "1"
            has_digits, is_scaled = True, digits.endswith(",")
        elif sign := part["currency"]:
            pattern += sign if sign.upper() in CURRENCIES else "¤"
        else:
            pattern += part["quoted"] or part["escaped"] or part["plain"] or ""
        is_percent |= part["plain"] == "%"
    return found or [("1", False, False)]
