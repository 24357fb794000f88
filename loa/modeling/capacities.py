"""The largest flow through each node, derived from the limits of its neighbours."""

from collections.abc import Collection, Mapping


def derive_capacities(
    limits: Mapping[str, float],
    links: Mapping[tuple[str, str], float],
    sources: Collection[str],
    sinks: Collection[str],
    converters: Collection[str] = (),
    gains: Mapping[str, float] | None = None,
) -> dict[str, float]:
    """Tighten the nodes' flow limits, given those of the links. No limit is infinity.

    A node's limit is on what enters it. It passes that on, with its gain if it has one, unless it
    is a converter.
    """
    capacity, gains = dict(limits), gains or {}
    for _ in range(len(capacity) + 1):
        supply = dict.fromkeys(capacity, 0.0)
        demand = dict.fromkeys(capacity, 0.0)
        for (origin, destination), limit in links.items():
            most = min(limit, capacity[destination])
            if origin not in converters:
                most = min(most, max(capacity[origin] + gains.get(origin, 0.0), 0.0))
            supply[destination] += most
            demand[origin] += most
        all_supply = sum(capacity[name] for name in sources) + sum(gains.values())
        all_demand = sum(capacity[name] for name in sinks) - sum(gains.values())

        tightened = {}
        for name, most in capacity.items():
            if name in sources:
                implied = demand[name] if converters else min(demand[name], all_demand)
            elif name in sinks:
                implied = supply[name] if converters else min(supply[name], all_supply)
            elif name in converters:
                implied = supply[name]
            else:
                implied = min(supply[name], demand[name] - gains.get(name, 0.0))
            tightened[name] = min(most, max(implied, 0.0))
        if tightened == capacity:
            break
        capacity = tightened
    return capacity
