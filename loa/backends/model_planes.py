"""The tangent planes of a model's own nonlinear rows and of its objective."""

from dataclasses import dataclass

import numpy as np

from loa.arrays import Floats, Ints
from loa.backends.ipopt import casadi
from loa.backends.model_nlp import ModelNlp
from loa.meter import Meter
from loa.problem.rows import Rows, sums


@dataclass(frozen=True, eq=False)
class Planes:
    """In the GDP's columns. The objective, as minimised, is near `slope x + constant`."""

    rows: Rows
    scope: Ints
    slope: Floats
    constant: float
    is_curved: bool  # whether the objective is


class ModelPlanes:
    def __init__(self, nlp: ModelNlp, meter: Meter) -> None:
        ca, model, self._points = casadi(), nlp.model, nlp.points
        scopes, self._columns = self._points.reading.scopes, nlp.columns
        bodies, sides = zip(*(model.rows(scope, meter) for scope in scopes), strict=True)
        g = ca.vertcat(*bodies)
        curved = np.flatnonzero(ca.which_depends(g, model.x, 2, True))
        self._scope = np.repeat([scope.column for scope in scopes], list(map(len, sides)))[curved]
        self._sides = np.concatenate(sides)[curved]
        cost = model.cost / model.cost_factor
        self._is_curved = any(ca.which_depends(cost, model.x, 2, True))
        g = ca.vertcat(ca.reshape(g[curved.tolist()], len(curved), 1), cost)
        jacobian = ca.jacobian(g, model.x)
        self._row, self._variable = (
            np.array(at, dtype=np.intp) for at in jacobian.sparsity().get_triplet()
        )
        self._function = ca.Function("planes", [model.x], [ca.densify(g), jacobian.nz[:]])

    def at(self, x: Floats) -> Planes:
        points, count = self._points, len(self._scope)
        x, row, column = x[: points.size], self._row, self._columns[self._variable]
        own = points.in_own_units(x)
        value, entry = (np.array(part).ravel() for part in self._function(own[self._columns]))
        entry = entry * points.unit[column]
        constant = value - sums(row, entry * points.in_columns(own)[column], count + 1)
        lower, upper = (self._sides - constant[:count, None]).T
        own_row = row < count
        rows = Rows.from_entries(row[own_row], column[own_row], entry[own_row], lower, upper)
        slope = sums(column[~own_row], entry[~own_row], points.size)
        return Planes(rows, self._scope, slope, float(constant[-1]), self._is_curved)
