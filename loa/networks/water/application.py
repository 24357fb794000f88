"""What the solver and the reports learn from a water network."""

from typing import Any

from loa.allowance import Allowance
from loa.application import Figure
from loa.copies import copy_of
from loa.modeling.graph import Flowsheet, Point
from loa.networks.application import NetworkApplication
from loa.networks.changes import is_as_built
from loa.record import Record


class WaterApplication(NetworkApplication):
    def prepared(self, model: Any) -> Any:
        """Bound each process by its limiting flow, which is valid only for an unchanged model."""
        built = model.network
        if not (built.limiting_flows and is_as_built(model, built)):
            return model
        copy = copy_of(model)
        for name, flow in built.limiting_flows.items():
            copy.throughput[name].setub(flow)
        return copy

    def headline(self, result: Record, allowance: Allowance) -> list[Figure]:
        from loa.networks.water.headline import water_figures  # loads the solver

        return water_figures(result, allowance)

    def _own_objective_unit(self, model: Any) -> str:
        if model.network.tables.settings.objective == "freshwater":
            return f"{model.superstructure.flow_unit} of freshwater"
        return super()._own_objective_unit(model)

    def _compositions(self, point: Point, sheet: Flowsheet) -> dict[int, dict[str, float]]:
        return {
            k: {f"{name} (ppm)": x for name, x in concentrations.items()}
            for k, concentrations in super()._compositions(point, sheet).items()
        }
