"""What the solver and the reports learn from a model that a `Superstructure` built."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from loa.application import Application, Rows
from loa.modeling.graph import Flowsheet, Point, flowsheet
from loa.modeling.streams import matrix_rows, stream_rows
from loa.record import Record


class SuperstructureApplication(Application):
    def flows(self, model: Any) -> Sequence[Any]:
        return [link.flow for link in model.superstructure.pipes]

    def tables(self, result: Record) -> dict[str, Rows]:
        point, sheet = Point(result), flowsheet(result)
        assert sheet is not None
        units, flows = _units(sheet), _flows(sheet)
        return {
            "units": units,
            "flows": flows,
            "qualities": self._qualities(point, sheet),
            "costs": cost_rows(point),
            "streams": stream_rows(sheet, self._compositions(point, sheet)),
            "matrix": matrix_rows(flows, units) if flows else [],
        }

    def _qualities(self, point: Point, sheet: Flowsheet) -> Rows:
        """Only a network from tables has limits on qualities to report."""
        return []

    def _compositions(self, point: Point, sheet: Flowsheet) -> dict[int, dict[str, float]]:
        """The composition in each connection that has a flow, by the connection's position."""
        graph = point.model.superstructure
        return {
            k: {
                name: point.value(amount) / state.flow
                for name, amount in zip(graph.components, link.components, strict=True)
            }
            for k, (link, state) in enumerate(
                zip(graph.connections, sheet.connections, strict=True)
            )
            if state.flow
        }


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
