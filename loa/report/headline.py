"""The few figures that a report opens with."""

import math
from dataclasses import dataclass

from loa.errors import LoaError
from loa.modeling.graph import Point
from loa.networks.built import network_of
from loa.record import Record
from loa.report.design import cost_rows
from loa.report.summary import facts
from loa.status import Status


@dataclass(frozen=True)
class Figure:
    title: str
    value: str
    remark: str = ""


def headline(result: Record) -> list[Figure]:
    """For a water network this solves it again without reuse, for some seconds at most."""
    if result.objective is None:
        return []
    summary, built = facts(result), network_of(result.model)
    gap = Figure("Gap", summary.get("gap", "no bound"), summary["status"])
    if built is None or built.tables.schema.kind != "water":
        return [Figure("Objective", _rounded(result.objective)), gap]
    fresh, waste = _water(result)
    cost = sum(row["cost"] for row in cost_rows(Point(result)))
    return [
        Figure("Fresh water", _rounded(fresh), "t/h"),
        Figure("Waste water", _rounded(waste), "t/h"),
        Figure("Cost", _rounded(cost), built.cost_unit)
        if cost
        else Figure("Cost", "-", "no prices"),
        _saving(result, built.tables.settings.objective == "freshwater"),
        gap,
    ]


def _water(result: Record) -> tuple[float, float]:
    from loa.questions.no_reuse import consumers

    point, tables = Point(result), result.model.network.tables
    flow = {node.name: point.value(node.flow) for node in result.model.superstructure.nodes}
    drains = {row.name for row in tables.tables["sinks"]} - consumers(tables)
    fresh = (row.name for row in tables.tables["sources"] if row.fresh)
    return sum(flow[name] for name in fresh), sum(flow[name] for name in drains)


def _saving(result: Record, counts_water: bool) -> Figure:
    from loa.questions.no_reuse import solve_without_reuse

    assert result.objective is not None
    title = "Saving against no reuse"
    try:
        plain = solve_without_reuse(result.model)
    except LoaError:
        plain = None
    if plain is None or plain.objective is None:
        is_impossible = plain is not None and plain.status is Status.INFEASIBLE
        return Figure(
            title, "-", f"no design without reuse {'exists' if is_impossible else 'was found'}"
        )
    saved = plain.objective - result.objective
    saved *= abs(saved) > 1e-6 * abs(plain.objective)
    remark = (
        f"{_rounded(saved)} of {_rounded(plain.objective)} {'t/h' if counts_water else 'per year'}"
    )
    if not counts_water:
        remark += f"; fresh water would be {_rounded(_water(plain)[0])} t/h"
    share = f"{100 * saved / abs(plain.objective) + 0.0:.1f} %" if plain.objective else "-"
    return Figure(title, share if plain.status is Status.OPTIMAL else f"up to {share}", remark)


def _rounded(value: float) -> str:
    if math.isclose(value, 0.0, abs_tol=1e-9):
        return "0"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
