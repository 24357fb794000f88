"""The `scaling_factor` suffix for `loa_ipopt`. CasADi has no way to hand it to Ipopt itself."""

import math
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.suffix import SuffixFinder

from loa.errors import LoaError

_SUFFIX = "scaling_factor"
_CONSTR_VIOL_TOL = 1e-4  # Ipopt's default


class Scaling:
    """Ipopt sees each variable, row and the objective multiplied by its factor."""

    def __init__(self, model: Any, nlp: Any, options: dict[str, Any], scale_model: bool) -> None:
        by_user = str(options.get("nlp_scaling_method")).lower() == "user-scaling"
        is_used = (by_user or scale_model) and _is_exported(model)
        finder = SuffixFinder(_SUFFIX, 1.0, model) if is_used else None
        self.variables = np.array([_factor(finder, var) for var in nlp.variables])
        self.rows = np.array([_factor(finder, row) for row in nlp.rows])
        self.cost = 1.0 if nlp.objective is None else _factor(finder, nlp.objective)
        self.options: dict[str, Any] = {}
        if by_user:
            # Under its own user scaling, Ipopt holds the rows as written to this tolerance.
            tolerance = options.get("constr_viol_tol", _CONSTR_VIOL_TOL)
            if isinstance(tolerance, int | float):  # Ipopt will refuse anything else
                self.options["constr_viol_tol"] = float(tolerance * self.rows.min(initial=1.0))
            self.options["nlp_scaling_method"] = "none"


def _is_exported(model: Any) -> bool:
    suffixes = model.component_objects(pyo.Suffix, active=True)
    return any(suffix.local_name == _SUFFIX and suffix.export_enabled() for suffix in suffixes)


def _factor(finder: Any, component: Any) -> float:
    if finder is None:
        return 1.0
    given = finder.find(component)
    try:
        factor = abs(float(pyo.value(given)))  # a sign would change nothing but directions
    except (TypeError, ValueError):
        factor = math.nan
    if not 0 < factor < math.inf:
        raise LoaError(
            f"The {_SUFFIX} of '{component}' is {given!r}. Give a finite number other than 0."
        )
    return factor
