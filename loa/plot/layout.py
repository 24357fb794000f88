"""Places a directed graph in layers, after Sugiyama, Tagawa and Toda (1981).

Boxes stand in the even layers. An edge takes a slot of its own in every layer that it crosses, and
its label is one of those slots, so nothing that has a size can overlap.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from itertools import accumulate, combinations, pairwise
from statistics import fmean

Size = tuple[float, float]  # along the flow, and across it
Edge = tuple[str, str]
_SWEEPS = 8
_GAP_ALONG = 20.0


@dataclass(eq=False)
class Slot:
    size: Size
    layer: int
    along: float = 0.0
    across: float = 0.0
    before: list["Slot"] = field(default_factory=list)
    after: list["Slot"] = field(default_factory=list)
    lane: list["Slot"] = field(default_factory=list)  # of a long edge: all the slots that it takes


@dataclass(frozen=True)
class Layout:
    boxes: dict[str, Slot]
    routes: dict[Edge, list[Slot]]  # from box to box, always towards the later layer
    labels: dict[Edge, Slot]
    depths: list[float]  # of each layer, along the flow
    size: Size


def rank(
    names: Iterable[str], edges: Sequence[Edge], first: set[str], last: set[str]
) -> dict[str, int]:
    """A rank for each node. Of the edges in a cycle, the one that is listed last runs backwards."""
    earlier: dict[str, set[str]] = {name: set() for name in names}
    for origin, destination in edges:
        if _reaches(earlier, origin, destination):
            origin, destination = destination, origin
        earlier[destination].add(origin)
    ranks: dict[str, int] = {}
    for name in TopologicalSorter(earlier).static_order():
        least = 0 if name in first else 1
        ranks[name] = max((ranks[other] + 1 for other in earlier[name]), default=least)
    end = max((value + (name not in last) for name, value in ranks.items()), default=0)
    ranks |= dict.fromkeys(last, end)
    used = sorted(set(ranks.values()))
    return {name: used.index(ranks[name]) for name in earlier}


def arrange(
    ranks: Mapping[str, int], boxes: Mapping[str, Size], labels: Mapping[Edge, Size], gap: float
) -> Layout:
    """`gap` is the least distance between neighbours in a layer."""
    slots = {name: Slot(size, 2 * ranks[name]) for name, size in boxes.items()}
    routes, tags = {}, {}
    for edge, size in labels.items():
        start, end = sorted((slots[name] for name in edge), key=lambda slot: slot.layer)
        passed = [Slot((0.0, 0.0), layer) for layer in range(start.layer + 1, end.layer)]
        tags[edge] = passed[0] if start is slots[edge[0]] else passed[-1]  # beside its origin
        tags[edge].size = size
        routes[edge] = [start, *passed, end]
        for slot in passed if len(passed) > 1 else ():
            slot.lane = passed
        for one, other in pairwise(routes[edge]):
            one.after.append(other)
            other.before.append(one)
    layers: list[list[Slot]] = [[] for _ in range(2 * max(ranks.values()) + 1)]
    for slot in [*slots.values(), *(slot for route in routes.values() for slot in route[1:-1])]:
        layers[slot.layer].append(slot)
    layers = _untangled(layers)
    width = _place_across(layers, gap)
    depths = [max((slot.size[0] for slot in layer), default=0.0) for layer in layers]
    return Layout(slots, routes, tags, depths, (_place_along(layers, depths), width))


def _reaches(links: Mapping[str, set[str]], start: str, goal: str) -> bool:
    seen, pending = {start}, [start]
    while pending:
        fresh = links[pending.pop()] - seen
        seen |= fresh
        pending += fresh
    return goal in seen


def _untangled(layers: list[list[Slot]]) -> list[list[Slot]]:
    """Sort each layer by the mean place of its neighbours, to and fro, and keep the best order."""
    place: dict[Hashable, float] = {s: k for layer in layers for k, s in enumerate(layer)}

    def crossings() -> int:
        links = ([(place[s], place[t]) for s in layer for t in s.after] for layer in layers)
        return sum(
            (a - c) * (b - d) < 0 for ends in links for (a, b), (c, d) in combinations(ends, 2)
        )

    orders = defaultdict(list)
    for sweep in range(2 * _SWEEPS):
        for layer in layers[::-1] if sweep % 2 else layers:
            keys = {
                s: fmean([place[t] for t in (s.after if sweep % 2 else s.before)] or [place[s]])
                for s in layer
            }
            layer.sort(key=keys.__getitem__)
            place |= {slot: k for k, slot in enumerate(layer)}
        orders[crossings()].append([list(layer) for layer in layers])
    return orders[min(orders)][0]


def _place_across(layers: list[list[Slot]], gap: float) -> float:
    """Draw each slot towards its neighbours. Returns the width that all of them need."""
    for sweep in range(4 * _SWEEPS):
        for layer in layers[::-1] if sweep % 2 else layers:
            wishes = [_wish(slot, straight=sweep >= 2 * _SWEEPS) for slot in layer]
            steps = ((a.size[1] + b.size[1]) / 2 + gap for a, b in pairwise(layer))
            packed = list(accumulate(steps, initial=0.0))
            shifts = _rising([wish - at for wish, at in zip(wishes, packed, strict=False)])
            for slot, at, shift in zip(layer, packed, shifts, strict=False):
                slot.across = at + shift
    slots = [slot for layer in layers for slot in layer]
    start = min(slot.across - slot.size[1] / 2 for slot in slots)
    for slot in slots:
        slot.across -= start
    return max(slot.across + slot.size[1] / 2 for slot in slots)


def _wish(slot: Slot, straight: bool) -> float:
    """Between its neighbours, or else in line with the rest of its edge."""
    guides = slot.lane if straight and slot.lane else slot.before + slot.after
    return fmean(guide.across for guide in guides or [slot])


def _rising(values: list[float]) -> list[float]:
    """The nearest sequence that never falls, by pooling adjacent violators."""
    pools: list[list[float]] = []
    for value in values:
        pools.append([value])
        while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    return [mean for pool in pools for mean in [fmean(pool)] * len(pool)]


def _place_along(layers: list[list[Slot]], depths: list[float]) -> float:
    position = 0.0
    for layer, depth in zip(layers, depths, strict=True):
        # Edges that move far sideways need more room to be told apart.
        swing = max((abs(s.across - t.across) for s in layer for t in s.before), default=0.0)
        if position:
            position += min(_GAP_ALONG + swing / 8, 6 * _GAP_ALONG)
        for slot in layer:
            slot.along = position + depth / 2
        position += depth
    return position
