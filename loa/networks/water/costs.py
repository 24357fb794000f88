"""The yearly costs of a treatment unit or a pipe. The investment in an existing one is sunk."""

import math
from typing import Any

from loa.modeling.parts import Node, Stream
from loa.networks.tables.schema import Network, refuse


def fixed_charge(settings: Any, row: Any) -> float:
    return 0.0 if row.existing else float(settings.annualise * row.fixed_cost)


def flow_costs(
    network: Network, row: Any, part: Node | Stream, least: float, most: float
) -> list[tuple[str, Any]]:
    """Those that grow with the flow. A chord runs from `least` to `most`."""
    settings, flow, costs = network.settings, part.flow, []
    if row.investment and not row.existing:

        def size(at: Any) -> Any:
            return (at + settings.cost_shift) ** row.exponent

        if settings.cost_curve == "concave":
            amount = size(flow)
        elif math.isinf(most):
            fault = f"a chord needs a limit on the flow of '{part.name}'. Give it a max_flow."
            refuse(network.origin, [f"{network.origin}, setting 'cost_curve': {fault}"])
        else:
            slope = (size(most) - size(least)) / (most - least) if most > least else 0.0
            amount = size(least) + slope * (flow - least)
        costs.append(("investment", settings.annualise * row.investment * amount))
    if row.operating_cost:
        costs.append(("operation", settings.hours * row.operating_cost * flow))
    return costs
