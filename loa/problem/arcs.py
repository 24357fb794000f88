"""Expands Arcs on a copy of the model, since the user's own must stay as it is."""

from dataclasses import dataclass, field
from typing import Any

import pyomo.core as pyo
from pyomo.gdp import Disjunct
from pyomo.network import Arc

from loa.errors import LoaError

BLOCKS = (pyo.Block, Disjunct)


@dataclass(frozen=True)
class Expanded:
    """The model to read, and the way from its variables and disjuncts back to the user's."""

    model: Any
    originals: dict[int, Any] = field(default_factory=dict)  # by the id of the copy

    def original(self, component: Any) -> Any:
        """None for a variable that the expansion added."""
        return self.originals.get(id(component), component)


def expand_arcs(model: Any) -> Expanded:
    if next(model.component_data_objects(Arc, active=True, descend_into=BLOCKS), None) is None:
        return Expanded(model)
    import pyomo.environ

    memo: dict[Any, Any] = {}
    copy = model.clone(memo)
    try:
        pyomo.environ.TransformationFactory("network.expand_arcs").apply_to(copy)
    except ValueError as error:
        raise LoaError(f"Cannot expand the model's Arcs: {error}") from None
    originals = dict.fromkeys(map(id, _choosable(copy)))
    originals.update({id(memo[id(own)]): own for own in _choosable(model) if id(own) in memo})
    return Expanded(copy, originals)


def _choosable(model: Any) -> list[Any]:
    kinds = (pyo.Var, pyo.BooleanVar, Disjunct)
    return list(model.component_data_objects(kinds, descend_into=BLOCKS))
