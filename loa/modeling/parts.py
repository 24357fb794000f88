"""The nodes, technologies and streams that a `Superstructure` hands to its user."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import RelationalExpression

from loa.errors import LoaError
from loa.modeling.graph import CostTerm


class Owner(Protocol):
    """What a part needs of its `Superstructure`."""

    model: Any
    components: tuple[str, ...]
    dilute: bool

    def _check_open(self) -> None: ...


class ComponentFlows(Mapping[str, Any]):
    """The flow of each component at one place.

    A flow becomes a variable only when an equation mentions it. Otherwise the expression that
    defines it stands in its place, which keeps the model small.
    """

    def __init__(self, network: Owner, family: Any, place: tuple[str, ...]) -> None:
        self._network, self._family, self._place = network, family, place
        self._flows: dict[str, Any] = {}
        self.variables: dict[str, Any] = {}

    def __getitem__(self, component: str) -> Any:
        if component not in self._flows:
            if component not in self._network.components:
                raise LoaError(
                    f"'{' -> '.join(self._place)}' has no component '{component}'. "
                    f"Use one of: {', '.join(self._network.components)}."
                )
            variable = self._family[*self._place, component]
            self._flows[component] = self.variables[component] = variable
        return self._flows[component]

    def __iter__(self) -> Iterator[str]:
        return iter(self._network.components)

    def __len__(self) -> int:
        return len(self._network.components)

    def define(self, component: str, expression: Any) -> None:
        if component in self.variables:
            key = (self._family.local_name, *self._place, component)
            self._network.model.balance[key] = self.variables[component] == expression
        else:
            self._flows[component] = expression


class Part:
    """A piece of the network whose equations and costs count only when it is built."""

    def __init__(self, network: Owner, name: str, when: Sequence[Any]) -> None:
        self.name = name
        self._network = network
        self._when = tuple(when)  # it exists if one of these disjuncts holds, or always if none
        self._costs: list[CostTerm] = []

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    @property
    def built(self) -> Any:
        """The Boolean that says whether this part exists, for use in logic."""
        if not self._when:
            raise LoaError(f"'{self.name}' is always built. Make it optional to use it in logic.")
        indicators = [disjunct.indicator_var for disjunct in self._when]
        return indicators[0] if len(indicators) == 1 else pyo.lor(*indicators)

    def require(self, *relations: Any) -> None:
        """Add equations, inequalities or logic that hold when this part is built."""
        self._network._check_open()
        for block in self._when or (self._network.model,):
            add_relations(block, relations, self.name)

    def cost(self, amount: Any, item: str = "cost") -> None:
        """Charge a number or an expression when this part is built. A revenue is negative."""
        self._network._check_open()
        self._costs.append(CostTerm(item, self.name, amount, self._when))


class Node(Part):
    """A source, sink, mixer, splitter or unit.

    `flow` is the total flow that enters it (or leaves a source). `inlet[c]` and `outlet[c]` are
    the flows of component c, summed over its streams.
    """

    def __init__(
        self,
        network: Owner,
        name: str,
        *,
        role: str,
        kind: str,
        split: str | None,
        optional: bool,
        technologies: Sequence[str],
        min_flow: float,
        max_flow: float,
    ) -> None:
        model = network.model
        choices = {}
        if len(technologies) + optional > 1:
            choices = {label: model.technology[name, label] for label in technologies}
        present = list(choices.values()) or ([model.built[name]] if optional else [])
        super().__init__(network, name, present if optional else ())
        self._absent = model.absent[name] if optional else None
        self._alternatives = [*present, self._absent] if optional else present
        self._technologies = {
            label: Part(network, name, [choices[label]] if choices else ())
            for label in technologies
        }
        self.kind = kind
        self.flow = model.throughput[name]
        self.inlet = ComponentFlows(network, model.inlet, (name,))
        self.outlet = (
            self.inlet if role == "junction" else ComponentFlows(network, model.outlet, (name,))
        )
        self._role, self._split, self._gain = role, split, 0.0
        self._min_flow, self._max_flow = min_flow, max_flow
        self._ranges: dict[str, tuple[float, float]] = {}  # of the outlet's composition
        self._incoming: list[Stream] = []
        self._outgoing: list[Stream] = []

    def technology(self, name: str) -> Part:
        """One of the unit's technologies, to give it equations and costs."""
        if name not in self._technologies:
            raise LoaError(
                f"Unit '{self.name}' has no technology '{name}'. List it in `technologies=`."
            )
        return self._technologies[name]

    @property
    def _outflow(self) -> Any:
        return self.flow + self._gain if self._gain else self.flow

    def _range(self, component: str) -> tuple[float, float]:
        return self._ranges.get(component, (0.0, math.inf if self._network.dilute else 1.0))


class Stream(Part):
    """A connection. `flow` is its total flow, and `stream[c]` the flow of component c."""

    def __init__(
        self,
        network: Owner,
        origin: Node,
        destination: Node,
        *,
        optional: bool,
        min_flow: float,
        max_flow: float,
    ) -> None:
        model = network.model
        self._key = key = (origin.name, destination.name)
        super().__init__(network, " -> ".join(key), [model.pipe[key]] if optional else ())
        self._absent = model.no_pipe[key] if optional else None
        self._alternatives = [*self._when, self._absent] if optional else []
        self.origin, self.destination = origin, destination
        self.flow = model.flow[key]
        self._components = ComponentFlows(network, model.component_flow, key)
        self._min_flow, self._max_flow = min_flow, max_flow

    def __getitem__(self, component: str) -> Any:
        return self._components[component]


def add_relations(block: Any, relations: Sequence[Any], owner: str) -> None:
    for relation in relations:
        if relation is True:
            continue
        if not hasattr(relation, "is_logical_type") or not relation.is_logical_type():
            raise LoaError(
                f"'{owner}' requires `{relation}`, which is no relation between variables. "
                "Give an equation, an inequality or a logical statement."
            )
        if isinstance(relation, RelationalExpression):
            if block.component("equations") is None:
                block.equations = pyo.ConstraintList()
            block.equations.add(relation)
        else:
            if block.component("logic") is None:
                block.logic = pyo.LogicalConstraintList()
            block.logic.add(relation)
