"""The answer in the user's terms: as rows of plain values, and as text."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from loa.allowance import Allowance
from loa.application import Rows
from loa.modeling.graph import OUTLET
from loa.networks.built import network_of
from loa.record import Record
from loa.result.tables import find_remedies, point_tables

_MAX_LINES = 40  # in one table of the text; the rows hold everything
_MAX_COLUMNS = 8


def design_tables(result: Record, time_limit: float | None = None) -> dict[str, Rows]:
    """The tables that are printed and saved. `time_limit` limits the search for remedies.

    The from-to matrix is left out, since it only repeats the flows.
    """
    if remedies := find_remedies(result, Allowance.after(result, time_limit)):
        return {"remedies": remedies.rows} if remedies.rows else {}
    return {name: rows for name, rows in point_tables(result).items() if name != "matrix"}


def design_text(result: Record, time_limit: float | None = None) -> str:
    """What `loa solve` prints below its summary. It is empty if there is nothing to show."""
    if remedies := find_remedies(result, Allowance.after(result, time_limit)):
        return _remedies_text(remedies.rows) if remedies.rows else remedies.remark
    tables, built = point_tables(result), network_of(result.model)
    writers = {
        "units": _units_text,
        "flows": _flows_text,
        "qualities": _qualities_text,
        "costs": lambda rows: _costs_text(rows, built.cost_unit if built else ""),
        "choices": _choices_text,
        "variables": _variables_text,
    }
    sections = (write(tables[name]) for name, write in writers.items() if name in tables)
    return "\n\n".join(filter(None, sections))


def _units_text(rows: Rows) -> str:
    lines = [
        [
            row["name"],
            row["kind"] + (f", {row['technology']}" if row["technology"] else ""),
            _number(row["flow"]) if row["built"] else "not built",
        ]
        for row in rows
        if row["kind"] not in ("splitter", OUTLET)
    ]
    return _section(_titled("Units", rows[0]["unit"]), lines, right=[2])


def _flows_text(rows: Rows) -> str:
    shown = {id(row) for row in sorted(rows, key=lambda row: -row["flow"])[:_MAX_LINES]}
    ordered = sorted(rows, key=lambda row: id(row) not in shown)
    lines = [[row["from"], "->", row["to"], _number(row["flow"])] for row in ordered]
    return _section(_titled("Flows", rows[0]["unit"]), lines, right=[3])


def _qualities_text(rows: Rows) -> str:
    units = {row["unit"] for row in rows}
    common = units.pop() if len(units) == 1 else ""
    readings: dict[str, dict[str, str]] = defaultdict(dict)
    for row in rows:
        quality = row["quality"] if common else _titled(row["quality"], row["unit"])
        readings[f"{row['place']} {row['side']}".strip()][quality] = _reading(row)

    groups: dict[tuple[str, ...], list[list[str]]] = defaultdict(list)
    for place, cells in readings.items():
        groups[tuple(cells)].append([place, *cells.values()])
    title = _titled("Concentrations" if common == "ppm" else "Qualities", common)
    sections: list[str] = []
    for qualities, lines in groups.items():
        lines = [["", *qualities], *lines]
        if len(qualities) > max(len(lines), _MAX_COLUMNS // 2) and len(lines) <= _MAX_COLUMNS:
            lines = [list(column) for column in zip(*lines, strict=True)]
        sections.append(_section("" if sections else f"{title}, with [limits]; * is at one", lines))
    return "\n".join(sections)


def _reading(row: dict[str, Any]) -> str:
    least, most = row["min"], row["max"]
    value = _number(round(row["value"], 6), digits=5) + ("*" if row["at_limit"] else "")
    if least is None:
        return value if most is None else f"{value} [<= {most:g}]"
    return f"{value} [>= {least:g}]" if most is None else f"{value} [{least:g} to {most:g}]"


def _costs_text(rows: Rows, unit: str) -> str:
    totals: dict[tuple[str, str], float] = defaultdict(float)
    for row in rows:
        totals[row["item"], "all pipes" if " -> " in row["place"] else row["place"]] += row["cost"]
    largest = max(map(abs, totals.values()))
    decimals = 2 if largest >= 100 else 4
    lines = [
        [item, place, f"{cost:,.{decimals}f}"]
        for (item, place), cost in sorted(totals.items(), key=lambda entry: -abs(entry[1]))
        if round(cost, decimals)
    ]
    total = ["total", "", f"{sum(totals.values()):,.{decimals}f}"]
    return _section(_titled("Costs", unit), lines, right=[2], last=total)


def _choices_text(rows: Rows) -> str:
    return _section("Chosen", [[row["chosen"]] for row in rows])


def _variables_text(rows: Rows) -> str:
    lines = [
        [row["variable"], _number(row["value"])]
        for row in rows
        if abs(row["value"]) > 1e-8 and not row["variable"].endswith("indicator_var")
    ]
    return _section("Variables that are not zero", lines, right=[1]) if lines else ""


def _remedies_text(rows: Rows) -> str:
    sections = ["The network's limits conflict."]
    for number in dict.fromkeys(row["remedy"] for row in rows):
        changes = [row for row in rows if row["remedy"] == number]
        lines = [
            [
                row["place"],
                row["limit"],
                f"from {row['now']:g} to {row['needed']:g} {row['unit']}".strip(),
                f"({row['where']})",
            ]
            for row in changes
        ]
        title = "It becomes feasible if you change" if number == 1 else "Or if you change"
        if len(changes) > 1:
            title += " all of these"
        if not changes[0]["proved_least"]:
            title += " (a smaller change may do)"
        sections.append(_section(f"{title}:", lines))
    return "\n\n".join(sections)


def _titled(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def _number(value: float, digits: int = 6) -> str:
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value + 0.0:.{digits}g}"


def _section(
    title: str, lines: Sequence[list[str]], right: Iterable[int] = (), last: list[str] | None = None
) -> str:
    shown = [*lines[:_MAX_LINES], *([last] if last else [])]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    aligns = [">" if i in right else "<" for i in range(len(widths))]
    text = [
        "  " + "  ".join(map("{:{}{}}".format, line, aligns, widths)).rstrip() for line in shown
    ]
    if len(lines) > _MAX_LINES:
        text.insert(_MAX_LINES, f"  ... and {len(lines) - _MAX_LINES} more; --output saves all")
    return "\n".join([title, *text])
