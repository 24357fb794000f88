"""Water networks, after van Sweeden (2016) and Bergamini, Aguirre and Grossmann (2005)."""

import math
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from loa.modeling.parts import Node, Part
from loa.modeling.superstructure import Superstructure
from loa.networks.assembly import (
    REACH,
    Assembly,
    Connection,
    Link,
    Table,
    build_model,
    list_connections,
    node_capacities,
)
from loa.networks.specification import Specification
from loa.networks.tables.schema import Cell, Network
from loa.networks.tables.validation import network_from_values
from loa.networks.water.bounds import GRAMS_PER_KG, derive_bounds
from loa.networks.water.tables import WATER, Equipment
from loa.networks.water.treatment import clearance, equilibrium, list_options


def water_network(
    *,
    contaminants: Sequence[str],
    sources: Table,
    sinks: Table,
    processes: Table = (),
    treatments: Table = (),
    technologies: Table = (),
    connections: Table = (),
    **settings: Any,
) -> pyo.ConcreteModel:
    """Build the GDP of a water network. A table is a list of dicts, or a pandas DataFrame.

    The columns and settings are those of a network file: see docs/networks/water.md.
    """
    values = {
        "contaminants": contaminants,
        "sources": sources,
        "processes": processes,
        "treatments": treatments,
        "technologies": technologies,
        "sinks": sinks,
        "connections": connections,
    }
    network = network_from_values(WATER, values | settings, "water_network()")
    return build_model(network, WaterAssembly)


