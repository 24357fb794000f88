"""Big-Ms that are too vast for floats: beside 1e15, a constant of 5.3 is 5.25.

Such a row is read once more with its binaries at the values that switch it on, which is exact.
That form holds in a scope of its own, like a disjunct's row.
"""

import math
from typing import Any

from loa.problem.linear import ONE, Linear, total
from loa.reading.expressions.algebra import Expressions
from loa.reading.lifting.lifter import Lifter
from loa.tolerances import BIG_M, EPSILON, FEASIBILITY

VAST = 1e8  # times the rest of the row, whose gap the margins for rounding would then fill
LOSSY = 0.1 * FEASIBILITY / EPSILON  # the rounding of a larger M is more than the check allows


def big_m_columns(lift: Lifter, form: Linear, ratio: float) -> list[int]:
    """The binaries whose coefficients are that many times the rest of the row, or lossy."""
    draft = lift.draft
    binaries = {
        j: abs(a)
        for j, a in form.items()
        if draft.integer[j] and (draft.lower[j], draft.upper[j]) == (0, 1)
    }
    if not binaries or len(form.columns) < 2:
        return []
    reaches = []
    for j in form.keys() - binaries.keys() - {ONE}:
        magnitude = max(map(abs, lift.range(Linear.of(j))))
        reaches.append(abs(form[j]) * (magnitude if 0 < magnitude < BIG_M else 1.0))
    rest = max(reaches) if reaches else min(binaries.values())
    return [j for j, a in binaries.items() if a > min(ratio * rest, max(LOSSY, 10 * rest))]


def add_exact_row(
    expressions: Expressions, body: Any, form: Linear, low: float, high: float
) -> None:
    """The row itself stays too, since its M may be a real limit."""
    draft, outer = expressions.draft, expressions.draft.scope
    binaries = big_m_columns(expressions.lift, form, VAST)
    if not binaries or math.isinf(low) == math.isinf(high):
        return
    values = {j: float((form[j] > 0) == math.isinf(low)) for j in binaries}
    others = total(1.0 - Linear.of(j) if value else Linear.of(j) for j, value in values.items())
    holds = draft.binary()
    draft.optional(holds)
    # It holds exactly where the outer scope does and no binary has its other value.
    draft.require(Linear.of(holds) + others - Linear.of(outer), 0.0, math.inf, ONE)
    for j, value in values.items():
        draft.require(
            Linear.of(holds) - (Linear.of(j) if value else 1.0 - Linear.of(j)), -math.inf, 0.0, ONE
        )
    draft.scope = holds
    exact = expressions.read_with(body, values)
    side = total((high if math.isinf(low) else low, -exact.constant)).constant
    low, high = (low, float(side)) if math.isinf(low) else (float(side), high)
    draft.require(Linear({j: exact[j] for j in exact.columns}), low, high)
    draft.scope = outer
