"""`loa.solve`: the optimum, and then the simplest design if the user asks for it."""

from typing import Any

from loa.options import Options
from loa.result import Result
from loa.solver import find_optimum


def solve(model: Any, **options: Any) -> Result:
    """Find the global optimum of a Pyomo model and prove it.

    The best point is written into the model's variables, and nothing else in the model changes.
    The options are the fields of `loa.options.Options`, such as `gap`, `time_limit` and `tee`.
    """
    chosen = Options.from_keywords(options)
    if chosen.simplest is None:
        return find_optimum(model, chosen)
    from loa.analysis.simplest import find_optimum_and_simplest

    return find_optimum_and_simplest(model, chosen)