class WaterAssembly(Assembly):
    def __init__(self, network: Network) -> None:
        self.settings = settings = network.settings
        net = Superstructure(
            settings.contaminants, name=settings.title or "water", flow_unit="t/h", dilute=True
        )
        super().__init__(network, net, cost_unit="per year")
        links = list_connections(network, self._is_allowed)
        self.options = list_options(network)
        self.capacity = node_capacities(network, links)
        self.bounds = derive_bounds(network, links, self.capacity, self.options)
        # A chord's ends are part of the data, so a given limit counts even if it is slack.
        self.rated = {
            row.name: self.capacity[row.name] if row.max_flow is None else row.max_flow
            for _, _, row in network.nodes()
        }
        self.scale = {c: self._largest_concentration(c) for c in settings.contaminants}

        add = {
            "sources": self._source,
            "processes": self._process,
            "treatments": self._treatment,
            "sinks": self._sink,
        }
        for table, index, row in network.nodes():
            self._limit_concentrations(self.add(add[table](row), table, index), table, index)
        for link, connection in links.items():
            self._pipe(link, connection)
        self._overall_balance()
        if settings.objective == "freshwater":
            fresh = (row.name for row in network.tables["sources"] if row.fresh)
            self.objective = sum(self.nodes[name].flow for name in fresh)

    def _is_allowed(self, start: str, end: str, is_loop: bool) -> bool:
        settings = self.settings
        if is_loop:
            return settings.recycle_process if start == "processes" else settings.recycle_treatment
        if start == "sources" and end != "processes":
            return settings.source_to_sink if end == "sinks" else settings.source_to_treatment
        return True

    def _largest_concentration(self, c: str) -> float:
        """The highest outlet that the limits allow, or that one load would cause without them."""
        outlets = [ranges[c][1] for ranges in self.bounds.outlet.values() if ranges]
        fixed = [
            option.outlet.get(c, 0.0) for unit in self.options.values() for option in unit.values()
        ]
        gains = [
            GRAMS_PER_KG * row.load.get(c, 0.0) / flow
            for row in self.network.tables["processes"]
            if (flow := self.bounds.min_flow[row.name] or self.capacity[row.name])
        ]
        return max(outlets + fixed + gains)

    def _flow_limits(self, row: Any) -> dict[str, Any]:
        return {"min_flow": self.bounds.min_flow[row.name], "max_flow": self.capacity[row.name]}

    def _source(self, row: Any) -> Node:
        node = self.net.source(row.name, row.concentration, **self._flow_limits(row))
        if row.price:
            node.cost(self.settings.hours * row.price * node.flow, "water")
        return node

    def _sink(self, row: Any) -> Node:
        node = self.net.sink(row.name, **self._flow_limits(row))
        if row.price:
            node.cost(self.settings.hours * row.price * node.flow, "discharge")
        return node

    def _unit(self, row: Any, kind: str, **choices: Any) -> Node:
        return self.net.unit(
            row.name,
            kind=kind,
            split="composition" if self.settings.formulation == "total_flow" else "fraction",
            composition=self.bounds.outlet[row.name],
            **self._flow_limits(row),
            **choices,
        )

    def _process(self, row: Any) -> Node:
        node = self._unit(row, "process")
        for c in self.net.components:
            node.require(node.outlet[c] == node.inlet[c] + GRAMS_PER_KG * row.load.get(c, 0.0))
        return node

    def _treatment(self, row: Any) -> Node:
        options = self.options[row.name]
        names = [name for name in options if name]
        node = self._unit(row, "treatment", optional=row.optional, technologies=names)
        for name, equipment in options.items():
            part = node.technology(name) if name else node
            for c in self.net.components:
                if c in equipment.partition:
                    self._membrane(node, part, equipment, c)
                    continue
                if c in equipment.outlet:
                    row_of_c = node.outlet[c] == equipment.outlet[c] * node.flow
                else:
                    passed = 1 - equipment.removal.get(c, 0.0) / 100
                    row_of_c = node.outlet[c] == passed * node.inlet[c]
                # With no flow the row holds anyway, and outside a disjunct it is tighter.
                (part if len(options) > 1 else self.net).require(row_of_c)

            if equipment.fixed_cost:
                part.cost(self.settings.annualise * equipment.fixed_cost, "investment")
            span = (row.min_flow, self.rated[row.name])
            vanishes = self.settings.cost_curve == "concave" and not self.settings.cost_shift
            for item, amount in self._flow_costs(equipment, node.flow, *span):
                if len(options) == 1 and vanishes:
                    self.net.cost(amount, item, row.name)
                else:
                    part.cost(amount, item)
        return node

    def _membrane(self, node: Node, part: Part, equipment: Equipment, c: str) -> None:
        """The outlet's excess over equilibrium is the inlet's, times exp(-clearance / flow)."""
        model, name = self.net.model, node.name
        if model.component("passage") is None:
            for family in ("inverse_flow", "passage", "excess"):
                model.add_component(family, pyo.Var(pyo.Any, dense=False))
        least, most = self.bounds.min_flow[name], self.capacity[name]
        is_new = name not in model.inverse_flow
        inverse, passage = model.inverse_flow[name], model.passage[name, c]
        if is_new:
            inverse.bounds = (1 / most, 1 / least)
            node.require(inverse * node.flow == 1)
        membranes = [other for other in self.options[name].values() if c in other.partition]
        rates = [clearance(other, c) for other in membranes]
        passage.bounds = (math.exp(-max(rates) / least), math.exp(-min(rates) / most))
        excess = model.excess[name, c]
        excess.bounds = (
            -most * max(equilibrium(other, c) for other in membranes),
            most * self.scale[c],
        )

        at_equilibrium = equilibrium(equipment, c) * node.flow
        part.require(
            passage == pyo.exp(-clearance(equipment, c) * inverse),
            excess == node.inlet[c] - at_equilibrium,
            node.outlet[c] - at_equilibrium == passage * excess,
        )

    def _flow_costs(self, row: Any, flow: Any, least: float, most: float) -> list[tuple[str, Any]]:
        """The yearly costs that grow with the flow, for a treatment unit or a pipe."""
        settings, costs = self.settings, []
        if row.investment:

            def size(at: Any) -> Any:
                return (at + settings.cost_shift) ** row.exponent

            if settings.cost_curve == "concave":
                amount = size(flow)
            else:
                slope = (size(most) - size(least)) / (most - least) if most > least else 0.0
                amount = size(least) + slope * (flow - least)
            costs.append(("investment", settings.annualise * row.investment * amount))
        if row.operating_cost:
            costs.append(("operation", settings.hours * row.operating_cost * flow))
        return costs

    def _limit_concentrations(self, node: Node, table: str, index: int) -> None:
        sides = {"sources": (), "sinks": ("inlet",)}.get(table, ("inlet", "outlet"))
        for side in sides:
            for c in self.net.components:
                spec = Specification(
                    place=node.name,
                    side=side,
                    quantity=c,
                    unit="ppm",
                    amount=getattr(node, side)[c],
                    flow=node.flow,
                    upper=Cell(table, index, f"max_{side}", c),
                    reach=(0.0, REACH * self.scale[c]),
                )
                self.limit(node, spec)

    def _pipe(self, link: Link, connection: Connection) -> None:
        row, most = connection.row, self.bounds.link_flow[link]
        rated = min(connection.max_flow, self.rated[link[0]], self.rated[link[1]])
        if most == 0 or most < row.min_flow:
            return
        charge = self.settings.annualise * row.fixed_cost + row.yearly_cost
        stream = self.connect(link, connection, most, optional=charge > 0)
        if charge:
            stream.cost(charge, "pipe charge")
        for item, amount in self._flow_costs(row, stream.flow, 0.0, rated):
            self.net.cost(amount, f"pipe {item}", stream.name)

    def _overall_balance(self) -> None:
        """Equations A-24 and A-25 of van Sweeden: what enters the plant is removed or leaves it."""
        tables, implied = self.network.tables, self.net.model.implied
        sinks = [self.nodes[row.name] for row in tables["sinks"]]
        treatments = [self.nodes[row.name] for row in tables["treatments"]]
        sources = [(row, self.nodes[row.name].flow) for row in tables["sources"]]
        implied["overall"] = sum(flow for _, flow in sources) == sum(node.flow for node in sinks)
        for c in self.net.components:
            fed = sum(row.concentration.get(c, 0.0) * flow for row, flow in sources)
            taken_up = GRAMS_PER_KG * sum(row.load.get(c, 0.0) for row in tables["processes"])
            removed = sum(node.inlet[c] - node.outlet[c] for node in treatments)
            implied["overall", c] = fed + taken_up == removed + sum(n.inlet[c] for n in sinks)
