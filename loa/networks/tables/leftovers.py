"""What a table holds beside its columns. It is skipped only if it cannot change the design."""

import re
from collections.abc import Collection, Iterator

from loa.networks.tables import cells, quantities
from loa.networks.tables.columns import Column, Columns, readings
from loa.networks.tables.schema import LABELS, SETTINGS, Findings, Sheet
from loa.networks.tables.values import Values
from loa.networks.units.grammar import DOLLAR, looks_like_unit, parse
from loa.networks.units.spellings import DISPUTED, MULTIPLES

# Words under one of these may say which rows count, or else where their flows may go.
_SELECTING = re.compile(
    r"(?<!data )status|\bstate$|in servic|availab|scenario|\bcase\b|includ|exclud|active|select"
    r"|season"
)
_ROUTING = re.compile(
    r"\b(to|from|by|into|feeds?|source|supply|destination|upstream|downstream|inlet|outlet)s?$"
    r"|rout|allow|forbid|restrict|constrain|re ?use|recycl|connect"
)
# A text that says one of these decides something, wherever it stands.
_DECIDING = re.compile(
    r"\b(shut ?down|decommissioned|mothballed|retired|offline|out of service|cancell?ed)\b"
    r"|\b(only|must|never|cannot|forbidden|prohibited|no re-?use|do not)\b"
    r"|\bnot (allowed|permitted|available|used|in use|in service)\b"
    r"|\b(limit|max|at most|exceed).{0,60}\d ?(\w+/\w|ppm|gpm)"
)
_MAY_DECIDE = (
    "may set a limit, or say which rows count or where a flow may go. Say that in a column, by "
    "deleting a row, or in the table 'connections'."
)
# These words stand for one of a table's switches.
_SWITCHES = {
    "existing": ("existing", "installed"),
    "optional": ("optional", "candidate", "proposed", "planned", "future"),
    "fresh": ("waste", "wastewater", "effluent"),
    "allowed": ("blocked", "banned", "closed"),
}
# Numbers under these describe the plant in ways that no network here models. A label counts only as
# the last word, since `Line rating` and `Year 1 tariff` are no labels.
_PROPERTY = (
    "elevation|height|depth|distance|length|diameter|temp|temperature|pressure|ph|density|gravity"
    "|sg|api|conductivity|turbidity|viscosity|velocity|latitude|longitude|uncertainty|accuracy"
    "|confidence|footprint"
)
_LABEL = (
    "id|no|nr|number|tag|item|ref|reference|code|index|row|line|stream|order|rank|priority|rev"
    "|revision|version|drawing|sheet|page|year|date|age|x|y|z|lat|lon|dn|t|p|building|floor|zone"
    "|phone|metered|checked|verified|built|installed|commissioned|criticality|asset|location"
    "|(pipe|line) size|operator"
)
_DESCRIPTIVE = re.compile(rf"^$|^({_PROPERTY}|year of|date)\b|(?<!per )\b({_PROPERTY}|{_LABEL})s?$")
_ROUGH_NUMBER = re.compile(r"[~≈]? ?[\d.,]*\d( ?\W ?[\d.,]+)? ?([*†?+]*|\(.*\))")  # such as 15*
# Numbers under one of these were probably meant to count, whatever else is given.
_TELLING = re.compile(
    r"capacit|limit|demand|supply|rate\b|conc|capex|opex|efficien|m(ax|in)imum|\bc ?(in|out)\b"
    r"|includ|exclud|active|enable|\buse\b"
)
# These words are in the names of columns, but also in those such as `Outlet temperature`.
_EVERYDAY = {*LABELS, "unit", "min", "max", "inlet", "outlet", "area", "operating"}
_LONGEST_UNIT = 5  # words


