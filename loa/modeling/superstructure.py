"""State a process network in its own terms, and get a plain Pyomo GDP."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from loa.errors import LoaError
from loa.modeling import balances
from loa.modeling.application import SuperstructureApplication
from loa.modeling.graph import CostTerm, Graph, GraphConnection, GraphNode
from loa.modeling.parts import Node, Stream, add_relations

Split = Literal["fraction", "composition"]


class Superstructure:
    """Every unit and stream that a design may use.

    The `components` make up a stream's flow. With `dilute=True` they are only carried by it, as
    contaminants are by water: a composition is then a concentration, and every unit passes its
    total flow on. `model` is the Pyomo model under construction; add your own variables to it.
    """

    def __init__(
        self,
        components: Sequence[str] = (),
        *,
        name: str = "superstructure",
        flow_unit: str = "",
        dilute: bool = False,
    ) -> None:
        self.components = _distinct_names(components, "The components")
        self.flow_unit, self.dilute = flow_unit, dilute
        self.model = _empty_model(name)
        self._nodes: dict[str, Node] = {}
        self._streams: dict[tuple[str, str], Stream] = {}
        self._costs: list[CostTerm] = []
        self._finished = False

    def source(
        self,
        name: str,
        composition: Mapping[str, float] | None = None,
        *,
        min_flow: float = 0.0,
        max_flow: float | None = None,
    ) -> Node:
        """A feed of known composition. A component that is left out is absent."""
        shares = dict.fromkeys(self.components, 0.0) | dict(composition or {})
        ranges = self._checked_ranges(name, {c: (share, share) for c, share in shares.items()})
        total = sum(shares.values())
        if self.components and not self.dilute and not math.isclose(total, 1.0, rel_tol=1e-9):
            raise LoaError(f"The composition of '{name}' sums to {total:g}. Make it sum to 1.")
        node = self._add(name, "source", "source", min_flow, max_flow)
        node._ranges = ranges
        return node

    def sink(
        self, name: str, *, min_flow: float = 0.0, max_flow: float | None = None, kind: str = "sink"
    ) -> Node:
        """A product or a waste. `kind` is the word that reports use for it."""
        return self._add(name, "sink", kind, min_flow, max_flow)

    def mixer(
        self,
        name: str,
        *,
        split: Split = "composition",
        min_flow: float = 0.0,
        max_flow: float | None = None,
    ) -> Node:
        """Mixes its inlets. If it has several outlets, they share one composition."""
        return self._add(name, "junction", "mixer", min_flow, max_flow, split)

    def splitter(
        self,
        name: str,
        *,
        split: Split = "fraction",
        min_flow: float = 0.0,
        max_flow: float | None = None,
    ) -> Node:
        """Divides what enters it among its outlets, which share one composition.

        `split` picks the products that say so: split fractions times component flows, or
        total flows times compositions.
        """
        return self._add(name, "junction", "splitter", min_flow, max_flow, split)

    def unit(
        self,
        name: str,
        *,
        optional: bool = False,
        fixed_cost: float = 0.0,
        technologies: Sequence[str] = (),
        min_flow: float = 0.0,
        max_flow: float | None = None,
        split: Split | None = None,
        composition: Mapping[str, tuple[float, float]] | None = None,
        kind: str = "unit",
        gain: float = 0.0,
    ) -> Node:
        """A unit whose outlets follow from the equations that you give it with `require`.

        A built unit uses exactly one of its `technologies`, and takes at least `min_flow`. An
        absent one has no flow in or out. With `split` it ends in a splitter. `composition` holds
        the lowest and highest share of a component that you know its outlets to have. In a
        dilute network, `gain` is added to the total flow that it passes on; a loss is negative.
        """
        if gain and (optional or not self.dilute or not math.isfinite(gain)):
            raise LoaError(
                f"'{name}' has gain={gain}. A gain is a number, for a unit that is not optional, "
                "with dilute=True."
            )
        labels = _distinct_names(technologies, f"The technologies of '{name}'")
        ranges = self._checked_ranges(name, composition or {})
        node = self._add(name, "unit", kind, min_flow, max_flow, split, optional, labels)
        node._ranges, node._gain = ranges, gain
        if fixed_cost:
            node.cost(fixed_cost, "fixed charge")
        return node

    def connect(
        self,
        origin: Node,
        destination: Node,
        *,
        optional: bool = False,
        fixed_cost: float = 0.0,
        min_flow: float = 0.0,
        max_flow: float | None = None,
    ) -> Stream:
        """A stream. An optional one carries nothing, or is built and carries `min_flow` or more."""
        self._check_open()
        for node in (origin, destination):
            if not isinstance(node, Node) or self._nodes.get(node.name) is not node:
                raise LoaError(
                    f"Cannot connect {getattr(node, 'name', node)!r}. Pass a node that this "
                    "superstructure's source, sink, mixer, splitter or unit method returned."
                )
        key = (origin.name, destination.name)
        name = " -> ".join(key)
        if origin._role == "sink" or destination._role == "source":
            raise LoaError(f"'{name}' leaves a sink or enters a source. Turn it round.")
        if key in self._streams:
            raise LoaError(f"'{name}' exists already. Lead a second stream through a mixer.")
        most = _checked_limit(name, min_flow, max_flow)
        stream = Stream(
            self, origin, destination, optional=optional, min_flow=min_flow, max_flow=most
        )
        self._streams[key] = stream
        origin._outgoing.append(stream)
        destination._incoming.append(stream)
        if fixed_cost:
            stream.cost(fixed_cost, "fixed charge")
        return stream

    def require(self, *relations: Any) -> None:
        """Add equations, inequalities or logic that always hold."""
        self._check_open()
        add_relations(self.model, relations, self.model.name)

    def cost(self, amount: Any, item: str = "cost", place: str = "") -> None:
        """Add a cost that is always paid. `item` and `place` label it in reports."""
        self._check_open()
        self._costs.append(CostTerm(item, place, amount))

    def build(self, objective: Any = None) -> pyo.ConcreteModel:
        """Finish the model. It minimises the sum of the costs, or `objective` if that is given."""
        self._check_open()
        model, nodes, streams = self.model, [*self._nodes.values()], [*self._streams.values()]
        parts: list[Node | Stream] = [*nodes, *streams]
        declared = balances.declared_limits(model, parts)
        balances.bound_flows(nodes, streams, self.dilute)
        balances.derive_compositions(nodes, self.components)
        for node in nodes:
            balances.write_outlets(model, node, self.components, self.dilute)
        for node in nodes:
            balances.write_inlets(model, node, self.components)
            balances.bound_components(node, self.dilute)
        for part in parts:
            balances.write_disjunction(model, part)
        if objective is None:
            amounts = [balances.write_cost(model, part) for part in parts]
            objective = sum(amounts + [term.amount for term in self._costs])
        model.objective = pyo.Objective(expr=objective)
        model.superstructure = Graph(
            tuple(
                GraphNode(
                    n.name,
                    n.kind,
                    n.flow,
                    n._when,
                    {k: t._when for k, t in n._technologies.items()},
                )
                for n in nodes
            ),
            tuple(
                GraphConnection(*s._key, s.flow, s._when, tuple(s._components.values()))
                for s in streams
            ),
            (*(term for part in parts for term in balances.cost_terms(part)), *self._costs),
            self.flow_unit,
            self.components,
            balances.derived_limits(model, declared),
        )
        model.loa_application = SuperstructureApplication()
        self._finished = True
        return model

    def _add(
        self,
        name: str,
        role: str,
        kind: str,
        min_flow: float,
        max_flow: float | None,
        split: Split | None = None,
        optional: bool = False,
        technologies: Sequence[str] = (),
    ) -> Node:
        self._check_open()
        if not isinstance(name, str) or not name or name in self._nodes:
            raise LoaError(f"Cannot name a node {name!r}. Give each node a text of its own.")
        if split not in ("fraction", "composition") and (split is not None or role == "junction"):
            raise LoaError(f"'{name}' has split={split!r}. Use 'fraction' or 'composition'.")
        node = self._nodes[name] = Node(
            self,
            name,
            role=role,
            kind=kind,
            split=split,
            optional=bool(optional),
            technologies=technologies,
            min_flow=min_flow,
            max_flow=_checked_limit(name, min_flow, max_flow),
        )
        return node

    def _checked_ranges(
        self, name: str, ranges: Mapping[str, tuple[float, float]]
    ) -> dict[str, tuple[float, float]]:
        for component, (low, high) in ranges.items():
            if component not in self.components:
                raise LoaError(
                    f"'{name}' mentions '{component}', which is no component. "
                    f"Use one of: {', '.join(self.components)}."
                )
            if not (0 <= low <= high and math.isfinite(low)):
                raise LoaError(
                    f"The share of '{component}' in '{name}' runs from {low} to {high}. "
                    "Give numbers that are not negative, the lower one first."
                )
        return dict(ranges)

    def _check_open(self) -> None:
        if self._finished:
            raise LoaError(
                f"'{self.model.name}' is built already. Change the Pyomo model that build() "
                "returned, or start a new Superstructure."
            )


def _empty_model(name: str) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel(name=name)
    for family in balances.FLOW_FAMILIES:
        model.add_component(family, pyo.Var(pyo.Any, dense=False, bounds=(0, None)))
    model.fraction = pyo.Var(pyo.Any, dense=False, bounds=(0, 1))
    model.cost = pyo.Var(pyo.Any, dense=False)
    model.pipe_cost = pyo.Var(pyo.Any, dense=False)
    model.balance = pyo.Constraint(pyo.Any)
    model.implied = pyo.Constraint(pyo.Any, doc="Redundant rows that tighten relaxations")
    for family in ("built", "technology", "absent", "pipe", "no_pipe"):
        model.add_component(family, Disjunct(pyo.Any))
    model.choice = Disjunction(pyo.Any)
    model.pipe_choice = Disjunction(pyo.Any)
    return model


def _distinct_names(names: Sequence[str], what: str) -> tuple[str, ...]:
    listed = tuple(names)
    is_text = all(isinstance(name, str) for name in listed)
    if isinstance(names, str) or not is_text or len(set(listed)) < len(listed):
        raise LoaError(f"{what} are {names!r}. Give a list of different names.")
    return listed


def _checked_limit(name: str, min_flow: float, max_flow: float | None) -> float:
    most = math.inf if max_flow is None else max_flow
    if not (0 <= min_flow <= most and math.isfinite(min_flow)):
        raise LoaError(
            f"'{name}' has min_flow={min_flow} and max_flow={max_flow}. "
            "Give limits with 0 <= min_flow <= max_flow."
        )
    return most
