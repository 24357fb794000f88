"""The answer in the user's terms: as rows of plain values, and as text."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from loa.modeling.graph import OUTLET, Flowsheet, Point, flowsheet
from loa.networks.built import BuiltNetwork, network_of
from loa.record import Record
from loa.report.streams import Rows, stream_rows
from loa.status import Status

_MAX_LINES = 40  # of one table in the text; the rows hold everything
_MAX_COLUMNS = 8
_AT_LIMIT = 1e-5


def design_tables(result: Record) -> dict[str, Rows]:
    """The tables that describe a result. One that would be empty is left out.

    A superstructure has `units`, `flows`, `streams` and `costs`, and a network from tables also
    `qualities`. Any other model has `choices` and `variables`. An infeasible one has `remedies`.
    """
    if (saved := getattr(result, "tables", None)) is not None:
        return dict(saved)
    built = network_of(result.model)
    if result.objective is None:
        is_infeasible = result.status is Status.INFEASIBLE
        tables = {"remedies": _remedies(built)} if built and is_infeasible else {}
    elif sheet := flowsheet(result):
        point = Point(result)
        tables = {
            "units": _units(sheet),
            "flows": _flows(sheet),
            "qualities": _qualities(built, point, sheet) if built else [],
            "costs": cost_rows(point),
            "streams": stream_rows(point, sheet),
        }
    else:
        tables = {
            "choices": [{"chosen": name} for name in result.structure],
            "variables": [{"variable": name, "value": x} for name, x in result.values.items()],
        }
    return {name: rows for name, rows in tables.items() if rows}


def _units(sheet: Flowsheet) -> Rows:
    return [
        {
            "name": node.name,
            "kind": node.kind,
            "built": node.chosen,
            "technology": node.technology,
            "flow": node.flow,
            "unit": sheet.flow_unit,
        }
        for node in sheet.nodes
    ]


def _flows(sheet: Flowsheet) -> Rows:
    return [
        {"from": link.origin, "to": link.destination, "flow": link.flow, "unit": sheet.flow_unit}
        for link in sheet.connections
        if link.flow
    ]


def _qualities(built: BuiltNetwork, point: Point, sheet: Flowsheet) -> Rows:
    idle = {node.name for node in sheet.nodes if not node.flow}
    rows = []
    for spec in built.specs:
        flow = 1.0 if spec.flow is None else point.value(spec.flow)
        if spec.place in idle or flow <= sheet.noise:
            continue
        value = point.value(spec.amount) / flow
        least, most = (built.tables[cell] if cell else None for cell in (spec.lower, spec.upper))
        limits = [limit for limit in (least, most) if limit is not None]
        rows.append(
            {
                "place": spec.place,
                "side": spec.side,
                "quality": spec.quantity,
                "value": value,
                "min": least,
                "max": most,
                "unit": spec.unit,
                "at_limit": any(abs(value - x) <= _AT_LIMIT * max(1, abs(x)) for x in limits),
            }
        )
    return rows


def cost_rows(point: Point) -> Rows:
    totals: dict[tuple[str, str], float] = defaultdict(float)
    for term in point.model.superstructure.costs:
        if point.holds(term.when):
            totals[term.item, term.place] += point.value(term.amount)
    return [
        {"item": item, "place": place, "cost": cost}
        for (item, place), cost in totals.items()
        if cost
    ]


def _remedies(built: BuiltNetwork) -> Rows:
    from loa.networks.diagnosis import diagnose

    return [
        {"remedy": number, **vars(change), "proved_least": remedy.is_least}
        for number, remedy in enumerate(diagnose(built), 1)
        for change in remedy.changes
    ]


def design_text(result: Record) -> str:
    """What `loa solve` prints below its summary. Empty if there is nothing to show."""
    tables, built = design_tables(result), network_of(result.model)
    if result.objective is None:
        if "remedies" in tables:
            return _remedies_text(tables["remedies"])
        return _no_remedy_text(built) if built and result.status is Status.INFEASIBLE else ""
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


def _no_remedy_text(built: BuiltNetwork) -> str:
    if built.diagnosis:
        return (
            "The network's tables are feasible, or miss by no more than rounding. Look at what "
            "was added to the model, or fixed in it, after it was built."
        )
    return (
        "No change to the limits on flows and qualities was found that makes the network "
        "feasible. Check that the allowed connections let every flow reach a sink, and that "
        "every load has a way out."
    )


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
