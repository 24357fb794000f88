"""A bound from the multipliers of a local optimum, for problems with quadratic terms.

Where those weight the terms into a convex sum, one tangent plane of that sum closes the gap. That
is the certificate of a semidefinite relaxation with no gap, as most power flows have (Lavaei and
Low 2012). The cut is valid for any weights, since what the sum lacks of convexity is added to it.
"""

import numpy as np

from loa.arrays import Floats, distinct
from loa.backends.highs import LinearProgram
from loa.backends.lp import Simplex
from loa.kernel.operators.power import SQUARE
from loa.problem.graph.quadratics import Quadratics
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import Rows, sums
from loa.relaxations.relaxation import Relaxation
from loa.tolerances import BLUR

LARGEST_GROUP = 1000  # factors, as the eigenvalues are those of a dense matrix
STEP = 1e-4  # of a column's size: how far the LP that gives the multipliers may move it


def lagrangian_bound(
    problem: Problem, groups: list[Quadratics], x: Floats, simplex: Simplex
) -> float:
    """A bound on the whole problem, which is near the cost of x only if that is a local optimum."""
    if (weights := _multipliers(problem, x, simplex)) is None:
        return -np.inf
    relaxation = Relaxation(problem, meter=simplex.meter)
    cuts = [convex_sum_cut(problem, group, weights, x) for group in groups]
    simplex.meter.work += sum(5e-4 + 1e-9 * len(distinct(g.first, g.second)) ** 3 for g in groups)
    relaxation = relaxation.with_pool(Rows.stack(relaxation.tangents(x), *cuts))
    return relaxation.solve(simplex, *problem.box, relaxation.cold_start())[0].bound


def _multipliers(problem: Problem, x: Floats, simplex: Simplex) -> Floats | None:
    """By column: the weight of each term's result in the Lagrangian."""
    rows, terms, (tangents, smooth) = problem.rows, problem.terms, problem.terms.tangents(x)
    if not smooth.all():
        return None
    level, reach = rows.times(x), 1 + np.abs(x)
    sides = ((rows.lower - level) / STEP).clip(max=0), ((rows.upper - level) / STEP).clip(min=0)
    # A bound that a row implies must leave its multiplier to that row, whose square is convex.
    ease = 0.01 * reach * (problem.lower < problem.upper)
    lower, upper = (np.array(problem.box) - x) / STEP + [-ease, ease]
    step = (
        lower.clip(-reach, 0),
        upper.clip(0, reach),
        Rows.stack(tangents, rows.with_sides(*sides)),
    )
    duals = simplex.solve(LinearProgram(problem.cost, *step)).duals
    return None if duals is None else sums(terms.result, duals[: len(terms)], problem.size)


def convex_sum_cut(problem: Problem, group: Quadratics, weights: Floats, x: Floats) -> Rows:
    """`(z - c)' H (z - c) >= 0` for a semidefinite H. The centre c is x, or 0 in polar form."""
    factors, terms = distinct(group.first, group.second), problem.terms
    if len(factors) > LARGEST_GROUP:
        return Rows.empty()
    z, matrix = group.coordinates(x)[factors], np.zeros((len(factors),) * 2, group.weight.dtype)
    places = np.searchsorted(factors, group.second), np.searchsorted(factors, group.first)
    np.add.at(matrix, places, weights[group.column] * group.weight / 2)
    matrix += matrix.conj().T
    # In polar form the diagonal is free, and the one that makes z a null vector touches at x.
    diagonal = np.zeros(len(z)) if group.angles is None else -np.real(matrix @ z / z)
    if not np.isfinite(diagonal).all():
        return Rows.empty()
    values = np.linalg.eigvalsh(matrix + np.diag(diagonal))
    diagonal += max(-values[0], 0.0) + BLUR * len(z) * np.abs(values).max()
    squares = terms.take(next(at for f, at in terms.curves if f == SQUARE))
    square_of = np.zeros(problem.size, dtype=np.intp)
    square_of[squares.left] = squares.result
    cut = np.zeros(problem.size)
    cut[group.column] = weights[group.column]
    cut[square_of[factors]] += diagonal
    if group.angles is None:
        matrix += np.diag(diagonal)
        cut[factors] -= 2 * matrix @ z
        cut[ONE] = z @ matrix @ z + BLUR * len(z) * np.abs(z) @ np.abs(matrix) @ np.abs(z)
    return Rows.below(-cut, 0.0)
