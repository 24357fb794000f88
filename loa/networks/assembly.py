"""What the water, pooling and fuel-gas builders share: connections, limits and the last step."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from loa.application import Application
from loa.modeling.capacities import derive_capacities
from loa.modeling.parts import Node, Part, Stream
from loa.modeling.superstructure import Superstructure
from loa.networks.built import BuiltNetwork
from loa.networks.specification import Specification
from loa.networks.tables import cells
from loa.networks.tables.schema import ANY, MAX_CONNECTIONS, Cell, Network, refuse

Link = tuple[str, str]
Table = Iterable[Mapping[str, Any]]
REACH = 10  # a diagnosis tries limits up to this many times the largest value in the tables


@dataclass(frozen=True)
class Connection:
    """What the rows of the connections table say about one link."""

    row: Any
    set_by: dict[str, int]  # the row that each column's value came from

    @property
    def max_flow(self) -> float:
        return limit(self.row.max_flow)


def limit(value: float | None) -> float:
    return math.inf if value is None else value


def list_connections(
    network: Network,
    by_default: Callable[[str, str, bool], bool] | None,
    side_outlets: Mapping[str, str] | None = None,
) -> dict[Link, Connection]:
    """The links that may exist. Where several rows apply, the more specific one wins.

    `by_default(origin's table, destination's table, is a loop)` says whether a link exists that
    no row names in full. Without it, the links that exist are those that some row matches.
    `side_outlets` names the second outlets that units have, each with its unit.
    """
    owners = side_outlets or {}
    rows = network.tables["connections"]
    position = {(row.origin, row.destination): index for index, row in enumerate(rows)}
    pairs = [
        (start, end)
        for start in network.schema.node_tables
        for end in network.schema.node_tables
        if (start, end) in network.schema.links
    ]
    count = sum(len(network.tables[start]) * len(network.tables[end]) for start, end in pairs)
    if count > MAX_CONNECTIONS:
        fault = f"its nodes allow {count:,} connections; the limit is {MAX_CONNECTIONS:,}."
        refuse(network.origin, [f"{network.origin}: {fault} Merge streams that are alike."])

    row_type = network.schema.tables["connections"]
    merged: dict[tuple[int, ...], Connection] = {}
    found, faults = {}, []
    for start, end in pairs:
        for a, b in _name_pairs(network, start, end, owners):
            patterns = ((ANY, ANY), (a, ANY), (ANY, b), (a, b))
            matches = tuple(position[pattern] for pattern in patterns if pattern in position)
            if matches not in merged:
                set_by = {column: i for i in matches for column in rows[i].model_fields_set}
                values: Any = {column: getattr(rows[i], column) for column, i in set_by.items()}
                merged[matches] = Connection(row_type.model_construct(**values), set_by)
            connection = merged[matches]
            if (a, b) in position:
                allowed = rows[position[a, b]].allowed
            elif by_default:
                allowed = connection.row.allowed and by_default(start, end, owners.get(a, a) == b)
            else:
                allowed = connection.row.allowed and bool(matches)
            if allowed:
                found[a, b] = connection
                for column, message in connection.row.conflicts():
                    cell = Cell("connections", connection.set_by[column], column)
                    faults.append(f"{network.place(cell)}: for {a} -> {b}, {message}")
    refuse(network.origin, faults)
    return found


def _name_pairs(
    network: Network, start: str, end: str, owners: Mapping[str, str]
) -> Iterator[Link]:
    origins = [row.name for row in network.tables[start]]
    origins += [side for side, owner in owners.items() if owner in origins]
    return ((a, b.name) for a in origins for b in network.tables[end])


def node_capacities(
    network: Network,
    links: Mapping[Link, Connection],
    side_outlets: Mapping[str, str] | None = None,
    gains: Mapping[str, float] | None = None,
) -> dict[str, float]:
    """The greatest flow into each node, which is infinite where nothing limits it."""
    first, *_, last = network.schema.node_tables
    carried: dict[Link, float] = defaultdict(float)
    for (a, b), connection in links.items():
        carried[(side_outlets or {}).get(a, a), b] += connection.max_flow
    capacity = derive_capacities(
        {row.name: limit(row.max_flow) for _, _, row in network.nodes()},
        carried,
        sources={row.name for row in network.tables[first]},
        sinks={row.name for row in network.tables[last]},
        gains=gains,
    )
    return {row.name: max(capacity[row.name], row.min_flow) for _, _, row in network.nodes()}


class Assembly:
    """A superstructure under construction from a network's tables."""

    application: ClassVar[type[Application]]  # each kind of network names its own

    def __init__(self, network: Network, net: Superstructure, cost_unit: str = "") -> None:
        self.network, self.net, self.cost_unit = network, net, cost_unit
        net.model.lower_limit = pyo.Constraint(pyo.Any)
        net.model.upper_limit = pyo.Constraint(pyo.Any)
        self.nodes: dict[str, Node] = {}
        self.outlets: dict[str, Node] = {}  # where a unit's pipes start, if not at itself
        self.specs: list[tuple[Part, Specification]] = []
        self.flow_specs: list[tuple[Part, Specification]] = []
        self.objective: Any = None
        self.limiting_flows: dict[str, float] = {}
        self.advice: list[str] = []  # names the limits that would help a proof
        rows = (row for _, _, row in network.nodes())
        self._largest_flow = max(row.max_flow or row.min_flow for row in rows) or 1.0

    def add(self, node: Node, table: str, index: int) -> Node:
        self.nodes[node.name] = node
        lower, upper = Cell(table, index, "min_flow"), Cell(table, index, "max_flow")
        self._watch_flow(node, lower, upper)
        return node

    def advise_on(self, capacity: Mapping[str, float]) -> None:
        """Name the nodes whose flow has no limit."""
        names = [row.name for _, _, row in self.network.nodes() if math.isinf(capacity[row.name])]
        if names:
            listed = cells.listing([f"'{name}'" for name in names])
            self.advice.append(f"Nothing limits the flow of {listed}. A max_flow helps the proof.")

    def connect(self, link: Link, connection: Connection, most: float, optional: bool) -> Stream:
        """A stream that is built by choice if it has a least flow, or if `optional` says so."""
        least = connection.row.min_flow
        stream = self.net.connect(
            self.outlets.get(link[0]) or self.nodes[link[0]],
            self.nodes[link[1]],
            optional=optional or least > 0,
            min_flow=least,
            max_flow=most,
        )
        lower, upper = (
            Cell("connections", connection.set_by[column], column)
            if column in connection.set_by
            else None
            for column in ("min_flow", "max_flow")
        )
        if lower or upper:
            self._watch_flow(stream, lower, upper)
        return stream

    def _watch_flow(self, part: Node | Stream, lower: Cell | None, upper: Cell | None) -> None:
        # Units and pipes keep some least flow, since their bounds and choices rest on it.
        is_terminal = isinstance(part, Node) and part.kind not in ("process", "treatment")
        least = 0.0 if is_terminal or not lower else (self.network[lower] or 0.0) / REACH
        spec = Specification(
            place=part.name,
            quantity="flow",
            unit=self.net.flow_unit,
            amount=part.flow,
            lower=lower,
            upper=upper,
            reach=(least, REACH * self._largest_flow),
        )
        self.flow_specs.append((part, spec))

    def limit(self, node: Node, spec: Specification) -> None:
        """Hold a quantity within its limits, and keep it for the report."""
        self.specs.append((node, spec))
        per = 1 if spec.flow is None else spec.flow
        key = (spec.place, f"{spec.side} {spec.quantity}".strip())
        if spec.lower and (least := self.network[spec.lower]) is not None:
            self.net.model.lower_limit[key] = spec.amount >= least * per
        if spec.upper and (most := self.network[spec.upper]) is not None:
            self.net.model.upper_limit[key] = spec.amount <= most * per


def build_model(network: Network, assemble: Callable[[Network], Assembly]) -> Any:
    with PauseGC():  # collections would rescan the growing model, and find no garbage in it
        assembly = assemble(network)
        model = assembly.net.build(assembly.objective)
    specs = [spec for _, spec in assembly.specs]
    model.network = BuiltNetwork(
        network, assemble, specs, assembly.cost_unit, assembly.advice, assembly.limiting_flows
    )
    model.loa_application = assembly.application()
    return model
