"""The water pinch (Wang and Smith 1994) as linear rows, which hold with no limit on any flow.

At any level of one contaminant, a stream has the room flow * max(level - concentration, 0).
Mixing never adds room. So the sources and treatment units must supply what the others use up.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from loa.modeling.parts import Node
from loa.networks.water.bounds import GRAMS_PER_KG, Bounds, Plant
from loa.networks.water.treatment import Options

_MOST_LEVELS = 40


def pinch_rows(
    plant: Plant, bounds: Bounds, nodes: Mapping[str, Node], outlets: Mapping[str, Node], c: str
) -> Iterator[Any]:
    tables = plant.network.tables
    users = [*tables["processes"], *tables["sinks"]]
    levels = {row.concentration.get(c, 0.0) for row in tables["sources"]}
    levels |= {row.max_inlet.get(c, 0.0) for row in users}
    levels |= {x for ranges in bounds.outlet.values() if ranges for x in ranges[c]}
    kept = sorted(level for level in levels if 0 < level < math.inf)
    units = [name for name, options in plant.options.items() if _changes(options, c)]
    units += [reject for reject, unit in plant.rejects.items() if unit in units]
    cleaned = {name: outlets.get(name) or nodes[name] for name in units}
    for level in kept[:: 1 + len(kept) // _MOST_LEVELS]:

        def room(node: Any, concentration: float, level: float = level) -> Any:
            return node.flow * (level - concentration) if concentration < level else 0.0

        supply = sum(room(nodes[r.name], r.concentration.get(c, 0.0)) for r in tables["sources"])
        supply += sum(room(node, bounds.outlet[name][c][0]) for name, node in cleaned.items())
        supply += level * sum(max(row.gain - row.loss, 0.0) for row in tables["processes"])
        use = sum(room(nodes[r.name], r.max_inlet.get(c, math.inf)) for r in tables["sinks"])
        use += sum(
            _used(row, c, bounds.outlet[row.name][c][1], level) for row in tables["processes"]
        )
        yield supply >= use


def _changes(options: Options, c: str) -> bool:
    return any(e.removal.get(c) or c in e.outlet or c in e.partition for e in options.values())


def _used(row: Any, c: str, outlet: float, level: float) -> float:
    """The least of a process's load that is taken up below the level, as on its limiting line."""
    load, inlet = GRAMS_PER_KG * row.load.get(c, 0.0), min(row.max_inlet.get(c, math.inf), outlet)
    if level >= outlet:
        return float(load)
    if level <= inlet or row.gain != row.loss:
        return 0.0
    return float(load * (level - inlet) / (outlet - inlet))
