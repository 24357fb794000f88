"""The grammar of a unit, and the ratio of two. Pint loads only if their listed names differ."""

import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from loa.networks.units import spellings
from loa.networks.units.spellings import CURRENCIES, DISPUTED, MULTIPLES, listed, look_up

MONEY = "$"
SIGNS = "|".join(map(re.escape, sorted(CURRENCIES, key=len, reverse=True)))
_MONEY = re.compile(
    rf"(?<![^\W\d])(?:(k|K|MM|M|m) ?)?((?i:{SIGNS}))(?: ?(k|K|MM|mm|M|m|bn)(?![\w-]))?(?![^\W\d])"
)
_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_REWRITES = {
    r"\*\*": "^",
    r"\b10\^(\d)": r"1e\1",
    r"(?<=\d)[,. ](?=000)|\bx ?(?=10)|['\u2019](?=000)|[()\[\]^]|(?<=[^\W\d])\.(?!\w)": "",
    r"¢": "cent $",
    r"(?i)\bper\b(?! ?cent)": "/",
    r"(?<=[\w%])[*·.](?=[^\W\d])|(?<=[^\W\d])[-_](?=[^\W\d])": " ",
    r"\b(w/w|m/m)\b": "wt",
    r"\bv/v\b": "vol",
    r"(?i)\b(?:cubic|cu) (\w+)": r"\g<1>3",
    r"(?i)\b(?:square|sq) ?(\w+)": r"\g<1>2",
    r" ?/ ?": "/",
}
_POWER_OF_TEN = re.compile(r"10+|1[eE]\d")


class UnitError(ValueError):
    pass


@dataclass(frozen=True)
class Unit:
    """A product of powers of names. A name that is not listed cancels only against itself."""

    powers: tuple[tuple[str, int], ...] = ()
    scale: float = 1.0
    text: str = field(default="", compare=False)
    currency: str = field(default="", compare=False)  # its sign, if the text has one

    def __truediv__(self, other: "Unit") -> "Unit":
        powers = Counter(dict(self.powers))
        powers.subtract(dict(other.powers))
        text = f"{self.text}/({other.text})" if "/" in other.text else f"{self.text}/{other.text}"
        return Unit(_in_order(powers), self.scale / other.scale, text, self.currency)

    @property
    def is_listed(self) -> bool:
        return bool(self.powers) and all(name == MONEY or _section(name) for name, _ in self.powers)

    @property
    def is_money(self) -> bool:
        return (MONEY, 1) in self.powers

    @property
    def sections(self) -> set[str]:
        """Of the list, for the names above the line. An unlisted name gives ''."""
        return {_section(name) for name, power in self.powers if power > 0}

    @property
    def period(self) -> "Unit":
        """The time that it is per, if any."""
        times = [name for name, power in self.powers if power == -1 and _section(name) == "Time"]
        return parse(" ".join(times))


DOLLAR = Unit(((MONEY, 1),), text=MONEY)


@functools.lru_cache(maxsize=1000)
def parse(text: str) -> Unit:
    """Any text is a unit here. `ratio` refuses what is not listed, unless it cancels."""
    plain = _SUPERSCRIPTS.sub(lambda match: f"^{match[0]}", text)
    plain = unicodedata.normalize("NFKC", plain).replace("\N{MINUS SIGN}", "-")
    if re.search(r"/ ?\([^)]*/", plain):  # without its brackets, it would be another unit
        return Unit(((plain, 1),), 1.0, text)
    for pattern, replacement in (_REWRITES | spellings.IN_CONTEXT).items():
        plain = re.sub(pattern, replacement, plain)
    money = _MONEY.search(plain)
    powers: Counter[str] = Counter()
    scale = 1.0
    for position, part in enumerate(_MONEY.sub(_spell_money, plain).removeprefix("1/").split("/")):
        side = -1 if position or plain.startswith("1/") else 1
        words = re.findall(r"%|[^\s%]+", part)
        multiples = [] if all(map(_multiple, words)) else list(filter(_multiple, words))
        if multiples and MONEY not in words:  # then it comes first, and is no footnote's mark
            multiples = words[:1] if _multiple(words[0]) else []
        for word in multiples:
            scale *= _multiple(word) ** side
            words.remove(word)
        for name, power in _names(words):
            powers[name] += side * power
    is_share = [_section(name) == "Share" and name != "fraction" for name in powers]
    if any(is_share) and (scale != 1 or set(powers.values()) != {1} or len(powers) > 1):
        return Unit(((plain, 1),), 1.0, text)  # such as ppm², where ² marks a footnote
    if powers and not any(powers.values()) and all(map(_section, powers)):  # as in kg/kg
        powers["fraction"] = 1
    return Unit(_in_order(powers), scale, text, money[2].upper() if money else "")


