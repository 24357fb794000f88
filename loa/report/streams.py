"""The stream table, with compositions, and the from-to matrix, with totals."""

from collections import defaultdict
from typing import Any

from loa.modeling.graph import OUTLET, Flowsheet, Point
from loa.networks.built import BuiltNetwork, network_of

Rows = list[dict[str, Any]]
TOTAL = "total"


def stream_rows(point: Point, sheet: Flowsheet) -> Rows:
    """Each flow with what it carries. Empty if the model follows no composition."""
    graph, built = point.model.superstructure, network_of(point.model)
    leaving = _leaving(built, sheet) if built and built.tables.schema.kind != "water" else {}
    unit = " (ppm)" if built and not leaving else ""
    rows = []
    for link, state in zip(graph.connections, sheet.connections, strict=True):
        if not state.flow:
            continue
        shares = leaving.get(link.origin) or {
            f"{name}{unit}": point.value(amount) / state.flow
            for name, amount in zip(graph.components, link.components, strict=True)
        }
        own = {"from": link.origin, "to": link.destination, _flow_column(sheet): state.flow}
        rows.append(own | {f"{k} " if k in own else k: share for k, share in shares.items()})
    return rows if rows and len(rows[0]) > 3 else []


def _flow_column(sheet: Flowsheet) -> str:
    return f"flow ({sheet.flow_unit})" if sheet.flow_unit else "flow"


def _leaving(built: BuiltNetwork, sheet: Flowsheet) -> dict[str, dict[str, float]]:
    """What leaves each source and each pool or mixer of a blending network."""
    tables = built.tables.tables
    found = {row.name: row.analysis(built.tables) for row in tables["sources"]}
    fed: dict[str, list[tuple[float, dict[str, float]]]] = defaultdict(list)
    for link in sheet.connections:
        if link.flow and link.origin in found:
            fed[link.destination].append((link.flow, found[link.origin]))
    for name, feeds in fed.items():
        total = sum(flow for flow, _ in feeds)
        found[name] = {k: sum(flow * own[k] for flow, own in feeds) / total for k in feeds[0][1]}
    return found


def with_totals(streams: Rows, units: Rows) -> Rows:
    """The streams, and then all that enters the plant and all that leaves it, each as a blend."""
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
    """A row for each origin and a column for each destination, in the order of the units."""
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
