"""What a table holds beside its columns. It is skipped only if it cannot change the design."""

import re
from collections.abc import Collection, Iterable, Iterator

from loa.networks.tables import cells, quantities
from loa.networks.tables.columns import LABELS, Column, Columns, readings
from loa.networks.tables.schema import Sheet
from loa.networks.tables.targets import Targets
from loa.networks.units.grammar import looks_like_unit, parse
from loa.networks.units.spellings import DISPUTED, MULTIPLES

# Numbers or switches under one of these words were probably meant to count.
_TELLING = re.compile(
    r"capacit|limit|demand|supply|rate\b|conc|capex|opex|efficien|m(ax|in)imum|\bc ?(in|out)\b"
    r"|includ|exclud|active|enable|\buse\b"
)
_SELECTING = re.compile(
    r"(?<!data )status|\bstate$|in servic|availab|scenario|\bcase\b|includ|exclud|active|select"
)
_OUT_OF_USE = re.compile(r"shut ?down|decommissioned|mothballed|retired|offline|out of service")
# Under these they describe the plant in ways that no network here models. A label counts only as
# the last word, since `Line rating` and `Year 1 tariff` are no labels.
_PROPERTY = (
    "elevation|height|depth|distance|length|diameter|temp|temperature|pressure|ph|density|gravity"
    "|sg|api|conductivity|turbidity|viscosity|velocity|latitude|longitude|uncertainty|accuracy"
)
_LABEL = (
    "id|no|nr|number|tag|item|ref|reference|code|index|row|line|stream|order|rank|priority|rev"
    "|revision|version|drawing|sheet|page|year|date|age|x|y|z|lat|lon|dn|t|p|building|floor|zone"
    "|phone|metered|checked|verified|built|installed|commissioned|criticality|asset|location"
    "|(pipe|line) size"
)
_DESCRIPTIVE = re.compile(rf"^$|^({_PROPERTY}|year of|date)\b|(?<!per )\b({_PROPERTY}|{_LABEL})s?$")
_ROUGH_NUMBER = re.compile(r"[~≈]? ?[\d.,]*\d( ?\W ?[\d.,]+)? ?([*†?+]*|\(.*\))")  # such as 15*
_LONGEST_UNIT = 5  # words


def objection(header: str, sheet: Sheet, columns: Columns, targets: Targets) -> str | None:
    """Why an unknown column cannot be skipped, or '' if it may be a slip. None if it can."""
    name, unit = next(((n, u) for n, u in readings(header) if looks_like_unit(u)), (header, ""))
    below, words = sheet.below(header), _words(name)
    phrase = " ".join(_words(re.sub(r"\(.*\)$|°.$", "", name)))
    if header.startswith("#"):
        return None
    if cells.near(name, {*map(str, columns.all), *(c.name for c in columns.all)} - {"note"}):
        return ""
    texts = {cells.tidy(str(cell)) for cell in below}
    if any(map(_is_unit, texts)) and not (len(texts) == 1 and parse(min(texts)) == parse("$")):
        return "it holds units. Put each in a header, or in the cell with its number."
    if not any(map(_may_count, below)) and not (unit and any(map(quantities.split, below))):
        texts = set(map(str.casefold, texts))
        is_varied = len(texts) > 1 or 0 < len(below) < len(sheet.rows)
        selects = (is_varied and _SELECTING.search(phrase)) or any(map(_OUT_OF_USE.match, texts))
        return "it may say which rows count. Delete those that do not." if selects else None
    if _TELLING.search(" ".join(words)):
        return ""
    numeric = [c for c in columns.all if c.name not in LABELS]
    filled = _filled_beside(header, sheet, columns)
    stated = [quantities.split(cell) for cell in below if quantities.looks_numeric(cell)]
    # Beside `flow`, a `measured flow` is for the reader. Without it, it may be meant as one.
    if related := {str(c) for c in numeric if {*_words(str(c))} <= {*words}}:
        return None if filled >= related else ""
    if stated and filled >= set(map(str, numeric)):  # no column is left that it could be
        return None
    if phrase in ("total", "sum") and any(c.name == "composition" for c in numeric):
        return None if all(q and q.number in (100, "100") for q in stated) else ""
    if {*words} & {word for term in columns.vocabulary for word in _words(term)}:
        return ""
    unit = unit or next((found.unit for found in stated if found and found.unit), "")
    given = parse(unit)
    describes = _DESCRIPTIVE.search(phrase) and not given.is_money
    if not given.is_listed or (describes and not given.period.powers):
        return None if describes else ""
    fitting = [c for c in numeric if targets.fit(c, unit)]
    if not filled & {"flow", "max_flow"}:  # an amount may be a flow that omits its period
        fitting += [c for c in numeric if c.name == "max_flow" and targets.fit(c, f"{unit}/h")]
    # One in mg/L may be a contaminant that the settings lack, even if those they have are filled.
    if empty := [
        f"'{c}'" for c in fitting if str(c) not in filled or (c.key and targets.target(c))
    ]:
        return f"there is no such column, but its unit fits {cells.listing(empty, 4)}. Rename it."
    return None if fitting or describes or not (given.is_money or given.period.powers) else ""


def _may_count(cell: object) -> bool:
    is_rough = isinstance(cell, cells.Unreadable) or _ROUGH_NUMBER.fullmatch(str(cell).strip())
    return bool(is_rough) or quantities.looks_numeric(cell) or cells.is_switch(cell)


def units_in_remarks(
    remarks: Iterable[tuple[str, str]], bare: Collection[Column], targets: Targets, is_far: bool
) -> Iterator[str]:
    """A fault for each title or footnote whose unit would change numbers that have none.

    A remark that is far from the table counts only where it names a column, as `flows` does.
    """
    for place, text in remarks:
        for clause in re.split(r"[,;.] | and ", text):
            words = {word.removesuffix("s") for word in _words(clause)}
            named = [Column(c) for c in targets.templates if c.rpartition("_")[2] in words]
            for unit in _units_in(clause) if named or not is_far else ():
                plain = _either_meaning(unit)
                alike = {targets.templates[c.name] for c in named if targets.fit(c, plain)}
                meant = [c for c in bare if targets.templates[c.name] in alike]
                factors = {
                    str(c): targets.fit(c, plain) for c in (meant if alike or is_far else bare)
                }
                if 1 not in factors.values() and (changed := sorted(filter(factors.get, factors))):
                    yield (
                        f"{place}: it gives the unit '{unit}', but '{changed[0]}' has none. Put "
                        f"units in the headers, as in '{changed[0]} ({unit})', or begin the "
                        "remark with '# '."
                    )


def _units_in(text: str) -> Iterator[str]:
    """Those after a number are that number's, as in the title `A plant of 200 kt/yr`.

    One after `from` is what the numbers were converted from.
    """
    words = [word.strip(".,:()[]") for word in text.split() if word != "of"]
    start = 0
    while start < len(words):
        phrases = (" ".join(words[start : start + k]) for k in range(_LONGEST_UNIT, 0, -1))
        units = (p for p in phrases if _is_unit(_either_meaning(p)) or _is_multiple(p))
        before = words[start - 1] if start else ""
        if (unit := next(units, "")) and before != "from" and not quantities.split(before):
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


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())
