"""What a `Superstructure` writes for its user: bounds, balances, disjunctions and the cost."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.expr.numvalue import is_potentially_variable

from loa.modeling.capacities import derive_capacities
from loa.modeling.graph import CostTerm
from loa.modeling.parts import Node, Stream, add_relations

FLOW_FAMILIES = ("flow", "component_flow", "throughput", "inlet", "outlet", "composition")


def declared_limits(model: Any, parts: Sequence[Node | Stream]) -> dict[int, float | None]:
    """The upper bounds that the user has given, by the variable's id."""
    declared = {id(var): var.ub for var in _bounded_variables(model)}
    return declared | {id(part.flow): part._max_flow for part in parts}


def derived_limits(model: Any, declared: dict[int, float | None]) -> tuple[tuple[Any, float], ...]:
    uppers = ((var, var.ub) for var in _bounded_variables(model))
    return tuple(
        (var, upper) for var, upper in uppers if upper not in (None, declared.get(id(var)))
    )


def _bounded_variables(model: Any) -> Iterator[Any]:
    families = (*FLOW_FAMILIES, "cost", "pipe_cost")
    return (var for family in families for var in model.component(family).values())


def bound_flows(nodes: Sequence[Node], streams: Sequence[Stream], dilute: bool) -> None:
    converters = {node.name for node in nodes if not _conserves_flow(node, dilute)}
    gains = {node.name: node._gain for node in nodes}
    capacity = derive_capacities(
        {node.name: node._max_flow for node in nodes},
        {stream._key: stream._max_flow for stream in streams},
        sources={node.name for node in nodes if node._role == "source"},
        sinks={node.name for node in nodes if node._role == "sink"},
        converters=converters,
        gains=gains,
    )
    for node in nodes:
        _bound_flow(node, capacity[node.name])
    for stream in streams:
        origin, destination = stream._key
        supply = math.inf if origin in converters else capacity[origin] + gains[origin]
        _bound_flow(stream, min(stream._max_flow, supply, capacity[destination]))


def _conserves_flow(node: Node, dilute: bool) -> bool:
    return dilute or node._role != "unit"


def _bound_flow(part: Node | Stream, capacity: float) -> None:
    least = 0.0 if part._when else part._min_flow
    # If the two cross, the balances make the model infeasible; crossed bounds would be an error.
    part._max_flow = max(capacity, least)
    part.flow.bounds = (least, _or_none(part._max_flow))
    if part._when and part._min_flow > 0:
        part.require(part.flow >= part._min_flow)


def derive_compositions(nodes: Sequence[Node], components: Sequence[str]) -> None:
    """A mixture lies within the range of its feeds."""
    for node in nodes:
        if node._role == "junction" and node._incoming:
            for c in components:
                lows, highs = zip(*(s.origin._range(c) for s in node._incoming), strict=True)
                node._ranges[c] = (min(lows), max(highs))


def write_outlets(model: Any, node: Node, components: Sequence[str], dilute: bool) -> None:
    if node._role == "sink":
        return
    if _conserves_flow(node, dilute):
        model.balance["outflow", node.name] = node._outflow == sum(s.flow for s in node._outgoing)
    if not components:
        return
    if node._role == "source":
        for c in components:
            share = node._ranges[c][0]
            node.outlet.define(c, share * node.flow)
            for stream in node._outgoing:
                stream._components.define(c, share * stream.flow)
        return

    if node._split == "composition" and len(node._outgoing) > 1:
        _split_by_composition(model, node, components, dilute)
        return
    if node._split and len(node._outgoing) > 1:
        _split_by_fraction(model, node, components, dilute)
    else:
        for c in components:
            total = sum(stream[c] for stream in node._outgoing)
            if node._role == "junction":
                model.balance["outlet", node.name, c] = node.outlet[c] == total
            else:
                node.outlet.define(c, total)
    for stream in node._outgoing:
        if not dilute:
            model.balance["total", *stream._key] = stream.flow == sum(stream[c] for c in components)
        for c in node._ranges:
            low, high = node._range(c)
            if low > 0:
                model.implied["leanest", *stream._key, c] = stream[c] >= low * stream.flow
            if high < (math.inf if dilute else 1.0):
                model.implied["richest", *stream._key, c] = stream[c] <= high * stream.flow


def _split_by_composition(model: Any, node: Node, components: Sequence[str], dilute: bool) -> None:
    shares = []
    for c in components:
        low, high = node._range(c)
        share = low
        if low < high:
            share = model.composition[node.name, c]
            share.bounds = (low, _or_none(high))
        shares.append(share)
        for stream in node._outgoing:
            stream._components.define(c, stream.flow * share)
        total = sum(stream[c] for stream in node._outgoing)
        if _conserves_flow(node, dilute):
            model.balance["outlet", node.name, c] = node.outlet[c] == node._outflow * share
            if low < high:
                model.implied["outlet", node.name, c] = node.outlet[c] == total
        else:
            node.outlet.define(c, total)
    if not dilute and is_potentially_variable(sum(shares)):
        model.balance["shares", node.name] = sum(shares) == 1


