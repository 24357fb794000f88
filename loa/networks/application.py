"""What the solver and the reports learn from any network that was built from tables."""

from collections.abc import Sequence
from typing import Any

from loa.allowance import Allowance
from loa.application import Remedies, Rows
from loa.modeling.application import SuperstructureApplication
from loa.modeling.graph import Flowsheet, Point

_AT_LIMIT = 1e-5


class NetworkApplication(SuperstructureApplication):
    def notes(self, model: Any) -> Sequence[str]:
        return list(model.network.tables.notes)

    def advice(self, model: Any) -> Sequence[str]:
        return list(model.network.advice)

    def objective_unit(self, model: Any) -> str:
        objective = getattr(model, "objective", None)
        if objective is None or not objective.active:  # the user has set another objective
            return ""
        return self._own_objective_unit(model)

    def remedies(self, model: Any, allowance: Allowance) -> Remedies:
        from loa.networks.diagnosis import diagnose  # loads the solver

        return diagnose(model.network, allowance)

    def _own_objective_unit(self, model: Any) -> str:
        unit = model.network.cost_unit
        return f"cost {unit}" if unit else ""

    def _qualities(self, point: Point, sheet: Flowsheet) -> Rows:
        built = point.model.network
        idle = {node.name for node in sheet.nodes if not node.flow}
        rows = []
        for spec in built.specs:
            flow = 1.0 if spec.flow is None else point.value(spec.flow)
            if spec.place in idle or flow <= sheet.noise:
                continue
            value = point.value(spec.amount) / flow
            least, most = (
                built.tables[cell] if cell else None for cell in (spec.lower, spec.upper)
            )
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
