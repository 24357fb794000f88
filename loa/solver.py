"""`loa.solve`: from a Pyomo model to a result."""

from dataclasses import replace
from typing import Any

from loa.options import Options
from loa.questions.optimum import find_optimum
from loa.questions.simplest import FIRST_SHARE, with_simplest
from loa.result import Result, as_result
from loa.status import Status


def solve(model: Any, **options: Any) -> Result:
    """Find the global optimum of a Pyomo model and prove it.

    The best point is written into the model's variables, and nothing else in the model changes.
    The options are the fields of `loa.options.Options`, such as `gap`, `time_limit` and `tee`.
    """
    chosen = Options.from_keywords(options)
    if chosen.simplest is None:
        return as_result(find_optimum(model, chosen))

    limit = chosen.time_limit
    best = find_optimum(model, replace(chosen, time_limit=limit and FIRST_SHARE * limit))
    best = replace(best, options={**best.options, "time_limit": limit})
    has_design = best.objective is not None and best.status is not Status.UNBOUNDED
    return as_result(with_simplest(best, chosen) if has_design else best)
