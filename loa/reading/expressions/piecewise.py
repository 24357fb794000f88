"""The functions of `pyomo.contrib.piecewise`, each as a choice among its simplices."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr import is_fixed

from loa.arrays import Floats
from loa.errors import LoaError
from loa.problem.linear import Linear, total
from loa.reading.expressions.jumps import Jumps
from loa.reading.expressions.walk import NO_VALUE, evaluate
from loa.tolerances import CANCELLATION, NEGLIGIBLE


class Piece(NamedTuple):
    corners: Floats  # one a row
    values: Floats  # at each corner

    def weights(self, point: Sequence[Any]) -> list[Any]:
        """A point's barycentric coordinates, in whatever kind of number it is given."""
        offsets = [x - origin for x, origin in zip(point, self.corners[0].tolist(), strict=True)]
        inverse = np.linalg.inv((self.corners[1:] - self.corners[0]).T)
        inverse[np.abs(inverse) < CANCELLATION * np.abs(inverse).max(axis=0)] = 0.0
        rest = [sum(x * a for a, x in zip(row, offsets, strict=True)) for row in inverse.tolist()]
        return [1.0 - sum(rest), *rest]


def pieces_of(node: Any) -> list[Piece]:
    """In Pyomo's order, in which the first that holds a point gives its value."""
    function, size = node.pw_linear_function, node.nargs()
    if function is None or len(function._simplices or ()) != len(function._linear_functions):
        raise LoaError(f"The piecewise function '{function}' needs one function for each simplex.")
    pieces = []
    for simplex, linear in zip(function._simplices, function._linear_functions, strict=True):
        corners = np.array([[evaluate(x) for x in function._points[k]] for k in simplex], float)
        if corners.shape != (size + 1, size):
            raise LoaError(
                f"The piecewise function '{function}' is called with {size} arguments, which its "
                "simplices do not have. Give it one argument for each coordinate."
            )
        if np.linalg.det(corners[1:] - corners[0]):
            pieces.append(Piece(corners, _values(function, linear, corners)))
    return pieces


def _values(function: Any, linear: Any, corners: Floats) -> Floats:
    uneven = np.sqrt(np.arange(2.0, len(corners) + 2))  # no symmetry hides a curve from this point
    uneven /= uneven.sum()
    try:
        results = [linear(*point) for point in (*corners.tolist(), (uneven @ corners).tolist())]
        if all(map(is_fixed, results)):
            *values, inside = np.array([evaluate(result) for result in results], float)
            if abs(uneven @ values - inside) <= NEGLIGIBLE * (1 + np.abs(values).max()):
                return np.array(values)
    except NO_VALUE:
        pass
    raise LoaError(
        f"A piece of '{function}' is not a linear function of its arguments alone. "
        "Write it with Expr_if or a Disjunction."
    )


def read_piecewise(node: Any, arguments: list[Linear], jumps: Jumps) -> Linear:
    draft, pieces = jumps.draft, pieces_of(node)
    value, members = Linear.of(draft.local()), [draft.binary() for _ in pieces]
    draft.choice(members)
    jumps.is_used = True
    first: dict[tuple[float, ...], float] = {}  # the value that Pyomo gives each corner
    for scope, piece in zip(members, pieces, strict=True):
        weights, values = piece.weights(arguments), piece.values.tolist()
        level = total(weight * at for weight, at in zip(weights, values, strict=True))
        draft.require(level - value, 0.0, 0.0, scope)
        jumps.copies.append((value.columns[0], level))
        for form, ends in zip((*arguments, value), (*piece.corners.T, piece.values), strict=True):
            draft.require(form, float(ends.min()), float(ends.max()), scope)
        corners = zip(map(tuple, piece.corners.tolist()), values, strict=True)
        steps = [abs(first.setdefault(at, y) - y) > NEGLIGIBLE * (1 + abs(y)) for at, y in corners]
        # A weight is 0 on the face across from its corner, which in a segment is the other end.
        for k, weight in enumerate(weights):
            if len(weights) == 2 and steps[1 - k]:
                jumps.open_side(-weight, scope)
            elif len(weights) == 2 or any(steps):
                jumps.closed_side(weight, scope)
            else:
                draft.require(weight, 0.0, math.inf, scope)
    return value
