"""A complementarity condition as the cases of which one must hold."""

import math
from typing import Any, NamedTuple

from loa.errors import LoaError
from loa.reading.expressions.walk import NO_VALUE, evaluate


class Relation(NamedTuple):
    """Stands in for a constraint that the model does not have."""

    lower: float
    body: Any
    upper: float

    def to_bounded_expression(self) -> "Relation":
        return self


def cases_of(pair: Any) -> list[list[Relation]]:
    """As in Pyomo, an equation holds whatever it is paired with."""
    try:
        sides = [pair._canonical_expression(argument) for argument in pair._args]
    except (AttributeError, *NO_VALUE):
        raise LoaError(f"Cannot read '{pair}'. Give it a value of complements(a, b).") from None
    for side in sides:
        if len(side) == 2:
            return [[_zero(side[1] - side[0])]]
    slacks = [_slacks(*side) for side in sides]
    counts = [sum(slack is not None for slack in side) for side in slacks]
    if counts == [1, 1]:
        a, b = (slack for side in slacks for slack in side if slack is not None)
        return [[_zero(a), _positive(b)], [_positive(a), _zero(b)]]
    # An infinite limit, as in `inequality(0, x, inf)`, leaves out its case.
    written = [sum(limit is not None for limit in side[::2]) for side in sides]
    if sorted(written) != [0, 2]:
        raise LoaError(
            f"'{pair}' must have exactly two limits: one in each of its parts, or both in one."
        )
    (above, below), free = slacks[written.index(2)], sides[written.index(0)][1]
    inside = [_positive(slack) for slack in (above, below) if slack is not None]
    cases = [[*inside, _zero(free)]]
    for slack, sign in ((above, 1), (below, -1)):
        if slack is not None:
            cases.append([*inside, _zero(slack), _positive(sign * free)])
    return cases


def is_marked(block: Any) -> bool:
    """Whether a transformation has left it as plain rows, with a mark that only a writer reads."""
    row = block.component("c") if hasattr(type(block), "to_standard_form") else None
    return hasattr(row, "_complementarity") or hasattr(row, "_complementarity_type")


def _slacks(lower: Any, body: Any, upper: Any) -> tuple[Any, Any]:
    """How far the body is above its lower limit and below its upper one, or None for no limit."""
    return (
        body - lower if _is_limit(lower) else None,
        upper - body if _is_limit(upper) else None,
    )


def _is_limit(limit: Any) -> bool:
    try:
        return limit is not None and not math.isinf(evaluate(limit))
    except NO_VALUE:  # the reader says what it lacks
        return True


def _zero(body: Any) -> Relation:
    return Relation(0.0, body, 0.0)


def _positive(body: Any) -> Relation:
    return Relation(0.0, body, math.inf)
