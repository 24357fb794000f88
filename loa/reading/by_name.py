"""Write a point that is known only by its names into a model."""

from collections.abc import Collection, Mapping
from typing import Any

from pyomo.core import BooleanVar, Var
from pyomo.gdp import Disjunct

from loa.errors import LoaError
from loa.reading.arcs import BLOCKS


def load_by_name(
    model: Any, values: Mapping[str, float], structure: Collection[str], as_start: bool = False
) -> None:
    """A start may come from a model with other variables, and leaves alone what is fixed."""

    def named(*types: Any) -> dict[str, Any]:
        found = model.component_data_objects(types, descend_into=BLOCKS)
        return {component.name: component for component in found}

    variables, chosen = named(Var, BooleanVar), set(structure)
    if not as_start and (missing := [name for name in values if name not in variables]):
        raise LoaError(f"The model has no variable '{missing[0]}'. Give the one that was solved.")
    for name, disjunct in named(Disjunct).items():
        if not (as_start and disjunct.indicator_var.fixed):
            disjunct.indicator_var.set_value(name in chosen)
    for name, value in values.items():
        variable = variables.get(name)
        if variable is not None and not (as_start and variable.fixed):
            is_boolean = variable.ctype is BooleanVar
            variable.set_value(bool(value) if is_boolean else value, skip_validation=True)
