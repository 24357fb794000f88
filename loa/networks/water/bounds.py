"""Bounds on a water network's concentrations and flows, derived from its tables alone.

Every unit's outlet concentration rises with its inlet's, and a mixture lies within the range of
its feeds. So bounds that no unit can leave, given its feeders' bounds, hold for every design.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from loa.networks.assembly import Connection, Link
from loa.networks.tables.schema import Network
from loa.networks.water.treatment import Options, outlet_range, reject_range

GRAMS_PER_KG = 1000  # a load in kg/h over a flow in t/h gives 1000 ppm
_SWEEPS = 4  # bounds are valid after any number; more rarely gain anything


@dataclass(frozen=True)
class Bounds:
    min_flow: dict[str, float]
    outlet: dict[str, dict[str, tuple[float, float]]]  # by outlet and contaminant
    link_flow: dict[Link, float]


@dataclass(frozen=True)
class Plant:
    """What the tables allow, before any equation is written."""

    network: Network
    links: Mapping[Link, Connection]
    capacity: Mapping[str, float]
    options: Mapping[str, Options]
    rejects: Mapping[str, str]  # each reject outlet's unit

    def most_leaving(self, capacity: Mapping[str, float]) -> dict[str, float]:
        """The greatest flow of each outlet, given the greatest flow into each node."""
        most = dict(capacity)
        for row in self.network.tables["processes"]:
            most[row.name] = max(capacity[row.name] + row.gain - row.loss, 0.0)
        for reject, unit in self.rejects.items():
            kept = [equipment.recovery / 100 for equipment in self.options[unit].values()]
            most[unit], most[reject] = max(kept) * capacity[unit], (1 - min(kept)) * capacity[unit]
        return most


def derive_bounds(plant: Plant) -> Bounds:
    network, capacity = plant.network, plant.capacity
    rows = {row.name: row for _, _, row in network.nodes()}
    min_flow = {name: row.min_flow for name, row in rows.items()}
    for row in network.tables["processes"]:
        needs = [
            GRAMS_PER_KG * row.load.get(c, 0) / top for c, top in row.max_outlet.items() if top
        ]
        least = max(needs, default=0.0) + row.loss - row.gain
        min_flow[row.name] = min(max(row.min_flow, least), capacity[row.name])

    leaving = plant.most_leaving(capacity)
    outlet: dict[str, dict[str, tuple[float, float]]] = {name: {} for name in leaving}
    link_flow = {
        (a, b): min(c.max_flow, leaving[a], capacity[b]) for (a, b), c in plant.links.items()
    }
    for c in network.settings.contaminants:
        spread = _Spread(plant, c, min_flow)
        lowest, highest = spread.lowest(), spread.highest()
        for name, high in highest.items():
            outlet[name][c] = (min(lowest[name], high), high)
        for a, b in plant.links:
            allowed = rows[b].max_inlet.get(c, math.inf)
            if lowest[a] > allowed:  # such water needs room for cleaner water to dilute it
                room = allowed * capacity[b] / lowest[a] if allowed else 0.0
                link_flow[a, b] = min(link_flow[a, b], room)
    return Bounds(min_flow, outlet, link_flow)


class _Spread:
    """How one contaminant spreads through the network."""

    def __init__(self, plant: Plant, contaminant: str, min_flow: Mapping[str, float]) -> None:
        self.plant, self.contaminant, self.min_flow = plant, contaminant, min_flow
        tables = plant.network.tables
        self.units = {row.name: row for row in (*tables["processes"], *tables["treatments"])}
        self.units |= {reject: self.units[unit] for reject, unit in plant.rejects.items()}
        self.start = dict.fromkeys(self.units, 0.0)
        for row in tables["sources"]:
            self.start[row.name] = row.concentration.get(contaminant, 0.0)
        self.feeders: dict[str, list[str]] = {}
        for origin, destination in plant.links:
            self.feeders.setdefault(destination, []).append(origin)

    def lowest(self) -> dict[str, float]:
        low = dict(self.start)
        for _ in range(_SWEEPS):
            for name, row in self.units.items():
                inlet = min((low[feeder] for feeder in self.feeders.get(row.name, ())), default=0.0)
                found = min(self._outlets(name, inlet))
                low[name] = found if found < math.inf else 0.0  # no water leaves
        return low

    def highest(self) -> dict[str, float]:
        high = dict(self.start)
        rises = dict.fromkeys(high, 0)
        rising = True
        while rising:
            rising = False
            for name in self.units:
                found = self._highest_outlet(name, high)
                if found <= high[name]:
                    continue
                high[name], rising = found, True
                if self._concentrates(name):
                    # In a recycle it creeps up for long or for ever: jump to its own limits.
                    rises[name] += 1
                    ceiling = self._capped(name, math.inf)
                    if rises[name] > (2 if ceiling < math.inf else 3 * len(self.units)):
                        high[name] = ceiling
        for _ in range(_SWEEPS):
            for name in self.units:
                high[name] = min(high[name], self._highest_outlet(name, high))
        return high

    def _concentrates(self, name: str) -> bool:
        row = self.units[name]
        if row.name in self.plant.options:
            return name in self.plant.rejects
        return bool(row.load.get(self.contaminant)) or row.loss > row.gain

    def _highest_outlet(self, name: str, high: Mapping[str, float]) -> float:
        feeders = self.feeders.get(self.units[name].name, ())
        return self._capped(name, max((high[feeder] for feeder in feeders), default=0.0))

    def _capped(self, name: str, inlet: float) -> float:
        row, c = self.units[name], self.contaminant
        found = max(self._outlets(name, min(inlet, row.max_inlet.get(c, math.inf))))
        return found if name in self.plant.rejects else min(found, row.max_outlet.get(c, math.inf))

    def _outlets(self, name: str, inlet: float) -> list[float]:
        """Concentrations that span an outlet's, over its unit's range of flow."""
        row, c = self.units[name], self.contaminant
        flows = (self.min_flow[row.name], self.plant.capacity[row.name])
        if row.name not in self.plant.options:
            return [_process_outlet(row, c, inlet, flow) for flow in flows]
        options = self.plant.options[row.name].values()
        if name in self.plant.rejects:
            return [x for equipment in options for x in reject_range(equipment, c, inlet)]
        return [x for equipment in options for x in outlet_range(equipment, c, inlet, *flows)]


def _process_outlet(row: Any, contaminant: str, inlet: float, flow: float) -> float:
    load, gain = GRAMS_PER_KG * row.load.get(contaminant, 0.0), row.gain - row.loss
    if math.isinf(flow) or math.isinf(inlet):
        return inlet
    excess = load - gain * inlet
    if not excess:
        return inlet
    return max(inlet + excess / (flow + gain), 0.0) if flow + gain > 0 else math.inf
