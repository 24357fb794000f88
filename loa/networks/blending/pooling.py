"""Pooling problems, in the four formulations of Gounaris, Misener and Floudas (2009)."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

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
    Choice,
    Conflict,
    ConnectionRow,
    Names,
    Network,
    NodeRow,
    Number,
    Schema,
    Settings,
    Switch,
    Text,
    crossed,
)
from loa.networks.tables.validation import network_from_values


class PoolingSettings(Settings):
    qualities: Names = Field(description="their names, separated by commas")
    formulation: Annotated[Literal["p", "q", "simplified_q", "pq"], Choice] = Field(
        "pq", description="p, q, simplified_q or pq; the optimum is the same"
    )
    flow_unit: Text = Field("", description="the unit of the flows, such as t/d")


class Source(NodeRow):
    cost: Number = Field(0.0, description="per unit of flow")
    quality: dict[str, Number] = Field({}, description="its value of each quality")

    def analysis(self, network: Network) -> dict[str, float]:
        """What a stream table shows of it."""
        return {k: self.quality[k] for k in network.settings.qualities}


class Pool(NodeRow):
    optional: Switch = Field(False, description="true if the pool need not be built")
    fixed_cost: Amount = Field(0.0, description="paid if the pool is built")


class Product(NodeRow):
    price: Number = Field(0.0, description="per unit of flow")
    min_quality: dict[str, Number] = Field({}, description="empty for no limit")
    max_quality: dict[str, Number] = Field({}, description="empty for no limit")

    def conflicts(self) -> Iterator[Conflict]:
        yield from super().conflicts()
        yield from crossed(self, "min_quality", "max_quality")


class Arc(ConnectionRow):
    cost: Number = Field(0.0, description="per unit of flow")


POOLING = Schema(
    kind="pooling",
    settings=PoolingSettings,
    tables={"sources": Source, "pools": Pool, "products": Product, "connections": Arc},
    required=("sources", "products", "connections"),
    links=frozenset([("sources", "pools"), ("pools", "products"), ("sources", "products")]),
    keys="qualities",
    units={
        **dict.fromkeys(FLOWS, "{flow_unit}"),
        **dict.fromkeys(("quality", "min_quality", "max_quality"), "{quality}"),
        **dict.fromkeys(("cost", "price"), "$/{amount}"),
        "fixed_cost": "$/{period}",
    },
    complete={"sources": "quality"},
)


def pooling_network(
    *,
    qualities: Sequence[str],
    sources: Table,
    products: Table,
    connections: Table,
    pools: Table = (),
    **settings: Any,
) -> pyo.ConcreteModel:
    """Build the GDP of a pooling problem. A table is a list of dicts, or a pandas DataFrame.

    The columns and settings are those of a network file: see docs/networks/pooling.md.
    """
    values = {
        "qualities": qualities,
        "sources": sources,
        "pools": pools,
        "products": products,
        "connections": connections,
    }
    network = network_from_values(POOLING, values | settings, "pooling_network()")
    return build_model(network, PoolingAssembly)


class PoolingAssembly(Assembly):
    application = BlendingApplication

    def __init__(self, network: Network) -> None:
        settings = network.settings
        net = Superstructure(name=settings.title or "pooling", flow_unit=settings.flow_unit)
        super().__init__(network, net)
        links = list_connections(network, by_default=None)
        self.capacity = capacity = node_capacities(network, links)
        self.advise_on(capacity)
        for table, index, row in network.nodes():
            self.add(self._node(table, row), table, index)

        self.feeds: dict[str, dict[str, Any]] = {name: {} for name in self.nodes}
        self.draws: dict[str, dict[str, Any]] = {name: {} for name in self.nodes}
        for (a, b), connection in links.items():
            arc, most = connection.row, min(connection.max_flow, capacity[a], capacity[b])
            if most < arc.min_flow:
                continue
            stream = self.connect((a, b), connection, most, optional=arc.fixed_cost > 0)
            self.feeds[b][a] = self.draws[a][b] = stream.flow
            if arc.fixed_cost:
                stream.cost(arc.fixed_cost, "fixed charge")
            if arc.cost:
                net.cost(arc.cost * stream.flow, "transport", stream.name)

        # The flow of each quality (flow times value) on each arc into a product.
        self.quality = {row.name: row.quality for row in network.tables["sources"]}
        self.carried: dict[tuple[str, str], dict[str, Any]] = {
            (a, b): {k: value * flow for k, value in self.quality[a].items()}
            for a in self.quality
            for b, flow in self.draws[a].items()
        }
        family = "quality" if settings.formulation == "p" else "share"
        net.model.add_component(family, pyo.Var(pyo.Any, dense=False))
        for row in network.tables["pools"]:
            self._pool(row.name)
        for index, row in enumerate(network.tables["products"]):
            self._specify(index, row.name)

    def _node(self, table: str, row: Any) -> Any:
        limits = {"min_flow": row.min_flow, "max_flow": self.capacity[row.name]}
        if table == "pools":
            return self.net.unit(
                row.name, kind="pool", optional=row.optional, fixed_cost=row.fixed_cost, **limits
            )
        if table == "sources":
            node = self.net.source(row.name, **limits)
            node.cost(row.cost * node.flow, "raw material")
        else:
            node = self.net.sink(row.name, kind="product", **limits)
            node.cost(-row.price * node.flow, "sales")
        return node

    def _pool(self, pool: str) -> None:
        formulation, model = self.network.settings.formulation, self.net.model
        if formulation == "p" or not self.feeds[pool]:
            model.balance["outflow", pool] = self.nodes[pool].flow == sum(self.draws[pool].values())
        if not self.feeds[pool]:
            for product in self.draws[pool]:
                self.carried[pool, product] = dict.fromkeys(self.network.settings.qualities, 0.0)
        elif formulation == "p":
            self._blend_by_quality(pool)
        else:
            self._blend_by_share(pool, formulation)
        node = self.nodes[pool]
        for k in self.network.settings.qualities:
            amount = sum(self.carried[source, pool][k] for source in self.feeds[pool])
            self.limit(node, Specification(place=pool, quantity=k, amount=amount, flow=node.flow))

    def _blend_by_quality(self, pool: str) -> None:
        """Haverly's form: each quality of the pool is a variable."""
        model, feeds, draws = self.net.model, self.feeds[pool], self.draws[pool]
        for product in draws:
            self.carried[pool, product] = {}
        for k in self.network.settings.qualities:
            values = [self.quality[source][k] for source in feeds]
            quality = model.quality[pool, k]
            quality.bounds = (min(values), max(values))
            for product, flow in draws.items():
                self.carried[pool, product][k] = quality * flow
            if draws and any(values):
                model.balance["quality", pool, k] = sum(
                    self.carried[source, pool][k] for source in feeds
                ) == sum(self.carried[pool, product][k] for product in draws)

    def _blend_by_share(self, pool: str, formulation: str) -> None:
        """Ben-Tal's form: each source's share of the pool is a variable."""
        model, feeds, draws = self.net.model, self.feeds[pool], self.draws[pool]
        *others, last = feeds
        shares = {}
        for source in others if formulation == "simplified_q" else feeds:
            shares[source] = model.share[source, pool]
            shares[source].bounds = (0, 1)
        # The flow from each source through this pool to each product.
        path = {(i, j): share * flow for i, share in shares.items() for j, flow in draws.items()}
        if formulation == "simplified_q":
            path |= {(last, j): y - sum(path[i, j] for i in others) for j, y in draws.items()}
            if len(others) > 1:
                model.balance["shares", pool] = sum(shares.values()) <= 1
        else:
            model.balance["shares", pool] = sum(shares.values()) == 1

        for source, flow in feeds.items():
            model.balance["share", source, pool] = flow == sum(path[source, j] for j in draws)
        is_limited = math.isfinite(self.capacity[pool])
        if draws and is_limited:
            model.balance["capacity", pool] = sum(draws.values()) <= self.capacity[pool]
        for product in draws:
            self.carried[pool, product] = {
                k: sum(self.quality[i][k] * path[i, product] for i in feeds)
                for k in self.network.settings.qualities
            }
        if formulation == "pq":
            for product, flow in draws.items():
                model.implied["paths", pool, product] = sum(path[i, product] for i in feeds) == flow
            for source, flow in feeds.items() if is_limited else ():
                model.implied["room", source, pool] = flow <= self.capacity[pool] * shares[source]

    def _specify(self, index: int, product: str) -> None:
        node = self.nodes[product]
        for k in self.network.settings.qualities:
            values = [quality[k] for quality in self.quality.values()]
            spec = Specification(
                place=product,
                quantity=k,
                amount=sum(self.carried[origin, product][k] for origin in self.feeds[product]),
                flow=node.flow,
                lower=Cell("products", index, "min_quality", k),
                upper=Cell("products", index, "max_quality", k),
                reach=(min(values), max(values)),
            )
            self.limit(node, spec)
