"""The graph that a built model keeps, and the design that a point gives it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from loa.record import Record

OUTLET = "outlet"  # a node of this kind is only a unit's nozzle, so no pipe leads to it


@dataclass(frozen=True)
class CostTerm:
    item: str
    place: str
    amount: Any
    when: tuple[Any, ...] = ()  # paid if one of these disjuncts holds, or always if none


@dataclass(frozen=True)
class GraphNode:
    name: str
    kind: str
    flow: Any
    when: tuple[Any, ...]
    technologies: Mapping[str, tuple[Any, ...]]


@dataclass(frozen=True)
class GraphConnection:
    origin: str
    destination: str
    flow: Any
    when: tuple[Any, ...]
    components: tuple[Any, ...]  # the flow of each


@dataclass(frozen=True)
class Graph:
    """The model keeps this as `model.superstructure`, and `model.clone()` copies it along."""

    nodes: tuple[GraphNode, ...]
    connections: tuple[GraphConnection, ...]
    costs: tuple[CostTerm, ...]
    flow_unit: str
    components: tuple[str, ...]
    derived: tuple[tuple[Any, float], ...]  # variables, with upper bounds that follow from others

    @property
    def pipes(self) -> list[GraphConnection]:
        nozzles = self.nozzles
        return [link for link in self.connections if link.destination not in nozzles]

    @property
    def nozzles(self) -> dict[str, str]:
        """The unit of each node that is only its outlet."""
        outlets = {node.name for node in self.nodes if node.kind == OUTLET}
        return {c.destination: c.origin for c in self.connections if c.destination in outlets}

    @property
    def flow_names(self) -> dict[str, str]:
        """The node or stream of each variable that is a total flow."""
        names = {c.flow.name: f"{c.origin} -> {c.destination}" for c in self.connections}
        return names | {node.flow.name: node.name for node in self.nodes}


def graph_of(model: Any) -> Graph | None:
    graph = getattr(model, "superstructure", None)
    return graph if isinstance(graph, Graph) else None


@dataclass(frozen=True)
class NodeState:
    name: str
    kind: str  # "source", "sink", "mixer", "splitter", "unit", or a builder's own word
    optional: bool
    chosen: bool
    technology: str | None
    flow: float


@dataclass(frozen=True)
class ConnectionState:
    origin: str
    destination: str
    optional: bool
    chosen: bool
    flow: float  # exactly 0.0 where the point holds only rounding noise


@dataclass(frozen=True)
class Flowsheet:
    """Every node and connection of a superstructure, used or not, at one point."""

    nodes: tuple[NodeState, ...]
    connections: tuple[ConnectionState, ...]
    flow_unit: str
    noise: float  # a flow up to this is none


class Point:
    """Reads a result's point, or the one that a model holds, and changes neither."""

    def __init__(self, solved: Any) -> None:
        self._result = solved if isinstance(solved, Record) else None
        self._structure = frozenset(solved.structure) if self._result else frozenset()
        self.model = solved.model if self._result else solved

    def value(self, expression: Any) -> float:
        from loa.reading.expressions.walk import evaluate, held_value

        def leaf(node: Any) -> Any:
            is_variable = hasattr(node, "is_variable_type") and node.is_variable_type()
            return self._variable(node) if is_variable else held_value(node)

        if not hasattr(expression, "is_variable_type"):
            return float(expression)
        return float(evaluate(expression, leaf))

    def holds(self, when: tuple[Any, ...]) -> bool:
        if self._result:
            return not when or any(disjunct.name in self._structure for disjunct in when)
        return not when or any(self._variable(d.binary_indicator_var) > 0.5 for d in when)

    def _variable(self, variable: Any) -> float:
        if variable.is_logical_type() and variable.get_associated_binary() is not None:
            variable = variable if variable.fixed else variable.get_associated_binary()
        number = variable.value
        if self._result:
            number = self._result.values.get(variable.name, number if variable.fixed else None)
        number = float(number or 0.0)
        # A flow of -1e-12 would make its concave cost a complex number.
        return max(number, 0.0) if getattr(variable, "lb", None) == 0 else number


def flowsheet(solved: Any) -> Flowsheet | None:
    """The design in a `Result` or a solved model. None if no `Superstructure` built the model."""
    point = Point(solved)
    if (graph := graph_of(point.model)) is None:
        return None
    # The threshold is tiny, since a trickle of a strong stream can set a clean one's quality.
    noise = 1e-10 * max((point.value(node.flow) for node in graph.nodes), default=0.0)

    def flow(variable: Any) -> float:
        number = point.value(variable)
        return number if number > noise else 0.0

    def technology(node: GraphNode) -> str | None:
        return next((name for name, when in node.technologies.items() if point.holds(when)), None)

    return Flowsheet(
        tuple(
            NodeState(
                n.name, n.kind, bool(n.when), point.holds(n.when), technology(n), flow(n.flow)
            )
            for n in graph.nodes
        ),
        tuple(
            ConnectionState(
                c.origin, c.destination, bool(c.when), point.holds(c.when), flow(c.flow)
            )
            for c in graph.connections
        ),
        graph.flow_unit,
        noise,
    )
