"""The `scaling_factor` suffix for `loa_ipopt`. CasADi has no way to hand it to Ipopt itself."""

import math
from typing import Any

import numpy as np

from loa.errors import LoaError
from loa.reading.symbolic import SUFFIX, factor, scaling_factors

_CONSTR_VIOL_TOL = 1e-4  # Ipopt's default


class Scaling:
    """Ipopt sees each variable, row and the objective multiplied by its factor."""

    def __init__(self, model: Any, nlp: Any, options: dict[str, Any], scale_model: bool) -> None:
        by_user = str(options.get("nlp_scaling_method")).lower() == "user-scaling"
        finder = scaling_factors(model) if by_user or scale_model else None
        self.variables = np.array([_factor(finder, var) for var in nlp.variables])
        self.rows = np.array([_factor(finder, row) for row in nlp.rows])
        self.cost = _factor(finder, nlp.objective)
        self.options: dict[str, Any] = {}
        if by_user:
            # Under its own user scaling, Ipopt holds the rows as written to this tolerance.
            tolerance = options.get("constr_viol_tol", _CONSTR_VIOL_TOL)
            if isinstance(tolerance, int | float):  # Ipopt will refuse anything else
                self.options["constr_viol_tol"] = float(tolerance * self.rows.min(initial=1.0))
            self.options["nlp_scaling_method"] = "none"


def _factor(finder: Any, component: Any) -> float:
    if math.isnan(size := factor(finder, component)):
        raise LoaError(
            f"The {SUFFIX} of '{component}' is {finder.find(component)!r}. "
            "Give a finite number other than 0."
        )
    return size
