"""Titles, footnotes and notes. One is skipped only if it cannot change the design."""

import math
import re
from collections import defaultdict
from collections.abc import Collection

from loa.networks.tables import cells
from loa.networks.tables.claims import Claim, claims, either_meaning
from loa.networks.tables.columns import Column
from loa.networks.tables.schema import FLOWS, SETTINGS, Findings
from loa.networks.tables.targets import Targets
from loa.networks.tables.values import Reading, Values
from loa.networks.units.grammar import DOLLAR, parse

# A text that says one of these decides something, wherever it stands.
DECIDING = re.compile(
    r"\b(shut ?down|decommissioned|mothballed|retired|offline|out of service|cancell?ed)\b"
    r"|\b(only|must|never|cannot|forbidden|prohibited|no re-?use|do not)\b"
    r"|\bnot (allowed|permitted|available|used|in use|in service)\b"
    r"|\b(limit|max|at most|exceed).{0,60}\d ?(\w+/\w|ppm|gpm)"
)
MAY_DECIDE = (
    "may set a limit, or say which rows count or where a flow may go. Say that in a column, by "
    "deleting a row, or in the table 'connections'."
)
_OF_MANY_ROWS = re.compile(r"all |\w+s (are|in) ")


def review_remarks(values: Values, nodes: Collection[str], findings: Findings) -> None:
    """Refuse each remark that decides about a node, or whose unit would change a number."""
    rows = defaultdict(list)
    for reading in values.readings:
        rows[reading.place].append(reading)
    samples = [*{(r.sheet.table, r.column, r.is_bare): r for r in values.readings}.values()]
    bare, targets = [r for r in samples if r.is_bare], values.targets
    for table, place, text, header in findings.remarks:
        said, is_on_nodes = text.casefold(), table in values.schema.node_tables
        if not header and is_on_nodes and DECIDING.search(said) and mentions(said, nodes):
            advice = "Then remove these words, or begin a remark with '# '."
            findings.fault(place, f"{cells.shown(text)} {MAY_DECIDE} {advice}")
        # A title speaks of its whole table. A note does so only of the columns that it names.
        row = rows[place] if header else []
        home = [r for r in bare if table in (r.sheet.table, SETTINGS)]
        near = home if not header or table == SETTINGS or said.startswith("all ") else []
        reach = home if table and not said.startswith("all ") else bare
        for claim in claims(text, header or ""):
            own = [r for r in row if _may_restate(claim, r)]
            changed = _changed(claim, _meant(claim, own, own, samples, targets), targets, True)
            if not claim.sizes and (not row or _OF_MANY_ROWS.match(said)):
                changed += _changed(claim, _meant(claim, near, reach, samples, targets), targets)
            if column := min((r.column for r in changed), key=str, default=None):
                state = f"is in {column.unit}" if column.unit else "has none"
                fault = f"it gives the unit '{claim.unit}', but '{column}' {state}. Put the unit"
                advice = f"after the number, or in a header, as in '{column} ({claim.unit})'."
                findings.fault(place, f"{fault} {advice} Or begin the remark with '# '.", header)


def mentions(text: str, nodes: Collection[str]) -> bool:
    return any(re.search(rf"(?<!\w){re.escape(n)}(?!\w)", text) for n in nodes if n in text)


def _meant(
    claim: Claim, near: list[Reading], reach: list[Reading], every: list[Reading], targets: Targets
) -> list[Reading]:
    """The numbers in reach that it names, or else the flows near it, or else all that it fits."""
    templates = targets.templates
    named = (c for c in map(Column, templates) if _names(claim, c) and _fits(claim, c, targets))
    if alike := {templates[column.name] for column in named}:
        return [r for r in reach if templates[r.column.name] in alike]
    meant = [r for r in near if _fits(claim, r.column, targets)]
    is_whole = parse(claim.unit).sections - {""}  # unlike `per day` or `thousands`
    if not meant and not (is_whole and any(_fits(claim, r.column, targets) for r in every)):
        # It converts to nothing here, as bbl/d does beside flows in t/d.
        named_here = [r for r in reach if _names(claim, r.column) and not claim.sizes]
        meant = near if claim.is_plain else named_here
    keyed = [r for r in meant if _names(claim, r.column)]
    return keyed or [r for r in meant if r.column.name in FLOWS] or meant


def _changed(
    claim: Claim, meant: list[Reading], targets: Targets, is_of_one_row: bool = False
) -> list[Reading]:
    """None, if one of them is in that unit already. A cell's own unit overrules a remark."""
    if parse(claim.unit) == DOLLAR:
        return meant if meant and claim.is_plain and targets.clash(claim.unit) else []
    # One row's unit says nothing of the others', so it cannot settle an open one.
    known = [r for r in meant if targets.target(r.column) or not is_of_one_row]
    if any(targets.fit(r.column, claim.unit) == r.factor for r in known):
        return []
    return [r for r in meant if r.is_bare or r.unit == r.column.unit]


def _may_restate(claim: Claim, reading: Reading) -> bool:
    """`500 kg/h` is about no cell but one that holds 500."""
    held = reading.value / reading.factor
    return not claim.sizes or any(math.isclose(held, size) for size in claim.sizes)


def _names(claim: Claim, column: Column) -> bool:
    noun = column.name.rpartition("_")[2]
    return any(word in (noun, f"{noun}s", (column.key or "").casefold()) for word in claim.words)


def _fits(claim: Claim, column: Column, targets: Targets) -> bool:
    """Prose is full of shares, and almost any unit converts to an open one. Those take more."""
    unit, factor = parse(claim.unit), targets.fit(column, either_meaning(claim.unit))
    if not factor or "Time" in unit.sections:
        return bool(factor) and column.name == "hours"
    if not targets.target(column):
        is_pointed = not claim.sizes and (column.name in FLOWS or _names(claim, column))
        is_ratio = "Share" in unit.sections or (len(unit.powers) > 1 and not unit.period.powers)
        return is_pointed or (claim.is_plain and (is_ratio or not column.key))
    if targets.templates[column.name] == "%" and factor < 1:  # a removal is hardly in ppm
        return _names(claim, column)
    return claim.unit != "%" or claim.is_plain or _names(claim, column)
