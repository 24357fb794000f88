"""The stream table, with compositions, and the from-to matrix, with totals."""

from collections.abc import Mapping
from typing import Any

from loa.application import Rows
from loa.modeling.graph import OUTLET, Flowsheet

TOTAL = "total"


def stream_rows(sheet: Flowsheet, compositions: Mapping[int, Mapping[str, float]]) -> Rows:
    """List each flow with the composition that is given for its connection's position.

    The table is empty if the model follows no composition.
    """
    rows = []
    for k, shares in compositions.items():
        link = sheet.connections[k]
        own = {"from": link.origin, "to": link.destination, _flow_column(sheet): link.flow}
        rows.append(own | {f"{c} " if c in own else c: share for c, share in shares.items()})
    return rows if rows and len(rows[0]) > 3 else []


def _flow_column(sheet: Flowsheet) -> str:
    return f"flow ({sheet.flow_unit})" if sheet.flow_unit else "flow"


def with_totals(streams: Rows, units: Rows) -> Rows:
    """Add a row for the blend of all that enters the plant, and one for all that leaves it."""
    origins, destinations = ({row[end] for row in streams} for end in ("from", "to"))
    feeds = {row["name"] for row in units if row["kind"] == "source"}
    ends = {
        ("all sources", ""): [row for row in streams if row["from"] in feeds],
        ("", "all sinks"): [row for row in streams if row["to"] in destinations - origins],
    }
    flow, *qualities = list(streams[0])[2:]
    totals = []
    for (origin, destination), rows in ends.items():
        if total := sum(row[flow] for row in rows):
            blend = {k: sum(row[flow] * row.get(k, 0.0) for row in rows) / total for k in qualities}
            totals.append({"from": origin, "to": destination, flow: total} | blend)
    return streams + totals


def matrix_rows(flows: Rows, units: Rows) -> Rows:
    """The matrix has a row for each origin and a column for each destination, in unit order."""
    nozzles = {row["name"] for row in units if row["kind"] == OUTLET}
    flow = {(row["from"], row["to"]): row["flow"] for row in flows if row["to"] not in nozzles}
    names = [row["name"] for row in units]
    starts, ends = ({link[end] for link in flow} for end in (0, 1))
    origins, columns = [n for n in names if n in starts], [n for n in names if n in ends]

    def line(label: str, cells: list[float | None]) -> dict[str, Any]:
        named = {_heading(name): cell for name, cell in zip(columns, cells, strict=True)}
        return {"from": label, **named, TOTAL: sum(filter(None, cells))}

    sums: list[float | None] = [sum(flow.get((a, b), 0.0) for a in origins) for b in columns]
    rows = [line(_heading(a), [flow.get((a, b)) for b in columns]) for a in origins]
    return [*rows, line(TOTAL, sums)]


def _heading(name: str) -> str:
    return f"{name} " if name in ("from", TOTAL) else name
