"""Newton's steps that take a nearly feasible point to the limit of floating-point accuracy.

A solver's tolerance is relative. In a row of joules it leaves more than the check allows.
"""

import numpy as np

from loa.arrays import Floats
from loa.backends.highs import LinearProgram
from loa.backends.lp import Simplex
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.tolerances import EPSILON, FAR

STEPS = 2


def repair(problem: Problem, x: Floats, simplex: Simplex) -> Floats | None:
    """A point of the same structure that meets the rows more closely, if one is found."""
    x, repaired = x[: problem.size], None
    for _ in range(STEPS):
        x = problem.complete(x)
        if not np.isfinite(x).all():
            break
        # The least step would use all the room that rounding leaves, so it is first given none.
        steps = (_least_step(problem, x, simplex, rounding) for rounding in (0.0, 2 * EPSILON))
        if (step := next((step for step in steps if step is not None), None)) is None:
            break
        x = repaired = x + step
    return None if repaired is None else problem.complete(repaired)


def _least_step(problem: Problem, x: Floats, simplex: Simplex, rounding: float) -> Floats | None:
    """The LP is in units of the miss, so that its own tolerance is a small share of that."""
    rows, terms, size = problem.rows, problem.terms, problem.size
    scale = np.abs(x) + 1e-3
    level, gross = rows.times(x), rows.sum(np.abs(rows.value * x[rows.column]))
    low, high = rows.lower - level - rounding * gross, rows.upper - level + rounding * gross
    down, up = x - problem.lower + rounding * np.abs(x), problem.upper - x
    up += rounding * np.abs(x)
    row_scale = rows.largest(np.abs(rows.value) * scale[rows.column]).clip(min=1e-300)
    miss = max(
        (np.maximum(low, -high) / row_scale).max(initial=0.0), (-np.minimum(down, up) / scale).max()
    )
    if miss <= 0:
        return None

    by_left, by_right = terms.gradients(x)
    smooth = np.isfinite(by_left + by_right)
    still = problem.columns.integer | (x[problem.columns.switch] == 0)
    still[terms.left[~smooth]] = True
    slopes = [np.ones(len(terms)), *np.where(smooth, [-by_left, -by_right], 0.0)]
    tangents = Rows.from_table([terms.result, terms.left, terms.right], slopes, 0.0, 0.0)
    both = Rows.stack(Rows(rows.row, rows.column, rows.value, low / miss, high / miss), tangents)
    value = both.value * scale[both.column]
    largest = both.largest(np.abs(value)).clip(min=1e-300)
    value /= largest[both.row]
    # Each column moves by a rise less a fall, and each of those costs 1.
    split = Rows.from_entries(
        np.tile(both.row, 2),
        np.concatenate([both.column, size + both.column]),
        np.concatenate([value, -value]),
        both.lower / largest,
        both.upper / largest,
    )
    room = np.where(np.tile(still, 2), 0.0, np.concatenate([up, down]) / np.tile(miss * scale, 2))
    program = LinearProgram(
        np.ones(2 * size), (-np.roll(room, size)).clip(min=0.0), room.clip(0.0, FAR), split
    )
    if (moves := simplex.solve(program).x) is None:
        return None
    return (moves[:size] - moves[size:]) * miss * scale
