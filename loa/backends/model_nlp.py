"""Ipopt on the model's own expressions, where its author's start and scaling still apply."""

from functools import cached_property
from typing import Any

import numpy as np

from loa.arrays import Floats, Ints, Mask
from loa.backends.attempts import attempts_of
from loa.backends.ipopt import IN_PROCESS, NAME, QUIET, REMEDY, Watch, casadi, step_work
from loa.meter import Meter
from loa.reading.points import Points
from loa.tolerances import FEASIBILITY

# Ipopt's defaults, but inside the functions' domains, and fine enough to pass the check.
PLAIN = {"bound_relax_factor": 0.0, "constr_viol_tol": 0.1 * FEASIBILITY}
# From a neighbour's solution. It stops at a feasible point once the objective has come to rest.
WARM = PLAIN | {
    "bound_push": 1e-6,
    "bound_frac": 1e-6,
    "mu_init": 1e-3,
    "max_iter": 400,
    "acceptable_iter": 6,
    "acceptable_tol": 1e10,
    "acceptable_constr_viol_tol": 0.1 * FEASIBILITY,
    "acceptable_obj_change_tol": 1e-7,
}
# From a random point, where Ipopt's own wide barrier keeps it away from poles and idle units.
COLD = WARM | {"bound_push": 1e-2, "bound_frac": 1e-2, "mu_init": 0.1}
_WIDENING = 1e-9  # turns redundant equalities, which Ipopt refuses, into ranges


class ModelNlp:
    """The reduced NLP of any structure. Points are in the GDP's columns."""

    def __init__(self, points: Points) -> None:
        self.points = points
        self.columns = np.array([j for _, j in points.reading.variables], dtype=np.intp)

    @cached_property
    def model(self) -> Any:
        casadi()
        from loa.reading.symbolic import SymbolicModel

        return SymbolicModel(self.points.reading)

    def solve(self, start: Floats, fixed: Mask, meter: Meter, options: dict[str, Any]) -> Floats:
        """Wherever Ipopt ends in the start's structure, feasible or not. The caller checks.

        Raises `SubsolverError` if Ipopt cannot be run.
        """
        attempts = attempts_of(NAME, REMEDY, meter)
        attempts.check()
        values = self.points.in_own_units(start)
        try:
            functions, free, sides = self._reduce(start, values, fixed, meter)
            if len(free):
                values[self.columns[free]] = self._run(
                    functions, free, sides, values, meter, options
                )
        except (ImportError, OSError, RuntimeError) as error:
            raise attempts.failed("could not start", str(error)) from error
        return np.where(fixed, start, self.points.in_columns(values))

    def _reduce(
        self, start: Floats, values: Floats, fixed: Mask, meter: Meter
    ) -> tuple[dict[str, Any], Ints, Floats]:
        """The scaled NLP in the variables that are free and used, those, and its rows' sides."""
        ca, model = casadi(), self.model
        chosen = (scope for scope in self.points.reading.scopes if start[scope.column] > 0.5)
        bodies, sides = zip(*(model.rows(scope, meter) for scope in chosen), strict=True)
        free = np.flatnonzero(~fixed[self.columns])
        if not len(free):
            return {}, free, np.zeros((0, 2))
        z, x = ca.SX.sym("z", len(free)), ca.SX(values[self.columns])
        x[free.tolist()] = z / model.factors[free]
        f, g = ca.substitute([model.cost, ca.vertcat(*bodies)], [model.x], [x])
        live = np.flatnonzero(ca.which_depends(g, z, 1, True))
        g = ca.reshape(g[live.tolist()], len(live), 1)
        used = np.flatnonzero(ca.which_depends(ca.vertcat(f, g), z, 1, False))
        functions = {"x": z[used.tolist()], "f": ca.densify(f), "g": ca.densify(g)}
        return functions, free[used], np.concatenate(sides)[live]

    def _run(
        self,
        functions: dict[str, Any],
        free: Ints,
        sides: Floats,
        values: Floats,
        meter: Meter,
        options: dict[str, Any],
    ) -> Floats:
        meter.check()
        columns, factors = self.columns[free], self.model.factors[free]
        watch = Watch(meter, len(free), len(sides))
        settings = {"ipopt": options | IN_PROCESS, **watch.options}
        solver = casadi().nlpsol("model", "ipopt", functions, QUIET | settings)
        lower, upper = (side[columns] * factors for side in self.points.reading.declared)
        widening = _WIDENING * ((sides[:, 0] == sides[:, 1]).sum() > len(free))
        entries = solver.get_function("nlp_jac_g").nnz_out()
        watch.start(3e-3 + 2e-5 * entries, step_work(solver))
        answer = solver(
            x0=values[columns] * factors,
            lbx=lower,
            ubx=upper,
            lbg=sides[:, 0] - widening,
            ubg=sides[:, 1] + widening,
        )
        watch.end(solver.stats())
        end = np.array(answer["x"]).ravel() / factors
        return np.where(np.isfinite(end), end, values[columns])
