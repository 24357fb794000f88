"""Copies of a model, which a search may change without touching the user's own."""

from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from loa.reading.by_name import load_by_name
from loa.record import Record

R = TypeVar("R", bound=Record)


def copy_of(model: Any) -> Any:
    """A block is copied with its whole model, since it may refer to any part of that."""
    whole = model.model()
    return whole.clone() if whole is model else whole.clone().find_component(model)


def copy_with_block(model: Any) -> tuple[Any, Any]:
    """Return a copy of the model, and an empty block that was added to the copy."""
    copy = copy_of(model)
    block = pyo.Block()
    copy.add_component(unique_component_name(copy, "loa_question"), block)
    return copy, block


def attached(record: R, model: Any) -> R:
    """Bind a record and its nested records to another copy of the model, or to None."""
    has_point = model is not None and record.objective is not None
    return replace(
        record,
        model=model,
        _load=partial(load_by_name, model, record.values, record.structure) if has_point else None,
        alternatives=tuple(attached(other, model) for other in record.alternatives),
        simplest=attached(record.simplest, model) if record.simplest else None,
    )
