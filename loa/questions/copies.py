"""Copies of a model, on which a question can be posed without touching the user's own."""

from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.gdp import Disjunction

from loa.networks.built import BuiltNetwork
from loa.reading.arcs import BLOCKS
from loa.reading.by_name import load_by_name
from loa.record import Record

R = TypeVar("R", bound=Record)


def copy_of(model: Any) -> Any:
    """A block is copied with all that it may refer to."""
    whole = model.model()
    return whole.clone() if whole is model else whole.clone().find_component(model)


def copy_with_block(model: Any) -> tuple[Any, Any]:
    """A copy, and an empty block on it."""
    copy = copy_of(model)
    block = pyo.Block()
    copy.add_component(unique_component_name(copy, "loa_question"), block)
    return copy, block


def attached(record: R, model: Any) -> R:
    """The record, and those in it, for another copy of its model, or for none."""
    has_point = model is not None and record.objective is not None
    return replace(
        record,
        model=model,
        _load=partial(load_by_name, model, record.values, record.structure) if has_point else None,
        alternatives=tuple(attached(other, model) for other in record.alternatives),
        simplest=attached(record.simplest, model) if record.simplest else None,
    )


def is_as_built(model: Any, built: BuiltNetwork) -> bool:
    """Whether the tables still say all that there is to the model."""
    from loa.networks.assembly import build_model  # loads pydantic

    return _outline(model) == _outline(build_model(built.tables, built.assemble))


def _outline(model: Any) -> list[Any]:
    def each(kind: Any) -> Any:
        return model.component_data_objects(kind, active=True, descend_into=BLOCKS)

    return [
        [(var.name, var.bounds, var.fixed, var.is_continuous()) for var in each(pyo.Var)],
        [str(row.expr) for row in each((pyo.Constraint, pyo.LogicalConstraint))],
        [choice.name for choice in each((Disjunction, pyo.SOSConstraint))],
        [(str(goal.expr), goal.sense) for goal in each(pyo.Objective)],
    ]
