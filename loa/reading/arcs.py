"""Expands Arcs on a copy of the model, since the user's own must stay as it is."""

from dataclasses import dataclass, field
from typing import Any

import pyomo.core as pyo
from pyomo.gdp import Disjunct
from pyomo.network import Arc

from loa.errors import LoaError
from loa.reading.expressions.walk import fold

BLOCKS = (pyo.Block, Disjunct)
DEEPEST = 150  # Pyomo copies by recursion, and once that overflows it retries without end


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

    _check_depth(model)
    memo: dict[Any, Any] = {}
    copy = model.clone(memo)
    try:
        pyomo.environ.TransformationFactory("network.expand_arcs").apply_to(copy)
    except ValueError as error:
        raise LoaError(f"Cannot expand the model's Arcs: {error}") from None
    originals = dict.fromkeys(map(id, _choosable(copy)))
    originals.update({id(memo[id(own)]): own for own in _choosable(model) if id(own) in memo})
    return Expanded(copy, originals)


def _check_depth(model: Any) -> None:
    kinds = (pyo.Constraint, pyo.LogicalConstraint, pyo.Objective, pyo.Expression)
    done: dict[int, tuple[Any, int]] = {}
    for data in model.component_data_objects(kinds, descend_into=BLOCKS):
        depth = fold(data.expr, lambda _: 0, lambda _, below: 1 + max(below, default=0), done)
        if depth > DEEPEST:
            raise LoaError(
                f"'{data}' is nested too deeply for loa to expand the Arcs on a copy of the model. "
                "Apply the 'network.expand_arcs' transformation first."
            )


def _choosable(model: Any) -> list[Any]:
    kinds = (pyo.Var, pyo.BooleanVar, Disjunct)
    return list(model.component_data_objects(kinds, descend_into=BLOCKS))
