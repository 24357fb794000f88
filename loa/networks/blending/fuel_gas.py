"""Fuel-gas networks: equations 3.1 to 3.11 of Wicaksono (2007).

Sources feed mixers, and each sink draws on one mixer at most. A gas's composition matters only
through its heating value (3.8), so the component balances (3.3, 3.4) are summed into one
balance of energy. That is exact, and leaves two products for each pipe.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pyomo.environ as pyo
from pydantic import Field

from loa.modeling.superstructure import Superstructure
from loa.networks.assembly import Assembly, Table, build_model, list_connections, node_capacities
from loa.networks.blending.application import BlendingApplication
from loa.networks.specification import Specification
from loa.networks.tables.schema import (
    FLOWS,
    Amount,
    Cell,
    Conflict,
    ConnectionRow,
    NamedRow,
    Network,
    NodeRow,
    Number,
    Percent,
    Schema,
    Settings,
    Switch,
    Text,
    crossed,
    refuse,
)
from loa.networks.tables.validation import network_from_values
from loa.networks.units.grammar import UnitError, parse, ratio

_ROUNDING = 0.5  # percent by which an analysis may miss 100
_FUELS = (0.1, 1000)  # MJ/Nm3 or MJ/kg: far around the heating values of all fuel gases


class FuelGasSettings(Settings):
    flow_unit: Text = Field("", description="the unit of the flows, such as kNm3/h")
    energy_unit: Text = Field("", description="the unit of flow times heating value")


class Component(NamedRow):
    heating_value: Amount = Field(description="the lower heating value, per unit of flow")


class Source(NodeRow):
    composition: dict[str, Percent] = Field({}, description="percent; empty for 0")
    wobbe: Amount = Field(description="its Wobbe index")
    cost: Number = Field(0.0, description="per unit of flow")

    def analysis(self, network: Network) -> dict[str, float]:
        """What a stream table shows of it."""
        names = (component.name for component in network.tables["components"])
        return {"Wobbe index": self.wobbe} | {
            f"{c} (%)": self.composition.get(c, 0.0) for c in names
        }

    def conflicts(self) -> Iterator[Conflict]:
        yield from super().conflicts()
        if abs((total := sum(self.composition.values())) - 100) > _ROUNDING:
            yield "composition", f"it sums to {total:g}. Give percentages that sum to 100."


class Sink(NodeRow):
    demand: Amount | None = Field(None, description="the least energy: flow times heating value")
    min_wobbe: Amount | None = Field(None, description="empty for no limit")
    max_wobbe: Amount | None = Field(None, description="empty for no limit")
    cost: Number = Field(0.0, description="per unit of flow")
    flare: Switch = Field(False, description="true marks a flare in reports")

    def conflicts(self) -> Iterator[Conflict]:
        yield from super().conflicts()
        yield from crossed(self, "min_wobbe", "max_wobbe")


class Pipe(ConnectionRow):
    cost: Number = Field(0.0, description="per unit of flow")


FUEL_GAS = Schema(
    kind="fuel-gas",
    settings=FuelGasSettings,
    tables={
        "components": Component,
        "sources": Source,
        "mixers": NodeRow,
        "sinks": Sink,
        "connections": Pipe,
    },
    required=("components", "sources", "mixers", "sinks"),
    links=frozenset([("sources", "mixers"), ("mixers", "sinks")]),
    keys="components",
    units={
        **dict.fromkeys(FLOWS, "{flow_unit}"),
        **dict.fromkeys(("wobbe", "min_wobbe", "max_wobbe"), "{wobbe}"),
        "demand": "{energy_unit}",
        "heating_value": "{heating_value}",
        "composition": "%",
        "cost": "$/{amount}",
        "fixed_cost": "$/{period}",
    },
)


def fuel_gas_network(
    *,
    components: Table,
    sources: Table,
    mixers: Table,
    sinks: Table,
    connections: Table = (),
    **settings: Any,
) -> pyo.ConcreteModel:
    """Build the GDP of a fuel-gas network. A table is a list of dicts, or a pandas DataFrame.

    The columns and settings are those of a network file: see docs/networks/fuel-gas.md.
    """
    values = {
        "components": components,
        "sources": sources,
        "mixers": mixers,
        "sinks": sinks,
        "connections": connections,
    }
    network = network_from_values(FUEL_GAS, values | settings, "fuel_gas_network()")
    return build_model(network, FuelGasAssembly)


def _check_heating_values(network: Network) -> None:
    """People type them in MJ/Nm3, whatever the units of flow and energy make of them."""
    energy, flow = parse(network.settings.energy_unit), parse(network.settings.flow_unit)
    unit, values = energy / flow, [row.heating_value for row in network.tables["components"]]
    if not (energy.is_listed and flow.is_listed):
        return
    # The usual pair gives MJ/Nm3, and need not wait for Pint to load.
    is_usual = unit == parse("GJ/kNm3")
    for usual in ("MJ/Nm3",) if is_usual else ("MJ/Nm3", "MJ/kg"):
        with suppress(UnitError):
            size = max(values) * (1 if is_usual else ratio(unit, parse(usual), hours=8760))
            if size and not _FUELS[0] <= size <= _FUELS[1]:
                place = network.place(
                    Cell("components", values.index(max(values)), "heating_value")
                )
                fault = f"in {unit.text} it is {size:.4g} {usual}, which no fuel gas has."
                refuse(network.origin, [f"{place}: {fault} Give its unit in the header."])


class FuelGasAssembly(Assembly):
    application = BlendingApplication

    def __init__(self, network: Network) -> None:
        settings = network.settings
        _check_heating_values(network)
        net = Superstructure(
            ["wobbe", "energy"],
            name=settings.title or "fuel gas",
            flow_unit=settings.flow_unit,
            dilute=True,
        )
        super().__init__(network, net)
        links = list_connections(network, by_default=lambda *_: True)
        capacity = node_capacities(network, links)
        self.advise_on(capacity)
        for table, index, row in network.nodes():
            self.add(self._node(table, row, capacity[row.name]), table, index)

        sinks = {row.name for row in network.tables["sinks"]}
        feeds: dict[str, list[Any]] = {name: [] for name in self.nodes}
        for (a, b), connection in links.items():
            pipe, most = connection.row, min(connection.max_flow, capacity[a], capacity[b])
            if most < pipe.min_flow:
                continue
            optional = b in sinks or pipe.fixed_cost > 0
            stream = self.connect((a, b), connection, most, optional)
            feeds[b].append(stream)
            if pipe.fixed_cost:
                stream.cost(pipe.fixed_cost, "pipe charge")
            if pipe.cost:
                net.cost(pipe.cost * stream.flow, "pipe operation", stream.name)
        for index, row in enumerate(network.tables["sinks"]):
            self._specify(index, row, feeds[row.name])
        for row in network.tables["mixers"]:
            self._analyse(row.name, feeds[row.name])

    def _node(self, table: str, row: Any, capacity: float) -> Any:
        limits: dict[str, Any] = {"min_flow": row.min_flow, "max_flow": capacity}
        if table == "mixers":
            return self.net.mixer(row.name, **limits)
        if table == "sources":
            heating = {c.name: c.heating_value for c in self.network.tables["components"]}
            energy = sum(heating[c] * percent / 100 for c, percent in row.composition.items())
            node = self.net.source(row.name, {"wobbe": row.wobbe, "energy": energy}, **limits)
            item = "fuel"
        else:
            node = self.net.sink(row.name, kind="flare" if row.flare else "sink", **limits)
            item = "flaring" if row.flare else "use"
        if row.cost:
            node.cost(row.cost * node.flow, item)
        return node

    def _specify(self, index: int, row: Any, supplies: list[Any]) -> None:
        node = self.nodes[row.name]
        indices = [source.wobbe for source in self.network.tables["sources"]]
        wobbe = Specification(
            place=row.name,
            quantity="Wobbe index",
            amount=node.inlet["wobbe"],
            flow=node.flow,
            lower=Cell("sinks", index, "min_wobbe"),
            upper=Cell("sinks", index, "max_wobbe"),
            reach=(min(indices), max(indices)),
        )
        energy = Specification(
            place=row.name,
            quantity="energy",
            unit=self.network.settings.energy_unit,
            amount=node.inlet["energy"],
            lower=Cell("sinks", index, "demand"),
        )
        self.limit(node, wobbe)
        self.limit(node, energy)
        if len(supplies) > 1:
            self.net.require(pyo.atmost(1, *(stream.built for stream in supplies)))
        for stream in supplies:
            # The one pipe that is built meets the sink's limits alone, which tightens relaxations.
            if row.min_wobbe is not None:
                self.net.require(stream["wobbe"] >= row.min_wobbe * stream.flow)
            if row.max_wobbe is not None:
                self.net.require(stream["wobbe"] <= row.max_wobbe * stream.flow)
            if row.demand:
                stream.require(stream["energy"] >= row.demand)

    def _analyse(self, mixer: str, feeds: list[Any]) -> None:
        """A mixer's composition (3.3) follows from its feeds, so reports need no variable."""
        node = self.nodes[mixer]
        analyses = {row.name: row.composition for row in self.network.tables["sources"]}
        for c in (row.name for row in self.network.tables["components"]):
            amount = sum(analyses[feed.origin.name].get(c, 0.0) * feed.flow for feed in feeds)
            self.limit(
                node,
                Specification(place=mixer, quantity=c, unit="%", amount=amount, flow=node.flow),
            )
