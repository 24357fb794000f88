"""A model's rows and objective to first order, at a result's point and in its structure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from loa.arrays import Floats, Ints
from loa.reading.symbolic import Translator

_NEWTON_STEPS = 4


@dataclass(frozen=True)
class Row:
    body: Any
    lower: float
    upper: float


@dataclass(frozen=True)
class Linearised:
    """The last row is the objective."""

    x: Floats
    level: Floats  # of each row
    row: Ints
    column: Ints
    slope: Floats


def linearise(
    rows: Sequence[Row], objective: Any, variables: Sequence[Any], values: Floats
) -> Linearised:
    """A value that is NaN is taken from the equations. Other variables count as 0."""
    x = casadi.SX.sym("x", len(variables))
    symbols = dict(zip(map(id, variables), casadi.vertsplit(x), strict=False))
    translate = Translator(lambda var: symbols.get(id(var), casadi.SX(0.0)))
    bodies = casadi.vertcat(*(translate(row.body) for row in rows), translate(objective))
    function = casadi.Function("rows", [x], [bodies, casadi.jacobian(bodies, x)])

    def at(point: Floats) -> Linearised:
        level, jacobian = function(point)
        row, column = (np.array(k, dtype=np.intp) for k in jacobian.sparsity().get_triplet())
        return Linearised(
            point, np.array(level).ravel(), row, column, np.array(jacobian.nonzeros())
        )

    unknown = np.flatnonzero(np.isnan(values))
    start = values.copy()
    start[unknown] = [getattr(variables[int(j)], "lb", None) or 0.0 for j in unknown]
    sides = np.array([*(row.lower if row.lower == row.upper else np.nan for row in rows), np.nan])
    found = at(start)
    for _ in range(_NEWTON_STEPS if len(unknown) else 0):
        found = at(_newton_step(found, unknown, sides))
    return found


def _newton_step(at: Linearised, unknown: Ints, sides: Floats) -> Floats:
    """By least squares, on the equations that hold an unknown."""
    entries = np.isin(at.column, unknown) & ~np.isnan(sides[at.row]) & np.isfinite(at.slope)
    rows, position = np.unique(at.row[entries], return_inverse=True)
    matrix = np.zeros((len(rows), len(unknown)))
    matrix[position, np.searchsorted(unknown, at.column[entries])] = at.slope[entries]
    point = at.x.copy()
    point[unknown] += np.linalg.lstsq(matrix, (sides - at.level)[rows], rcond=1e-10)[0]
    return point
