"""Big-Ms that are too vast for floats: beside 1e15, a constant of 5.3 is 5.25.

Such a row is read once more with its binaries at the values that switch it on, which is exact.
That form holds in a scope of its own, like a disjunct's row.
"""

import math
from typing import Any

from loa.problem.gdp import Draft
from loa.problem.linear import ONE, Linear, total
from loa.problem.sizes import LOOSE
from loa.reading.expressions.algebra import Expressions
from loa.reading.lifting.lifter import Lifter
from loa.tolerances import EPSILON, FEASIBILITY

VAST = 1e6  # times the rest of the row, whose gap the margins for rounding would then fill
LOSSY = 0.1 * FEASIBILITY / EPSILON  # the rounding of a larger M is more than the check allows


def largest_step(draft: Draft, form: Linear) -> float:
    """The most that one integer, or the constant beside it, can add to the form. Else 0."""
    steps = [
        abs(a) * max(-draft.lower[j], draft.upper[j]) for j, a in form.items() if draft.integer[j]
    ]
    return max(*steps, abs(form.constant)) if steps else 0.0


def _vast_binaries(lift: Lifter, form: Linear, side: float, sign: float) -> list[int]:
    """Those whose coefficients dwarf the rest of the row `sign * form <= sign * side`."""
    binaries = {j: abs(a) for j, a in form.items() if lift.draft.is_binary(j)}
    if not binaries or len(form) - (ONE in form) < 2:
        return []
    # What is left of the side with the row switched on shows the size of a column with no limit.
    left = abs(side - form.constant - sum(form[j] for j in binaries if sign * form[j] > 0))
    reaches, largest = [], max(binaries.values())
    for j in form.keys() - binaries.keys() - {ONE}:
        magnitude = max(map(abs, lift.ends(j)))
        reach = abs(form[j]) * magnitude
        reaches.append(reach if magnitude < LOOSE else left or abs(form[j]))
        if largest <= min(VAST * reaches[-1], LOSSY):  # as in most rows
            return []
    rest = max(reaches) if reaches else min(binaries.values())
    return [j for j, a in binaries.items() if a > min(VAST * rest, max(LOSSY, 10 * rest))]


def add_exact_row(
    expressions: Expressions, body: Any, form: Linear, low: float, high: float
) -> None:
    """The row itself stays too, since its M may be a real limit."""
    draft = expressions.draft
    side, sign = (high, 1.0) if math.isinf(low) else (low, -1.0)
    if math.isinf(low) == math.isinf(high):
        return
    if not (binaries := _vast_binaries(expressions.lift, form, side, sign)):
        return
    values = {j: float(sign * form[j] > 0) for j in binaries}
    with draft.inside(draft.scope_where(values)):
        exact = expressions.read_with(body, values)
        side = total((side, -exact.constant)).constant
        low, high = (low, float(side)) if math.isinf(low) else (float(side), high)
        draft.require(Linear({j: exact[j] for j in exact.columns}), low, high)
