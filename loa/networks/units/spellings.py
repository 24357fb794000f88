"""The closed list of a plant's units, and the ways to write each. It is read without Pint."""

import functools
from pathlib import Path
from typing import NamedTuple

DEFINITIONS = Path(__file__).with_name("units.txt")
# What the trades disagree on, with a plain spelling for each meaning.
DISPUTED = {
    "Mlb": ("klb", "MMlb"),
    "Mgal": ("kgal", "MMgal"),
    "Mbbl": ("kbbl", "MMbbl"),
    "MBD": ("kbbl/d", "MMbbl/d"),
    "MBPD": ("kbbl/d", "MMbbl/d"),
    "MBtu": ("kBtu", "MMBtu"),
    "Mm3": ("1000 m3", "1e6 m3"),
    "mcm": ("1000 m3", "1e6 m3"),
    "km3": ("1000 m3", "1e9 m3"),
    "MTPA": ("t/yr", "Mt/yr"),
    "ppt": ("‰", "ng/kg"),
    "$M": ("$k", "$MM"),
}
# In these settings one meaning is out of the question, or else a second one comes in.
IN_CONTEXT = {
    r"^Mgal(?=/d(ay)?$)": "MG",
    r"^M[Gg](?=/(?i:l|kg|d?m3|lit))": "mg",
    r"\bMt\b(?!/(?i:y|a))": "Mt?",
    r"^ml(?=/(d|day)$)|(?<=\$/)ml$": "ml?",
}
DISPUTED |= {"Mt?": ("t", "MMt"), "ml?": ("mL", "ML")}
MULTIPLES = {
    **dict.fromkeys(("cent", "cents", "ct"), 0.01),
    **dict.fromkeys(("k", "thousand", "thousands", "000", "000s"), 1e3),
    **dict.fromkeys(("MM", "million", "millions", "mn", "mio"), 1e6),
    **dict.fromkeys(("bn", "billion"), 1e9),
}
_DOLLARS = {"USD", "CAD", "AUD", "NZD", "SGD", "MXN"}
_CODES = _DOLLARS | {"EUR", "GBP", "CHF", "JPY", "CNY", "INR", "SEK", "NOK", "DKK", "PLN", "BRL"}
_CODES |= {"ZAR", "KRW", "SAR", "AED"}
# The currencies that each sign may stand for. A workbook's other signs are read as ¤.
CURRENCIES = {code: {code} for code in sorted(_CODES)} | {
    **{"US$": {"USD"}, "C$": {"CAD"}, "A$": {"AUD"}, "R$": {"BRL"}, "$": _DOLLARS},
    **{"€": {"EUR"}, "£": {"GBP"}, "¥": {"JPY", "CNY"}, "₹": {"INR"}},
    **{"DOLLAR": _DOLLARS, "DOLLARS": _DOLLARS, "EURO": {"EUR"}, "EUROS": {"EUR"}},
    **{"RS": {"INR"}, "KR": {"SEK", "NOK", "DKK"}, "ZŁ": {"PLN"}, "¤": _CODES},
}


class Listed(NamedTuple):
    section: str
    name: str
    definition: str
    aliases: tuple[str, ...]
    remark: str


@functools.cache
def listed() -> dict[str, Listed]:
    found, section = {}, ""
    for line in DEFINITIONS.read_text(encoding="utf-8").splitlines():
        if line.startswith("## "):
            section = line[3:]
        elif line and not line.startswith("#"):
            body, _, remark = line.partition("  # ")
            name, definition, *aliases = body.split(" = ")
            found[name] = Listed(section, name, definition, tuple(aliases), remark)
    return found


def look_up(word: str) -> str | None:
    """The listed or disputed name. Case and a plural count only where they tell units apart."""
    exact, folded = _names()
    for form in (word, word[:-1]) if len(word) > 2 and word[-1] in "sS" else (word,):
        if name := exact.get(form) or folded.get(form.casefold()):
            return name
    return None


@functools.cache
def _names() -> tuple[dict[str, str], dict[str, str]]:
    units = listed().values()
    exact = {word.replace("_", ""): u.name for u in units for word in (u.name, *u.aliases)}
    exact |= {word: word for word in DISPUTED}
    folded = {word.casefold(): name for word, name in exact.items()}
    return exact, folded
