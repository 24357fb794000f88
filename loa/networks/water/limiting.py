"""Flows that some best design keeps to, where the tables give a process no limit.

Water beyond a process's limiting flow (Wang and Smith 1994) can be led round it, straight from its
feeders to those that it feeds. Nothing else notices, if those pipes may exist and cost nothing.
"""

import math
from collections.abc import Mapping
from typing import Any

from loa.networks.water.bounds import GRAMS_PER_KG, Plant

_PIPE_DATA = ("min_flow", "max_flow", "fixed_cost", "yearly_cost", "investment", "operating_cost")


def limiting_flows(plant: Plant) -> dict[str, float]:
    """They cut off designs, so they hold only for the optimum of the tables as they stand."""
    rows = {row.name: row for row in plant.network.tables["processes"]}
    pipes = (link.row for link in plant.links.values())
    if any(
        pipe.max_flow is not None or any(getattr(pipe, k) for k in _PIPE_DATA) for pipe in pipes
    ):
        return {}
    found = {
        name: _limiting_flow(row)
        for name, row in rows.items()
        if math.isinf(plant.capacity[name]) and _can_be_bypassed(plant, name, rows)
    }
    return {name: flow for name, flow in found.items() if math.isfinite(flow)}


def _can_be_bypassed(plant: Plant, name: str, processes: Mapping[str, Any]) -> bool:
    def needs_no_loop(other: str) -> bool:
        """Without its own outlet in its feed, a process has a cleaner inlet and the same outlet."""
        row = processes.get(other)
        return row is not None and not row.min_flow and row.gain == row.loss

    feeders = [a for a, b in plant.links if b == name != a]
    fed = [b for a, b in plant.links if a == name != b]
    return (name, name) not in plant.links and all(
        (a, b) in plant.links or (a == b and needs_no_loop(a)) for a in feeders for b in fed
    )


def _limiting_flow(row: Any) -> float:
    """Enough to keep the outlet within its limits, however dirty the inlet may be."""
    flows = [row.min_flow if row.gain == row.loss else math.inf]
    for c, most in row.max_outlet.items():
        if load := GRAMS_PER_KG * row.load.get(c, 0.0):
            rise = most - row.max_inlet.get(c, math.inf)
            flows.append(load / rise if rise > 0 else math.inf)
    return float(max(flows)) or math.inf  # a load needs some water
