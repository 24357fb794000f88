"""`loa.solve`: from a Pyomo model to a result."""

from typing import Any

from loa.networks.built import network_of
from loa.options import Options
from loa.pipeline.steps import solve_to_record
from loa.result import Result, as_result


def solve(model: Any, **options: Any) -> Result:
    """Find the global optimum of a Pyomo model and prove it.

    The best point is written into the model's variables, and nothing else in the model changes.
    The options are the fields of `loa.options.Options`, such as `gap`, `time_limit` and `tee`.
    """
    built = network_of(model)
    notes = built.tables.notes if built else []
    return as_result(solve_to_record(model, Options.from_keywords(options), notes))
