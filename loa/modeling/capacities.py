"""The largest flow through each node, derived from the limits of its neighbours."""

from collections.abc import Collection, Mapping


def derive_capacities(
    limits: Mapping[str, float],
    links: Mapping[tuple[str, str], float],
    sources: Collection[str],
    sinks: Collection[str],
    converters: Collection[str] = (),
) -> dict[str, float]:
    """Tighten the nodes' flow limits, given those of the links. No limit is infinity.

    A converter's limit is on what enters it, and says nothing about what leaves.
    """
    capacity = dict(limits)
    for _ in range(len(capacity) + 1):
        supply = dict.fromkeys(capacity, 0.0)
        demand = dict.fromkeys(capacity, 0.0)
        for (origin, destination), limit in links.items():
            most = min(limit, capacity[destination])
            if origin not in converters:
                most = min(most, capacity[origin])
            supply[destination] += most
            demand[origin] += most
        all_supply = sum(capacity[name] for name in sources)
        all_demand = sum(capacity[name] for name in sinks)

        tightened = {}
        for name, most in capacity.items():
            if name in sources:
                implied = demand[name] if converters else min(demand[name], all_demand)
            elif name in sinks:
                implied = supply[name] if converters else min(supply[name], all_supply)
            else:
                implied = supply[name] if name in converters else min(supply[name], demand[name])
            tightened[name] = min(most, implied)
        if tightened == capacity:
            break
        capacity = tightened
    return capacity
