"""The figures that a water network's report opens with."""

from loa.allowance import Allowance
from loa.application import Figure
from loa.errors import LoaError
from loa.modeling.application import cost_rows
from loa.modeling.graph import Point
from loa.networks.water.no_reuse import consumers, solve_without_reuse
from loa.record import Record
from loa.result.summary import rounded
from loa.status import Status


def water_figures(result: Record, allowance: Allowance) -> list[Figure]:
    """The saving takes a search for the best design without reuse."""
    fresh, waste = _water(result)
    cost = sum(row["cost"] for row in cost_rows(Point(result)))
    return [
        Figure("Fresh water", rounded(fresh), "t/h"),
        Figure("Waste water", rounded(waste), "t/h"),
        Figure("Cost", rounded(cost), result.model.network.cost_unit)
        if cost
        else Figure("Cost", "-", "no prices"),
        _saving(result, allowance),
    ]


def _water(result: Record) -> tuple[float, float]:
    """Return the flows of fresh water and of waste water."""
    point, tables = Point(result), result.model.network.tables
    flow = {node.name: point.value(node.flow) for node in result.model.superstructure.nodes}
    drains = {row.name for row in tables.tables["sinks"]} - consumers(tables)
    fresh = (row.name for row in tables.tables["sources"] if row.fresh)
    return sum(flow[name] for name in fresh), sum(flow[name] for name in drains)


def _saving(result: Record, allowance: Allowance) -> Figure:
    assert result.objective is not None
    title = "Saving against no reuse"
    if allowance.is_spent:
        return Figure(title, "-", "no time was allowed for this search")
    counts_water = result.model.network.tables.settings.objective == "freshwater"
    try:
        plain = solve_without_reuse(result.model, allowance)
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
        f"{rounded(saved)} of {rounded(plain.objective)} {'t/h' if counts_water else 'per year'}"
    )
    if not counts_water:
        remark += f"; fresh water would be {rounded(_water(plain)[0])} t/h"
    share = f"{100 * saved / abs(plain.objective) + 0.0:.1f} %" if plain.objective else "-"
    return Figure(title, share if plain.status is Status.OPTIMAL else f"up to {share}", remark)
