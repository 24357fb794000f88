"""`loa.sweep`: which cases there are, and what each one's model is."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from loa.analysis.sweeps.params import ParamInputs, is_input
from loa.analysis.sweeps.runner import Inputs, Runner
from loa.analysis.sweeps.table import Sweep
from loa.errors import LoaError
from loa.formats.targets import locate, read
from loa.networks.built import network_of
from loa.networks.changes import is_as_built
from loa.options import Options

MOST_CASES = 10_000


def sweep(
    model: Any,
    vary: Mapping[Any, Iterable[float]] | Iterable[tuple[Any, Iterable[float]]],
    *,
    workers: int = 1,
    executor: Any = None,
    progress: bool = True,
    **options: Any,
) -> Sweep:
    """Solve a model for every combination of some values. The model itself stays as it is.

    `model` may also be a path or an example's name. `vary` gives the values for each mutable
    Param or fixed variable, or for its name, or for a cell of a network such as "op2.load.C".
    `workers` and `executor` share out the cases. The other options are those of `loa.solve`, and
    hold for each case. Progress goes to standard error.
    """
    Options.from_keywords({**options, "workers": workers})
    if isinstance(model, str | os.PathLike):
        model = read(locate(os.fspath(model)))
    if not hasattr(model, "find_component"):
        raise LoaError(f"Expected a Pyomo model or a path, got {type(model).__name__}.")
    axes = _axes(model, vary)
    if (count := math.prod(map(len, axes.values()))) > MOST_CASES:
        raise LoaError(
            f"That makes {count:,} cases; the limit is {MOST_CASES:,}. Give fewer values."
        )
    inputs = _inputs(model, list(axes))
    for values in itertools.product(*axes.values()):
        inputs.check(values)
    cases, built = Runner(inputs, axes, options, progress).run(workers, executor), network_of(model)
    return Sweep(tuple(axes), cases, list(built.tables.notes) if built else [])


def _axes(model: Any, vary: Any) -> dict[str, list[float]]:
    try:
        pairs = [(key, list(values)) for key, values in getattr(vary, "items", lambda: vary)()]
    except (TypeError, ValueError):
        pairs = []
    if not pairs:
        raise LoaError("Say what to vary, with a list of values, as in {'price': [1, 2, 3]}.")
    axes: dict[str, list[float]] = {}
    for key, values in pairs:
        if not (isinstance(key, str) or (hasattr(key, "model") and key.model() is model.model())):
            raise LoaError(f"Cannot vary {key}. Give a mutable Param of this model, or a name.")
        name = key if isinstance(key, str) else key.name
        if name in axes:
            raise LoaError(f"'{name}' is varied twice. Give all its values in one list.")
        if not values or not all(isinstance(x, Real) and math.isfinite(x) for x in values):
            raise LoaError(f"The values of '{name}' are {values}. Give one or more finite numbers.")
        axes[name] = [float(x) for x in values]
    return axes


def _inputs(model: Any, names: list[str]) -> Inputs:
    built = network_of(model)
    if built is None or all(is_input(model, name) for name in names):
        return ParamInputs(model, names)
    from loa.analysis.sweeps.cells import TableInputs  # loads pydantic

    inputs = TableInputs(built, names)
    if not is_as_built(model, built):
        raise LoaError(
            "The model has changed since its tables were read, and a sweep of their cells would "
            "lose that. Put the change in the tables, or vary a mutable Param."
        )
    return inputs