def looks_like_unit(text: str) -> bool:
    """One letter alone does not, as it is more often a label."""
    unit = parse(text)
    if unit.is_listed:
        return not re.fullmatch(r"[^\W\d]", text)
    return " " not in text and (unit.is_money or bool(unit.period.powers))


@functools.lru_cache(maxsize=1000)
def ratio(given: Unit, wanted: Unit, hours: float, ignorable: tuple[str, ...] = ()) -> float:
    """How many of the wanted unit make one of the given. Raises UnitError.

    `ignorable` may hold `density`, for water at 1 t to the m3, and bases such as `by_mass`.
    """
    quotient = given / wanted
    if not quotient.powers:
        return quotient.scale
    for name, _ in quotient.powers:
        if name in DISPUTED and name not in listed():
            one, other = DISPUTED[name]
            word = name.rstrip("?")
            raise UnitError(f"the trades disagree on '{word}'. Write '{one}' or '{other}' for it.")
        if name != MONEY and not _section(name):
            culprit = given if name in dict(given.powers) else wanted
            raise UnitError(
                f"the unit '{culprit.text}' is unknown. Use {wanted.text}, or another that "
                "docs/networks/units.md lists. A year or a footnote belongs in the column 'note'."
            )
    if MONEY not in dict(quotient.powers):
        unit = _registry().Unit
        value = _registry().Quantity(quotient.scale)
        for name, power in quotient.powers:
            value = value * unit(name) ** power
        value = value * (hours * unit("h") / unit("yr")) ** value.dimensionality["[year]"]
        if "density" in ignorable and abs(power := value.dimensionality["[mass]"]) == 1:
            value = value / (unit("t") / unit("m") ** 3) ** power
        left = {name.strip("[]"): power for name, power in value.dimensionality.items() if power}
        if not left or (len(left) == 1 and left.keys() <= set(ignorable)):
            return float(f"{value.to_root_units().magnitude:.14g}")
        if all(name.startswith("by_") for name in left):
            raise UnitError(
                f"'{given.text}' cannot be converted to the basis of the rest: mass, moles or "
                "volume. Give it on that basis."
            )
    raise UnitError(
        f"the unit '{given.text}' cannot be converted to {wanted.text}. Use one that can."
    )


def _spell_money(match: re.Match[str]) -> str:
    before, sign, after = (group or "" for group in match.groups())
    if MONEY in sign and (after in ("M", "m") or before == "m"):
        return " $M "
    words = ("MM" if word in ("M", "m", "mm") else word for word in (before, after))
    return f" {MONEY} {' '.join(words)} "


def _multiple(word: str) -> float:
    if _POWER_OF_TEN.fullmatch(word):
        return float(word)
    return MULTIPLES.get(word) or MULTIPLES.get(word.lower(), 0.0)


def _names(words: list[str]) -> Iterator[tuple[str, int]]:
    while words:
        word, *words = words
        # Two words may be one name, as in `short ton`. But `kg s` is no plural.
        if words and look_up(word + words[0]) and _section(look_up(words[0]) or "") != "Time":
            word += words.pop(0)
        name, power = look_up(word), 1
        if name is None and (match := re.fullmatch(r"(.+?)(-?)([123])", word)):
            sign = -1 if match[2] else 1
            if name := look_up(match[1] + match[3]):  # Nm-3
                power = sign
            elif name := look_up(match[1]):
                power = sign * int(match[3])
        if name and _section(name) == "Flow":
            yield from ((n, p * power) for n, p in parse(listed()[name].definition).powers)
        else:
            yield name or (word if word == "$M" else word.casefold()), power


def _section(name: str) -> str:
    return listed()[name].section if name in listed() else ""


def _in_order(powers: Counter[str]) -> tuple[tuple[str, int], ...]:
    return tuple(sorted((name, power) for name, power in powers.items() if power))


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(spellings.DEFINITIONS)
