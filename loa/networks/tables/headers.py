"""Check a table's headers. An unknown column is skipped only if it cannot change the design."""

import re
from collections.abc import Collection
from typing import Any

from loa.networks.tables import cells, quantities
from loa.networks.tables.columns import Column, readings
from loa.networks.tables.remarks import DECIDING, MAY_DECIDE, mentions
from loa.networks.tables.schema import LABELS, SECOND_TABLE, SETTINGS, Findings, Remark
from loa.networks.tables.sheet import Sheet
from loa.networks.tables.targets import Targets
from loa.networks.tables.values import Values
from loa.networks.units.grammar import looks_like_unit, parse

# Words under one of these may say which rows count, or else where their flows may go.
_SELECTING = re.compile(
    r"(?<!data )status|\bstate$|in servic|availab|scenario|\bcase\b|includ|exclud|active|select"
    r"|season"
)
_ROUTING = re.compile(
    r"\b(to|from|by|into|feeds?|source|supply|destination|upstream|downstream|inlet|outlet)s?$"
    r"|rout|allow|forbid|restrict|constrain|re ?use|recycl|connect"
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


def review_headers(
    sheet: Sheet, nodes: Collection[str], values: Values, findings: Findings
) -> None:
    seen = set()
    for place, column in sheet.headers:
        where, scope = sheet.where(place, column.header), sheet.table == SETTINGS or place
        try:
            if not column.name:
                _check_unknown(column, sheet, nodes, values)
                news = "loa skipped the columns that it has no use for: "
                findings.note(sheet.place, news, f"'{column.header}'")
                if " in " in column.header and not sheet.below(column):  # a remark beside the table
                    findings.remarks.append(Remark(sheet.table, where, column.header))
            elif column.name != "note" and (scope, str(column)) in seen:
                twice = SECOND_TABLE if column.name == "name" else "it is given twice. Keep one."
                findings.fault(where, twice)
            elif column.unit and column.name in values.schema.units:
                values.take_unit(column, sheet)
            elif column.unit:  # as in `contaminants (g/L)`
                findings.remarks.append(Remark(sheet.table, where, column.unit))
        except ValueError as error:
            findings.fault(where, str(error))
        if column.name == "note" != cells.keyword(column.header) and sheet.below(column):
            at = sheet.where(sheet.place, column.header)
            findings.note(at, "it was taken for remarks, and skipped")
        seen.add((scope, str(column)))


def _check_unknown(column: Column, sheet: Sheet, nodes: Collection[str], values: Values) -> None:
    """Raises ValueError unless it can be skipped."""
    columns, schema, header = sheet.columns, values.schema, column.header
    name, unit = next(((n, u) for n, u in readings(header) if looks_like_unit(u)), (header, ""))
    known, below = {str(c) for c in columns.all} - {"note"}, sheet.below(column)
    if group := columns.group(header):
        own = cells.listing([f"'{c}'" for c in columns.all if c.name == group])
        raise ValueError(f"it names none of the {schema.keys}. Give a value for each, as in {own}.")
    if sheet.table == SETTINGS:
        hint = cells.suggest(header, [*known, *schema.tables])
        raise ValueError(f"there is no such setting. {hint}")
    if not sheet.is_laid_out:
        raise ValueError(f"there is no such column. {cells.suggest(name, sorted(known))}")
    if header.startswith("#"):
        return
    if near := cells.near(name, known | columns.fields.keys() - {"note"}):
        why = f"there is no such column. Did you mean '{near}'?"
    elif not any(_may_count(cell) or (unit and quantities.split(cell)) for cell in below):
        why = _objection_to_words(name, below, sheet, nodes)
    elif rivals := _rivals(name, unit, column, sheet, values.targets):
        why = f"there is no such column, but its values may count. {cells.suggest(name, rivals)}"
    else:
        return
    if why:
        raise ValueError(f"{why} To have it skipped, begin it with '#'.")


def _rivals(name: str, unit: str, column: Column, sheet: Sheet, targets: Targets) -> list[str]:
    """The table's own columns that a column of numbers or switches may be meant as."""
    known = [str(c) for c in sheet.columns.all if c.name not in (*LABELS, "unit", "note")]
    numeric = [c for c in sheet.columns.all if c.name in targets.templates]
    rows = [row for _, row in sheet.rows if column in row]
    full = (c for _, c in sheet.headers if not any(cells.is_dash(row.get(c, "-")) for row in rows))
    filled, words, phrase = set(map(str, full)), set(cells.words(name)), _phrase(name)
    below = filter(quantities.looks_numeric, sheet.below(column))
    stated = list(filter(None, map(quantities.split, below)))
    given = parse(unit := unit or next((q.unit for q in stated if q.unit), ""))
    own_words = {*cells.words(" ".join([*known, *targets.templates, *sheet.columns.keys]))}
    is_inert = not (given.is_money or given.period.powers or words & own_words - _EVERYDAY)

    if _TELLING.search(" ".join(cells.words(name))):
        return known
    # Beside `flow`, a `measured flow` is for the reader. Without it, it may be meant as one.
    if related := [c for c in known if set(cells.words(c)) <= words]:
        return [c for c in related if c not in filled]
    if phrase in ("total", "sum") and "composition" in sheet.columns.fields:
        return [] if all(q.number in (100, "100") for q in stated) else known
    if (is_inert and _DESCRIPTIVE.search(phrase)) or (stated and filled >= set(map(str, numeric))):
        return []
    fitting = [c for c in numeric if given.is_listed and targets.fit(c, unit)]
    if given.is_listed and not filled & {"flow", "max_flow"}:  # a flow may omit its period
        fitting += [c for c in numeric if c.name == "max_flow" and targets.fit(c, f"{unit}/h")]
    if fitting or (given.is_listed and is_inert):
        # One in mg/L may be a contaminant that the settings lack, even if the others are filled.
        return [str(c) for c in fitting if str(c) not in filled or c.key]
    return known


def _objection_to_words(name: str, below: list[Any], sheet: Sheet, nodes: Collection[str]) -> str:
    texts, phrase = sorted({cells.tidy(str(cell)).casefold() for cell in below}), _phrase(name)
    absent = sheet.columns.fields.keys() - {column.name for _, column in sheet.headers}
    if _SELECTING.search(phrase) and (len(texts) > 1 or 0 < len(below) < len(sheet.rows)):
        return "it may say which rows count. Delete those that do not."
    for text in texts:
        for switch, words in _SWITCHES.items():
            if switch in absent and text.startswith(words):
                return f"'{text}' may stand for the column '{switch}'. Give it, as true or false."
        if DECIDING.search(text) or (_ROUTING.search(phrase) and mentions(text, nodes)):
            return f"'{text}' {MAY_DECIDE}"
    return ""


def _phrase(name: str) -> str:
    return " ".join(cells.words(re.sub(r"\(.*\)$|°.$", "", name)))


def _may_count(cell: object) -> bool:
    is_rough = isinstance(cell, cells.Unreadable) or _ROUGH_NUMBER.fullmatch(str(cell).strip())
    return bool(is_rough) or quantities.looks_numeric(cell) or cells.is_switch(cell)
