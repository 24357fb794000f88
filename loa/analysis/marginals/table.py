"""What each binding limit costs, at a result's point and in its structure."""

import math
from typing import Any

import numpy as np
from pyomo.core import Objective

from loa.allowance import Allowance
from loa.analysis.marginals.limits import FIXED, LOWER, Limit, System
from loa.analysis.marginals.linearised import linearise
from loa.analysis.marginals.multipliers import CHANGED, Multipliers
from loa.errors import LoaError
from loa.modeling.graph import Point
from loa.networks.built import network_of
from loa.networks.changes import is_as_built
from loa.record import Record


def marginal_rows(result: Record, time_limit: float | None) -> list[dict[str, Any]]:
    """Rank the limits by what easing them by 1 % gains. Equations come last.

    `time_limit` is the number of seconds for all the LPs together.
    """
    if result.objective is None:
        raise LoaError(f"This result has no marginal values: its status is '{result.status}'.")
    if result.model is None:
        raise LoaError("Marginal values need the model. Give it too: read_result(path, model).")
    system, sign = _system(result), -1.0 if result.maximise else 1.0
    if not system.variables:
        return []
    with np.errstate(all="ignore"):
        at = linearise(system.rows, sign * system.objective, system.variables, system.values)
        lower, upper = np.reshape([(row.lower, row.upper) for row in system.rows], (-1, 2)).T
        multipliers = Multipliers(at, lower, upper, system.ranges, Allowance(time_limit, None))
        rows = [(limit, _row(limit, multipliers, sign)) for limit in system.limits]
    ranks = {
        (limit.is_equation, -row["gain_per_percent"], -abs(row["marginal"]), k): row
        for k, (limit, row) in enumerate(rows)
        if row is not None
    }
    return [ranks[rank] for rank in sorted(ranks)]


def _system(result: Record) -> System:
    for goal in result.model.component_data_objects(Objective, active=True):
        value = Point(result).value(goal.expr)
        if not math.isclose(value, result.objective or 0.0, rel_tol=1e-6, abs_tol=1e-6):
            raise LoaError(CHANGED)
    if (built := network_of(result.model)) and is_as_built(result.model, built):
        from loa.analysis.marginals.table_limits import table_system  # loads pydantic

        return table_system(built, result)
    return System(result.model, result)


def _row(limit: Limit, multipliers: Multipliers, sign: float) -> dict[str, Any] | None:
    binds = multipliers.at_lower if limit.side == LOWER else multipliers.at_upper
    weights = {k: w for k, w in limit.rows.items() if binds[k] and multipliers.is_live[k]}
    if not weights:
        return None
    marginal = multipliers.least(weights)
    if limit.side != FIXED and (marginal > 0) != (limit.side == LOWER):
        marginal = 0.0  # the multiplier belongs to the other side of this row
    marginal += limit.direct()
    if (limit.is_equation or limit.is_sign) and not marginal:
        return None
    size = abs(limit.value) or max(multipliers.terms[k] / w for k, w in weights.items())
    return {
        "limit": limit.name,
        "side": limit.side,
        "value": limit.value,
        "unit": limit.unit,
        "marginal": sign * marginal + 0.0,
        "gain_per_percent": float(abs(marginal) * size / 100),
    }