def _split_by_fraction(model: Any, node: Node, components: Sequence[str], dilute: bool) -> None:
    fractions = [model.fraction[stream._key] for stream in node._outgoing]
    for stream, fraction in zip(node._outgoing, fractions, strict=True):
        if dilute:
            model.balance["split", *stream._key] = stream.flow == fraction * node._outflow
        for c in components:
            model.balance["split", *stream._key, c] = stream[c] == fraction * node.outlet[c]
    # An absent outlet's fraction is zero, so the sum is 1 only if some outlet always exists.
    has_exit = any(not (stream._when or stream.destination._when) for stream in node._outgoing)
    model.balance["fractions", node.name] = sum(fractions) == 1 if has_exit else sum(fractions) <= 1
    rows = model.implied if has_exit else model.balance
    for c in components:
        rows["outlet", node.name, c] = node.outlet[c] == sum(s[c] for s in node._outgoing)


def write_inlets(model: Any, node: Node, components: Sequence[str]) -> None:
    if node._role != "source":
        model.balance["inflow", node.name] = node.flow == sum(s.flow for s in node._incoming)
    for c in components:
        node.inlet.define(c, sum(stream[c] for stream in node._incoming))


def bound_components(node: Node, dilute: bool) -> None:
    for stream in node._outgoing:
        for c, variable in stream._components.variables.items():
            _tighten(variable, _carried(stream, c))
    for c, variable in node.inlet.variables.items():
        richest = max((s.origin._range(c)[1] for s in node._incoming), default=0.0)
        _tighten(variable, _times(richest, node._max_flow))
        _tighten(variable, sum(_carried(stream, c) for stream in node._incoming))
    for c, variable in node.outlet.variables.items():
        _tighten(variable, sum(_carried(stream, c) for stream in node._outgoing))
        if _conserves_flow(node, dilute):
            _tighten(variable, _times(node._range(c)[1], max(node._max_flow + node._gain, 0.0)))


def _carried(stream: Stream, component: str) -> float:
    return _times(stream.origin._range(component)[1], stream._max_flow)


def _times(share: float, flow: float) -> float:
    return share * flow if share and flow else 0.0  # zero times infinity is zero here


def _tighten(variable: Any, upper: float) -> None:
    if upper < (math.inf if variable.ub is None else variable.ub):
        variable.setub(upper)


def _or_none(limit: float) -> float | None:
    return limit if math.isfinite(limit) else None


def write_disjunction(model: Any, part: Node | Stream) -> None:
    key: str | tuple[str, str]
    if isinstance(part, Stream):
        family, key, entering, leaving = model.pipe_choice, part._key, [part], []
        own = []
    else:
        family, key, entering, leaving = model.choice, part.name, part._incoming, part._outgoing
        own = [part.flow, *part.inlet.variables.values(), *part.outlet.variables.values()]
    if part._alternatives:
        family[key] = part._alternatives
    if part._absent is None:
        return
    own += [model.fraction[s._key] for s in entering if s._key in model.fraction]
    for stream in (*entering, *leaving):
        own += [stream.flow, *stream._components.variables.values()]
    distinct = {id(variable): variable for variable in own}.values()
    add_relations(part._absent, [variable == 0 for variable in distinct], part.name)


def cost_terms(part: Node | Stream) -> list[CostTerm]:
    technologies = part._technologies.values() if isinstance(part, Node) else ()
    return [term for owner in (part, *technologies) for term in owner._costs]


def write_cost(model: Any, part: Node | Stream) -> Any:
    """A part's share of the objective. Costs that vary and depend on a choice get a variable."""
    total, varying = 0, []
    for term in cost_terms(part):
        if not term.when:
            total += term.amount
        elif is_potentially_variable(term.amount):
            varying.append(term)
        else:
            total += term.amount * sum(disjunct.binary_indicator_var for disjunct in term.when)
    if not varying:
        return total

    cost = model.cost[part.name] if isinstance(part, Node) else model.pipe_cost[part._key]
    lows, highs = [], []
    for disjunct in part._alternatives:
        amount = sum(term.amount for term in varying if any(d is disjunct for d in term.when))
        add_relations(disjunct, [cost == amount], part.name)
        low, high = compute_bounds_on_expr(amount)
        lows.append(-math.inf if low is None else low)
        highs.append(math.inf if high is None else high)
    cost.bounds = (_or_none(min(lows)), _or_none(max(highs)))
    return total + cost
