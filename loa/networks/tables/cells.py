"""Turn one cell, as a person typed it or a spreadsheet saved it, into a plain value.

Each function raises ValueError with a message that reads well after the cell's place.
"""

import difflib
import functools
import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

_TRUE = {"true", "yes", "y", "1", "wahr", "ja", "vrai", "oui", "verdadero", "sí", "waar", "vero"}
_FALSE = {"false", "no", "n", "0", "falsch", "nein", "faux", "non", "falso", "onwaar", "nee"}
_DASH = re.compile(r"['(\[]?[-\u2010-\u2015\u2212]{1,3}[)\]]?")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
LARGEST_NUMBER = 1e15


class Unreadable:
    """Stands for a cell that has content but no value, such as a spreadsheet's #REF!."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


@functools.lru_cache(maxsize=10_000)
def tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


@functools.lru_cache(maxsize=10_000)
def keyword(text: str) -> str:
    """A header or a choice, without the differences of case and spacing that mean nothing."""
    return re.sub(r"[\s_-]+", "_", tidy(text).casefold())


def words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())


def listing(items: Sequence[str], most: int = 10) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not tidy(cell))


def is_dash(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_DASH.fullmatch(tidy(cell)))


def is_switch(cell: Any) -> bool:
    return keyword(str(cell)) in _TRUE | _FALSE | {"x"}


def near(word: str, known: Iterable[str], likeness: float = 0.72) -> str | None:
    """The known name that this one may be a slip for."""
    by_keyword = {keyword(name): name for name in known}
    close = difflib.get_close_matches(keyword(word), by_keyword, n=1, cutoff=likeness)
    return by_keyword[close[0]] if close else None


def suggest(word: str, known: Iterable[str]) -> str:
    if close := near(word, names := list(known), likeness=0.6):
        return f"Did you mean '{close}'?"
    return f"Use one of: {listing(names, 20)}." if names else "None is defined."


def text(cell: Any) -> str:
    if isinstance(cell, str):
        if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in tidy(cell)):
            raise ValueError(f"{shown(cell)} holds a control character. Type it again.")
        return tidy(cell)
    is_number = isinstance(cell, numbers.Real) and not isinstance(cell, bool)
    if is_number and (isinstance(cell, int) or math.isfinite(cell)):
        return str(cell).removesuffix(".0")  # a spreadsheet stores the name 101 as a number
    raise _wrong_type(cell, "text")


def parts(cell: Any) -> list[Any]:
    """Of a list, or of a text with commas or semicolons."""
    listed = re.split(r"[,;]", cell) if isinstance(cell, str) else cell
    return [x for x in (listed if isinstance(listed, list | tuple) else [cell]) if not is_blank(x)]


def names(cell: Any) -> tuple[str, ...]:
    found = tuple(map(text, parts(cell)))
    seen = set()
    for name in found:
        if keyword(name) in seen:
            raise ValueError(f"'{name}' is listed twice (letter case does not count). Rename one.")
        seen.add(keyword(name))
    return found


def switch(cell: Any) -> bool:
    word = str(cell).lower() if isinstance(cell, bool) else keyword(text(cell))
    if word not in _TRUE | _FALSE:
        raise ValueError(f"{shown(cell)} is neither true nor false. Write true or false.")
    return word in _TRUE


def number(cell: Any) -> float:
    if isinstance(cell, bool | str) or not hasattr(cell, "__float__"):
        raise _wrong_type(cell, "a number")
    if cell != cell:
        raise ValueError("NaN is not a number. Give one, or leave the value out.")
    if abs(cell) >= LARGEST_NUMBER:
        raise ValueError("the number is 1e15 or more in size. For no limit, leave the value out.")
    return float(cell)


def shown(cell: Any) -> str:
    written = repr(cell) if isinstance(cell, str) else str(cell)
    return written if len(written) <= 60 else written[:57] + "..."


def _wrong_type(cell: Any, wanted: str) -> ValueError:
    if isinstance(cell, Unreadable):
        return ValueError(cell.reason)
    return ValueError(f"{shown(cell)} is not {wanted}.")
