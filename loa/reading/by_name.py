"""Write a point that is known only by its names into a model."""

from collections.abc import Collection, Mapping
from typing import Any

from pyomo.core import BooleanVar, Var
from pyomo.gdp import Disjunct

from loa.errors import LoaError
from loa.reading.arcs import BLOCKS
from loa.reading.constructs.kernel_blocks import is_kernel, kernel_variables


def variables_of(model: Any) -> list[Any]:
    if is_kernel(model):
        return kernel_variables(model)
    return list(model.component_data_objects((Var, BooleanVar), descend_into=BLOCKS))


def load_by_name(
    model: Any, values: Mapping[str, float], structure: Collection[str], as_start: bool = False
) -> None:
    """A start may come from a model with other variables, and leaves alone what is fixed."""

    variables, chosen = {var.name: var for var in variables_of(model)}, set(structure)
    if not as_start and (missing := [name for name in values if name not in variables]):
        raise LoaError(f"The model has no variable '{missing[0]}'. Give the one that was solved.")
    for disjunct in model.component_data_objects(Disjunct, descend_into=BLOCKS):
        if not (as_start and disjunct.indicator_var.fixed):
            disjunct.indicator_var.set_value(disjunct.name in chosen)
    for name, value in values.items():
        variable = variables.get(name)
        if variable is not None and not (as_start and variable.fixed):
            is_boolean = variable.ctype is BooleanVar
            variable.set_value(bool(value) if is_boolean else value, skip_validation=True)