def objection(
    header: str, sheet: Sheet, nodes: Collection[str], columns: Columns, values: Values
) -> str:
    """Why an unknown column cannot be skipped, or '' if it can."""
    name, unit = next(((n, u) for n, u in readings(header) if looks_like_unit(u)), (header, ""))
    below, phrase = sheet.below(header), " ".join(_words(re.sub(r"\(.*\)$|°.$", "", name)))
    texts = {cells.tidy(str(cell)) for cell in below}
    known = {str(column) for column in columns.all} - {"note"}
    unknown = f"there is no such column. {cells.suggest(name, sorted(known))}"
    if header.startswith("#"):
        return ""
    if cells.near(name, known | {column.name for column in columns.all} - {"note"}):
        return unknown
    if any(map(_is_unit, texts)) and not (len(texts) == 1 and parse(min(texts)) == DOLLAR):
        return "it holds units. Put each in a header, or in the cell with its number."
    if not any(_may_count(cell) or (unit and quantities.split(cell)) for cell in below):
        absent = known - {str(columns.get(other)) for _, other in sheet.headers}
        return _objection_to_words(phrase, below, sheet, nodes, absent)
    if _TELLING.search(" ".join(_words(name))):
        return unknown

    # Numbers and switches are skipped if they describe the plant, or if all they could be is given.
    targets, words, filled = values.targets, {*_words(name)}, _filled_beside(header, sheet, columns)
    numeric = [column for column in columns.all if column.name in targets.templates]
    stated = [q for q in map(quantities.split, filter(quantities.looks_numeric, below)) if q]
    given = parse(unit := unit or next((q.unit for q in stated if q.unit), ""))
    own_words = {*_words(" ".join([*known, *targets.templates, *columns.keys]))} - _EVERYDAY
    is_inert = not (given.is_money or given.period.powers or words & own_words)
    # Beside `flow`, a `measured flow` is for the reader. Without it, it may be meant as one.
    if related := {column for column in known - {*LABELS, "unit"} if {*_words(column)} <= words}:
        return "" if filled >= related else unknown
    if phrase in ("total", "sum") and any(column.name == "composition" for column in numeric):
        return "" if all(q.number in (100, "100") for q in stated) else unknown
    if (is_inert and _DESCRIPTIVE.search(phrase)) or (stated and filled >= set(map(str, numeric))):
        return ""
    if not given.is_listed:
        return unknown
    fitting = [column for column in numeric if targets.fit(column, unit)]
    if not filled & {"flow", "max_flow"}:  # an amount may be a flow that omits its period
        fitting += [c for c in numeric if c.name == "max_flow" and targets.fit(c, f"{unit}/h")]
    # One in mg/L may be a contaminant that the settings lack, even if those they have are filled.
    if empty := [f"'{c}'" for c in fitting if str(c) not in filled or c.key]:
        return f"there is no such column, but its unit fits {cells.listing(empty, 4)}. Rename it."
    return "" if fitting or is_inert else unknown


def _objection_to_words(
    phrase: str, below: list[object], sheet: Sheet, nodes: Collection[str], absent: set[str]
) -> str:
    """`absent` holds the table's own columns that the sheet lacks."""
    texts = sorted({cells.tidy(str(cell)).casefold() for cell in below})
    if _SELECTING.search(phrase) and (len(texts) > 1 or 0 < len(below) < len(sheet.rows)):
        return "it may say which rows count. Delete those that do not."
    for text in texts:
        for switch, words in _SWITCHES.items():
            if switch in absent and text.startswith(words):
                return f"'{text}' may stand for the column '{switch}'. Give it, as true or false."
        if _DECIDING.search(text) or (_ROUTING.search(phrase) and _mentions(text, nodes)):
            return f"'{text}' {_MAY_DECIDE}"
    return ""


def _mentions(text: str, nodes: Collection[str]) -> bool:
    return any(re.search(rf"(?<!\w){re.escape(n)}(?!\w)", text) for n in nodes if n in text)


def _may_count(cell: object) -> bool:
    is_rough = isinstance(cell, cells.Unreadable) or _ROUGH_NUMBER.fullmatch(str(cell).strip())
    return bool(is_rough) or quantities.looks_numeric(cell) or cells.is_switch(cell)


def review_remarks(values: Values, nodes: Collection[str], findings: Findings) -> None:
    """Refuse each remark that decides about a node, or whose unit would change bare numbers.

    A unit on no table, or after `all`, holds in every table for the columns that its remark names.
    """
    targets = values.targets
    bare = {(r.sheet.table, r.column._replace(unit="")) for r in values.readings if r.is_bare}
    for table, place, text in findings.remarks:
        is_on_nodes, said = table in values.schema.node_tables, text.casefold()
        if is_on_nodes and _DECIDING.search(said) and _mentions(said, nodes):
            advice = "Then remove these words, or begin a remark with '# '."
            findings.fault(place, f"{cells.shown(text)} {_MAY_DECIDE} {advice}")
        near = [column for home, column in bare if table in (home, SETTINGS)]
        reach = near if table and not said.startswith("all ") else [c for _, c in bare]
        for clause in re.split(r"[,;.] | and ", text):
            words = {word.removesuffix("s") for word in _words(clause)}
            named = [Column(c) for c in targets.templates if c.rpartition("_")[2] in words]
            for unit in _units_in(clause) if named or near else ():
                plain = _either_meaning(unit)
                alike = {targets.templates[c.name] for c in named if targets.fit(c, plain)}
                meant = [c for c in reach if targets.templates[c.name] in alike] if alike else near
                factors = {str(c): targets.fit(c, plain) for c in meant}
                if 1 not in factors.values() and (changed := sorted(filter(factors.get, factors))):
                    findings.fault(
                        place,
                        f"it gives the unit '{unit}', but '{changed[0]}' has none. Put units in "
                        f"headers, as in '{changed[0]} ({unit})', or begin the remark with '# '.",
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
    full = (h for _, h in sheet.headers if all(not cells.is_dash(r.get(h, "-")) for r in rows))
    return {str(column) for column in map(columns.get, full) if column}


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())
