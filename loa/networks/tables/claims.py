"""Find the units in a remark, among its ordinary words."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from loa.networks.tables import cells, quantities
from loa.networks.units.grammar import looks_like_unit, parse
from loa.networks.units.spellings import DISPUTED, MULTIPLES

_CLAUSES = re.compile(r"[,;](?!\d)|\. | and |\n")
_LEAD = re.compile(r"(?i)^((this|cost|price|flow|load|value|figure)s? )?((is|are) )?(in )?")
_WITHDRAWN = re.compile(r"^# |(?<!not )(?<!be )converted(?! (in)?to)")
# A clause with only these beside a unit can be about nothing but the numbers near it.
_FILLERS = re.compile(r"in|is|are|nb|note|this|one|here|(unit|value|figure|number)s?|\w+ed|given")
_LONGEST_UNIT = 5  # words


class Claim(NamedTuple):
    """A remark's word that some numbers are in a unit."""

    unit: str
    words: list[str]  # the others of its clause, and those of the header above it
    is_plain: bool  # its clause says nothing else
    sizes: Collection[float]  # what the number before the unit may be, if there is one


def claims(text: str, header: str) -> Iterator[Claim]:
    """`header` is that of a note's column. A title has none."""
    for clause in () if _WITHDRAWN.search(text.casefold()) else _CLAUSES.split(text):
        whole = _LEAD.sub("", clause.strip(" .!()[]"))
        for phrase in [whole] if header and _is_measure(whole) else _phrases(clause):
            before, _, after = clause.partition(phrase)
            words, unit, sizes = cells.words(f"{before} {after}"), phrase, {}
            # A title's `1000 m3/d` is a unit, but a note's is a flow unless it follows `in`.
            is_unit = _is_unit(phrase) and (before.lower().endswith("in ") or not header)
            if not is_unit and (found := quantities.split(phrase)):
                unit, sizes = found.unit, quantities.values_of(str(found.number))
            is_plain = all(map(_FILLERS.fullmatch, words))
            yield Claim(unit, words + cells.words(header), is_plain, sizes.values())


def either_meaning(unit: str) -> str:
    """Of a word on which the trades disagree. Neither is a column's own unit."""
    return re.sub(r"\$?\w+", lambda word: DISPUTED.get(word[0], [word[0]])[0], unit)


def _phrases(text: str) -> Iterator[str]:
    """Each unit with its number, if any. One after `from`, `not` or `such as` is no claim."""
    words = [word.strip(".,:!?*()[]") for word in re.split(r"[\s=]+", text) if word != "of"]
    start = 0
    while start < len(words):
        ends = range(min(start + _LONGEST_UNIT, len(words)), start, -1)
        phrases = (" ".join(words[start:end]) for end in ends if _may_end_unit(words[end - 1]))
        before = " ".join(words[max(start - 2, 0) : start]).casefold()
        phrase = next((p for p in phrases if _is_unit(p) or _is_quantity(p)), "")
        if phrase and not re.search(r"(from|\bnot|such as|\d)$", before):
            yield phrase
        start += len(phrase.split()) or 1


def _may_end_unit(word: str) -> bool:
    """This spares most phrases of a long note their parsing."""
    return not word.isalpha() or word.lower() in MULTIPLES or parse(either_meaning(word)).is_listed


def _is_quantity(text: str) -> bool:
    return (found := quantities.split(text)) is not None and _is_unit(found.unit)


def _is_unit(text: str) -> bool:
    """Among ordinary words, of which `min`, `feet` and `day` are some."""
    if text.lower().lstrip("'") in MULTIPLES:
        return text[-1] in "sS0"
    unit = parse(either_meaning(text))
    is_word = len(unit.powers) == 1 and not unit.is_money and "Share" not in unit.sections
    is_word |= text.lower().startswith("a ")  # `a` is a year too
    return unit.is_listed and not is_word and (unit.scale > 1 or not quantities.split(text))


def _is_measure(text: str) -> bool:
    """Such as `kg`, `days`, `per day` or `MW`, which are units where they stand alone."""
    sections = parse(text).sections - {"Time" if text.endswith("s") else ""}
    is_amount = sections <= {"Mass", "Volume", "Gas"} and text[1:].islower()
    return looks_like_unit(text) and text[0].isalpha() and (is_amount or sections == {"Energy"})
