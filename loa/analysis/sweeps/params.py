"""The mutable Params and the fixed variables of a Pyomo model."""

import difflib
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from loa.copies import copy_of
from loa.errors import LoaError
from loa.reading.arcs import BLOCKS


class ParamInputs:
    """Gives copies of the model with other values in some of them."""

    def __init__(self, model: Any, names: Sequence[str]) -> None:
        self._model, self._names = model, names
        for name in names:
            _find(model, name)

    def check(self, values: Sequence[float]) -> None:
        for name, value in zip(self._names, values, strict=True):
            found = _find(self._model, name)
            domain = found.domain if found.is_variable_type() else found.parent_component().domain
            if value not in domain:
                raise LoaError(f"'{name}' cannot be {value:g}: its domain is {domain}.")

    def model(self, values: Sequence[float]) -> Any:
        copy = copy_of(self._model)
        for name, value in zip(self._names, values, strict=True):
            try:
                _find(copy, name).set_value(value)
            except ValueError as error:
                raise LoaError(f"'{name}' cannot be {value:g}: {error}") from None
        return copy


def is_input(model: Any, name: str) -> bool:
    with suppress(LoaError):
        return _find(model, name) is not None
    return False


def _find(model: Any, name: str) -> Any:
    found = None
    with suppress(Exception), LoggingIntercept():  # Pyomo's parser of names fails in many ways
        found = model.model().find_component(name)
    if found is None:
        raise LoaError(f"The model has no '{name}'. {_hint(model, name)}")
    kind = getattr(found, "ctype", None)
    if kind in (pyo.Param, pyo.Var) and found.is_indexed():
        raise LoaError(f"'{name}' is indexed. Name one entry, as in '{name}[index]'.")
    if kind is pyo.Var and not found.fixed:
        raise LoaError(f"'{name}' is a free variable, which the solve decides. Fix it to vary it.")
    if not (kind is pyo.Var or (kind is pyo.Param and found.parent_component().mutable)):
        raise LoaError(f"'{name}' cannot be varied. Make it a Param with mutable=True.")
    return found


def _hint(model: Any, name: str) -> str:
    params = model.component_objects(pyo.Param, descend_into=BLOCKS)
    names = [entry.name for param in params if param.mutable for entry in param.values()]
    if near := difflib.get_close_matches(name, names, n=1):
        return f"Did you mean '{near[0]}'?"
    return (
        f"Its mutable Params are {', '.join(names[:10])}." if names else "It has no mutable Param."
    )
