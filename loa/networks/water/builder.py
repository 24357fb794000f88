"""Water networks, after van Sweeden (2016) and Bergamini, Aguirre and Grossmann (2005)."""

import math
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from loa.modeling.graph import OUTLET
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
from loa.networks.tables import cells
from loa.networks.tables.schema import Cell, Network
from loa.networks.tables.validation import network_from_values
from loa.networks.water.application import WaterApplication
from loa.networks.water.bounds import GRAMS_PER_KG, Plant, derive_bounds
from loa.networks.water.costs import fixed_charge, flow_costs
from loa.networks.water.extraction import write_extraction
from loa.networks.water.limiting import limiting_flows
from loa.networks.water.pinch import pinch_rows
from loa.networks.water.tables import REJECT, WATER, Equipment
from loa.networks.water.treatment import PERMEATE, list_options, list_rejects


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
    application = WaterApplication

    def __init__(self, network: Network) -> None:
        self.settings = settings = network.settings
        net = Superstructure(
            settings.contaminants, name=settings.title or "water", flow_unit="t/h", dilute=True
        )
        super().__init__(network, net, cost_unit="per year")
        self.options = list_options(network)
        self.rejects = rejects = list_rejects(network, self.options)
        links = list_connections(network, self._is_allowed, rejects)
        self.gains = {row.name: row.gain - row.loss for row in network.tables["processes"]}
        self.capacity = node_capacities(network, links, rejects, self.gains)
        plant = Plant(network, links, self.capacity, self.options, rejects)
        self.bounds = derive_bounds(plant)
        # A chord's ends are part of the data, so a given limit counts even if it is slack.
        self.rated = {
            row.name: self.capacity[row.name] if row.max_flow is None else row.max_flow
            for _, _, row in network.nodes()
        }
        self.rated_leaving = plant.most_leaving(self.rated)
        self.scale = {c: self._largest_concentration(c) for c in settings.contaminants}
        self._advise()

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
        if any(math.isinf(self.capacity[name]) for name in (*self.gains, *self.options)):
            self._without_limits(plant)
        if settings.objective == "freshwater":
            fresh = (row.name for row in network.tables["sources"] if row.fresh)
            self.objective = sum(self.nodes[name].flow for name in fresh)

    def _without_limits(self, plant: Plant) -> None:
        """What bounds the optimum when the estimators of products cannot."""
        self.limiting_flows = limiting_flows(plant)
        for c in self.net.components:
            for k, row in enumerate(pinch_rows(plant, self.bounds, self.nodes, self.outlets, c)):
                if not isinstance(row, bool):
                    self.net.model.implied["pinch", c, k] = row

    def _advise(self) -> None:
        self.advise_on(self.capacity)
        ranges = self.bounds.outlet.items()
        for c in self.net.components:
            if names := [f"'{name}'" for name, own in ranges if own and math.isinf(own[c][1])]:
                self.advice.append(
                    f"Nothing limits {c} in the outlet of {cells.listing(names)}. A max_outlet, or "
                    "a max_inlet and a min_flow, helps the proof."
                )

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
        return max(filter(math.isfinite, outlets + fixed + gains))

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

    def _unit(self, name: str, kind: str, outlet: str, **details: Any) -> Node:
        """A node that ends in a splitter, with the concentrations of that outlet."""
        return self.net.unit(
            name,
            kind=kind,
            split="composition" if self.settings.formulation == "total_flow" else "fraction",
            composition=self.bounds.outlet[outlet],
            **details,
        )

    def _process(self, row: Any) -> Node:
        node = self._unit(
            row.name, "process", row.name, gain=self.gains[row.name], **self._flow_limits(row)
        )
        for c in self.net.components:
            node.require(node.outlet[c] == node.inlet[c] + GRAMS_PER_KG * row.load.get(c, 0.0))
        return node

    def _treatment(self, row: Any) -> Node:
        options, has_reject = self.options[row.name], row.name in self.rejects.values()
        names = [name for name in options if name]
        details = {"optional": row.optional, "technologies": names, **self._flow_limits(row)}
        if has_reject:
            node = self.net.unit(row.name, kind="treatment", **details)
            treated = self._two_outlets(node)
        else:
            node = treated = self._unit(row.name, "treatment", row.name, **details)
        for name, equipment in options.items():
            part, kept = node.technology(name) if name else node, equipment.recovery / 100
            # With no flow these rows hold anyway, and outside a disjunct they are tighter.
            holder = part if len(options) > 1 else self.net
            if has_reject:
                holder.require(treated.flow == kept * node.flow)
            for c in self.net.components:
                if c in equipment.partition:
                    flows = self.bounds.min_flow[row.name], self.capacity[row.name]
                    richest = self._richest(c)
                    write_extraction(self.net, node, treated, name, options, c, flows, richest)
                elif c in equipment.outlet:
                    holder.require(treated.outlet[c] == equipment.outlet[c] * treated.flow)
                else:
                    passed = 1 - equipment.removal.get(c, 0.0) / 100
                    holder.require(treated.outlet[c] == kept * passed * node.inlet[c])
            self._treatment_costs(row, node, part, equipment)
        return node

    def _richest(self, c: str) -> float:
        return max(ranges[c][1] for ranges in self.bounds.outlet.values() if ranges)

    def _two_outlets(self, unit: Node) -> Node:
        """Returns the permeate. The reject takes all that the permeate does not."""
        reject = f"{unit.name} {REJECT}"
        for outlet, name in ((unit.name, f"{unit.name} {PERMEATE}"), (reject, reject)):
            node = self.outlets[outlet] = self._unit(name, OUTLET, outlet)
            self.net.connect(unit, node)
            self.net.require(*(node.outlet[c] == node.inlet[c] for c in self.net.components))
        self.net.require(*(unit.outlet[c] == unit.inlet[c] for c in self.net.components))
        return self.outlets[unit.name]

    def _treatment_costs(self, row: Any, node: Node, part: Part, equipment: Equipment) -> None:
        settings = self.settings
        if charge := fixed_charge(settings, equipment):
            part.cost(charge, "investment")
        vanishes = settings.cost_curve == "concave" and not settings.cost_shift
        span = (row.min_flow, self.rated[row.name])
        for item, amount in flow_costs(self.network, equipment, node, *span):
            if len(self.options[row.name]) == 1 and vanishes:
                self.net.cost(amount, item, row.name)
            else:
                part.cost(amount, item)

    def _limit_concentrations(self, node: Node, table: str, index: int) -> None:
        streams = {"inlet": (node.inlet, node.flow)} if table != "sources" else {}
        if table in ("processes", "treatments"):
            treated = self.outlets.get(node.name, node)
            streams["outlet"] = treated.outlet, treated.flow + self.gains.get(node.name, 0)
        if node.name in self.outlets:
            reject = self.outlets[f"{node.name} {REJECT}"]
            streams[REJECT] = reject.outlet, reject.flow
        for side, (amounts, flow) in streams.items():
            for c in self.net.components:
                spec = Specification(
                    place=node.name,
                    side=side,
                    quantity=c,
                    unit="ppm",
                    amount=amounts[c],
                    flow=flow,
                    upper=None if side == REJECT else Cell(table, index, f"max_{side}", c),
                    reach=(0.0, REACH * self.scale[c]),
                )
                self.limit(node, spec)

    def _pipe(self, link: Link, connection: Connection) -> None:
        row, most = connection.row, self.bounds.link_flow[link]
        rated = min(connection.max_flow, self.rated_leaving[link[0]], self.rated[link[1]])
        if most == 0 or most < row.min_flow:
            return
        charge = fixed_charge(self.settings, row) + row.yearly_cost
        stream = self.connect(link, connection, most, optional=charge > 0)
        if charge:
            stream.cost(charge, "pipe charge")
        for item, amount in flow_costs(self.network, row, stream, 0.0, rated):
            self.net.cost(amount, f"pipe {item}", stream.name)

    def _overall_balance(self) -> None:
        """Equations A-24 and A-25 of van Sweeden: what enters the plant is removed or leaves it."""
        tables, implied = self.network.tables, self.net.model.implied
        sinks = [self.nodes[row.name] for row in tables["sinks"]]
        treatments = [self.nodes[row.name] for row in tables["treatments"]]
        sources = [(row, self.nodes[row.name].flow) for row in tables["sources"]]
        entering = sum(flow for _, flow in sources) + sum(self.gains.values())
        implied["overall"] = entering == sum(node.flow for node in sinks)
        for c in self.net.components:
            fed = sum(row.concentration.get(c, 0.0) * flow for row, flow in sources)
            taken_up = GRAMS_PER_KG * sum(row.load.get(c, 0.0) for row in tables["processes"])
            removed = sum(node.inlet[c] - node.outlet[c] for node in treatments)
            implied["overall", c] = fed + taken_up == removed + sum(n.inlet[c] for n in sinks)
