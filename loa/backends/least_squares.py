"""Sparse least squares, by CasADi's LDL factorisation."""

import numpy as np

from loa.arrays import Floats
from loa.backends.ipopt import casadi, sparse_matrix
from loa.meter import Meter
from loa.problem.rows import Rows, sums

MOST_FILL = 1e7  # entries of the normal equations


def least_norm(rows: Rows, target: Floats, give: Floats, size: int, meter: Meter) -> Floats | None:
    """The x with the least `|x|^2 + sum((rows x - target)^2 / give)`, if it can be found."""
    counts = np.bincount(rows.column, minlength=size)
    if not len(rows) or counts @ counts > MOST_FILL:
        return None
    try:
        ca = casadi()
    except (ImportError, OSError):  # a run can do without it
        return None
    matrix = sparse_matrix(rows.row, rows.column, rows.value, len(rows), size)
    diagonal, factor, order = ca.ldl(ca.mtimes(matrix, matrix.T) + ca.diag(ca.DM(give)), True)
    meter.work += 1e-3 + 1e-6 * len(rows.value) + 1e-7 * factor.nnz()
    weights = np.array(ca.ldl_solve(ca.DM(target), diagonal, factor, order)).ravel()
    x = sums(rows.column, rows.value * weights[rows.row], size)
    return x if np.isfinite(x).all() else None
