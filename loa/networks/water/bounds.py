"""Bounds on a water network's concentrations and flows, derived from its tables alone.

Every unit's outlet concentration rises with its inlet's, and a mixture lies within the range of
its feeds. So bounds that no unit can leave, given its feeders' bounds, hold for every design.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from loa.networks.assembly import Connection, Link
from loa.networks.tables.schema import Cell, Network, refuse
from loa.networks.water.treatment import Options, outlet_range

GRAMS_PER_KG = 1000  # a load in kg/h over a flow in t/h gives 1000 ppm
_SWEEPS = 4  # bounds are valid after any number; more rarely gain anything


@dataclass(frozen=True)
class Bounds:
    min_flow: dict[str, float]
    outlet: dict[str, dict[str, tuple[float, float]]]  # by node and contaminant
    link_flow: dict[Link, float]


def derive_bounds(
    network: Network,
    links: Mapping[Link, Connection],
    capacity: Mapping[str, float],
    options: Mapping[str, Options],
) -> Bounds:
    rows = {row.name: row for _, _, row in network.nodes()}
    min_flow = {name: row.min_flow for name, row in rows.items()}
    for row in network.tables["processes"]:
        needs = [
            GRAMS_PER_KG * row.load.get(c, 0) / top for c, top in row.max_outlet.items() if top
        ]
        min_flow[row.name] = min(max([row.min_flow, *needs]), capacity[row.name])

    outlet: dict[str, dict[str, tuple[float, float]]] = {name: {} for name in rows}
    link_flow = {(a, b): min(c.max_flow, capacity[a], capacity[b]) for (a, b), c in links.items()}
    faults = []
    for c in network.settings.contaminants:
        spread = _Spread(network, c, links, min_flow, capacity, options)
        lowest, highest = spread.lowest(), spread.highest()
        for name, high in highest.items():
            outlet[name][c] = (min(lowest[name], high), high)
        for a, b in links:
            allowed = rows[b].max_inlet.get(c, math.inf)
            if lowest[a] > allowed:  # such water needs room for cleaner water to dilute it
                link_flow[a, b] = min(link_flow[a, b], allowed * capacity[b] / lowest[a])
        faults += [
            f"{network.place(Cell('processes', index, 'max_outlet', c))}: nothing limits {c} in "
            f"the outlet of '{row.name}'. Give a max_outlet, or a max_inlet and a min_flow."
            for index, row in enumerate(network.tables["processes"])
            if math.isinf(highest[row.name]) and row.load.get(c)
        ]
    refuse(network.origin, faults)
    return Bounds(min_flow, outlet, link_flow)


class _Spread:
    """How one contaminant spreads through the network."""

    def __init__(
        self,
        network: Network,
        contaminant: str,
        links: Mapping[Link, Connection],
        min_flow: Mapping[str, float],
        max_flow: Mapping[str, float],
        options: Mapping[str, Options],
    ) -> None:
        self.contaminant, self.options = contaminant, options
        self.min_flow, self.max_flow = min_flow, max_flow
        self.units = [*network.tables["processes"], *network.tables["treatments"]]
        self.start = {row.name: 0.0 for row in self.units}
        for row in network.tables["sources"]:
            self.start[row.name] = row.concentration.get(contaminant, 0.0)
        self.feeders: dict[str, list[str]] = {}
        for origin, destination in links:
            self.feeders.setdefault(destination, []).append(origin)

    def lowest(self) -> dict[str, float]:
        low = dict(self.start)
        for _ in range(_SWEEPS):
            for row in self.units:
                inlet = min((low[name] for name in self.feeders.get(row.name, ())), default=0.0)
                low[row.name] = min(self._outlets(row, inlet))
        return low

    def highest(self) -> dict[str, float]:
        high = dict(self.start)
        rises = dict.fromkeys(high, 0)
        rising = True
        while rising:
            rising = False
            for row in self.units:
                found = self._highest_outlet(row, high)
                if found <= high[row.name]:
                    continue
                high[row.name], rising = found, True
                if row.name not in self.options and row.load.get(self.contaminant):
                    # A load in a recycle creeps up for long or for ever: jump to its own limits.
                    rises[row.name] += 1
                    ceiling = self._capped(row, math.inf)
                    if rises[row.name] > (2 if ceiling < math.inf else 3 * len(self.units)):
                        high[row.name] = ceiling
        for _ in range(_SWEEPS):
            for row in self.units:
                high[row.name] = min(high[row.name], self._highest_outlet(row, high))
        return high

    def _highest_outlet(self, row: Any, high: Mapping[str, float]) -> float:
        inlet = max((high[name] for name in self.feeders.get(row.name, ())), default=0.0)
        return self._capped(row, inlet)

    def _capped(self, row: Any, inlet: float) -> float:
        inlet = min(inlet, row.max_inlet.get(self.contaminant, math.inf))
        return min(max(self._outlets(row, inlet)), row.max_outlet.get(self.contaminant, math.inf))

    def _outlets(self, row: Any, inlet: float) -> list[float]:
        """Concentrations that span the unit's outlet, over its range of flow."""
        flows = (self.min_flow[row.name], self.max_flow[row.name])
        if row.name in self.options:
            return [
                outlet
                for equipment in self.options[row.name].values()
                for outlet in outlet_range(equipment, self.contaminant, inlet, *flows)
            ]
        load = GRAMS_PER_KG * row.load.get(self.contaminant, 0.0)
        if not load:
            return [inlet]
        return [inlet + load / flow if flow else math.inf for flow in flows]
