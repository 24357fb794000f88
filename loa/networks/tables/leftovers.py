"""What a table holds beside its columns. It is skipped only if it cannot change the design."""

import re
from collections.abc import Collection, Iterator

from loa.networks.tables import cells, quantities
from loa.networks.tables.columns import LABELS, Column, Columns, readings
from loa.networks.tables.schema import Sheet
from loa.networks.tables.targets import Targets
from loa.networks.units.grammar import looks_like_unit, parse
from loa.networks.units.spellings import DISPUTED, MULTIPLES

# Numbers or switches under one of these words were probably meant to count.
_TELLING = re.compile(
    r"capacit|limit|demand|supply|rate$|flowrate|conc|capex|opex|efficien|m(ax|in)imum|c_?(in|out)$"
    r"|includ|exclud|active|enable|^use$"
)
_SELECTING = re.compile(r"status|^state$|servic|availab|scenario|^case$|includ|exclud|active")
# Under these they describe the plant in ways that no network here models.
_DESCRIPTIVE = re.compile(
    r"(id|no|nr|number|tag|item|ref|reference|code|index|row|line|stream|order|rank|priority|rev"
    r"|revision|version|drawing|sheet|page|year|date|age|x|y|z|lat|latitude|lon|longitude|elevation"
    r"|height|depth|distance|length|diameter|dn|t|temp|temperature|p|pressure|ph|density|building"
    r"|conductivity|velocity|floor|zone|phone|metered|checked|verified)s?"
)
_LONGEST_UNIT = 5  # words


def objection(header: str, sheet: Sheet, columns: Columns, targets: Targets) -> str | None:
    """Why an unknown column cannot be skipped, or '' if it may be a slip. None if it can."""
    name, unit = next(((n, u) for n, u in readings(header) if looks_like_unit(u)), (header, ""))
    below, words = sheet.below(header), _words(name)
    if header.startswith("#"):
        return None
    if cells.near(name, {*map(str, columns.all), *(c.name for c in columns.all)} - {"note"}):
        return ""
    texts = {cells.tidy(str(cell)) for cell in below}
    if any(map(_is_unit, texts)) and not (len(texts) == 1 and parse(min(texts)) == parse("$")):
        return "it holds units. Put each in a header, or in the cell with its number."
    is_numeric = any(quantities.looks_numeric(c) or cells.is_switch(c) for c in below)
    is_numeric |= any(isinstance(cell, cells.Unreadable) for cell in below)
    if not is_numeric and not (unit and any(map(quantities.split, below))):
        is_varied = len(texts) > 1 or 0 < len(below) < len(sheet.rows)
        selects = is_varied and any(map(_SELECTING.search, words))
        return "it may say which rows count. Delete those that do not." if selects else None
    if any(map(_TELLING.search, words)):
        return ""
    numeric = [c for c in columns.all if c.name not in LABELS]
    filled = _filled_beside(header, sheet, columns)
    # Beside `flow`, a `measured flow` is for the reader. Without it, it may be meant as one.
    if related := {str(c) for c in numeric if _words(str(c)) <= words}:
        return None if filled >= related else ""
    if words & set().union(*map(_words, columns.vocabulary)):
        return ""
    stated = (quantities.split(cell) for cell in below if quantities.looks_numeric(cell))
    unit = unit or next((found.unit for found in stated if found and found.unit), "")
    given = parse(unit)
    describes = any(map(_DESCRIPTIVE.fullmatch, words or ["no"])) and not given.is_money
    if not given.is_listed or (describes and not given.period.powers):
        return None if describes else ""
    fitting = [c for c in numeric if targets.fit(c, unit)]
    # One in mg/L may be a contaminant that the settings lack, even if those they have are filled.
    if empty := [
        f"'{c}'" for c in fitting if str(c) not in filled or (c.key and targets.target(c))
    ]:
        return f"there is no such column, but its unit fits {cells.listing(empty, 4)}. Rename it."
    return None if fitting or describes or not (given.is_money or given.period.powers) else ""


def units_in_remarks(sheet: Sheet, bare: Collection[Column], targets: Targets) -> Iterator[str]:
    """A fault for each title or footnote whose unit would change numbers that have none."""
    for place, text in sheet.remarks:
        for clause in re.split(r"[,;] | and ", text):
            words = {word.removesuffix("s") for word in _words(clause)}
            named = [c for c in bare if c.name.rpartition("_")[2] in words]
            for unit in _units_in(clause):
                factors = {str(c): targets.fit(c, _either_meaning(unit)) for c in named or bare}
                if 1 not in factors.values() and (changed := sorted(filter(factors.get, factors))):
                    yield (
                        f"{place}: it gives the unit '{unit}', but '{changed[0]}' has none. Put "
                        f"units in the headers, as in '{changed[0]} ({unit})', or begin the "
                        "remark with '# '."
                    )


def _units_in(text: str) -> Iterator[str]:
    """Those after a number are that number's, as in the title `A plant of 200 kt/yr`."""
    words = [word.strip(".,:()[]") for word in text.split() if word != "of"]
    start = 0
    while start < len(words):
        phrases = (" ".join(words[start : start + k]) for k in range(_LONGEST_UNIT, 0, -1))
        units = (p for p in phrases if _is_unit(_either_meaning(p)) or _is_multiple(p))
        if (unit := next(units, "")) and not (start and quantities.split(words[start - 1])):
            yield unit
        start += len(unit.split()) or 1


def _either_meaning(unit: str) -> str:
    """Of a word on which the trades disagree. Neither is a column's own unit."""
    return re.sub(r"\$?\w+", lambda word: DISPUTED.get(word[0], [word[0]])[0], unit)


def _is_multiple(text: str) -> bool:
    return text.lower().lstrip("'") in MULTIPLES and text[-1] in "sS0"


def _is_unit(text: str) -> bool:
    """Among ordinary words, of which `min`, `feet` and `day` are some."""
    unit = parse(text)
    is_word = len(unit.powers) == 1 and not unit.is_money and "Share" not in unit.sections
    return unit.is_listed and not is_word and (unit.scale > 1 or not quantities.split(text))


def _filled_beside(header: str, sheet: Sheet, columns: Columns) -> set[str]:
    """The table's own columns that are filled wherever this one is."""
    rows = [row for _, row in sheet.rows if header in row]
    return {
        str(columns.find(other))
        for _, other in sheet.headers
        if columns.knows(other) and all(not cells.is_dash(row.get(other, "-")) for row in rows)
    }


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.casefold()))
