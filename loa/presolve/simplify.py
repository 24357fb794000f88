"""The reductions that keep every column: they tighten bounds, and simplify rows and terms."""

from dataclasses import replace
from functools import cache

import numpy as np

from loa.arrays import Floats, Mask, among
from loa.presolve.propagate import Propagator, crossed, uncrossed
from loa.presolve.substitute import structural
from loa.presolve.switches import link_switches
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import Rows, sums
from loa.tolerances import BLUR, CANCELLATION, FAR, FEASIBILITY, INTEGRALITY, OUTWARD, SLIVER


def fbbt(problem: Problem) -> Problem | None:
    """Tighten the bounds by propagation."""
    box = Propagator(problem).tighten(problem.lower, problem.upper)
    return None if box is None else _keeping_zero(problem, *box)


def _keeping_zero(problem: Problem, lower: Floats, upper: Floats) -> Problem:
    """Put the problem on a new box, but leave 0 in wherever only rounding may have cut it off."""
    linear = np.ones(problem.size, dtype=bool)
    for _, index in problem.terms.curves:  # 1e-15 is a real number to exp and log
        linear[problem.terms.left[index]] = linear[problem.terms.result[index]] = False
    had_zero = linear & (problem.lower <= 0) & (problem.upper >= 0)
    return problem.within(
        np.where(had_zero & (lower < SLIVER), lower.clip(max=0.0), lower),
        np.where(had_zero & (upper > -SLIVER), upper.clip(min=0.0), upper),
    )


def fix_by_dominance(problem: Problem) -> Problem:
    """Dual fixing: fix a linear column at a bound if neither a row nor its cost objects."""
    rows, size = problem.rows, problem.size
    above, below = (rows.upper < np.inf)[rows.row], (rows.lower > -np.inf)[rows.row]
    up_locked = sums(rows.column, np.where(rows.value > 0, above, below), size) > 0
    down_locked = sums(rows.column, np.where(rows.value > 0, below, above), size) > 0
    free, cost = ~structural(problem), problem.cost
    idle = free & ~up_locked & ~down_locked & (cost == 0)
    # A far bound that gains nothing would only drown the column's rows in rounding.
    farthest = np.where(cost == 0, FAR / 100, np.inf)
    down = free & ~down_locked & (cost >= 0) & (problem.lower > -farthest)
    up = free & ~up_locked & (cost <= 0) & (problem.upper < farthest)
    value = np.where(down, problem.lower, problem.upper)
    value = np.where(idle, np.clip(0.0, problem.lower, problem.upper), value)
    chosen = np.flatnonzero(idle | down | up)
    return problem.fixing(chosen, value[chosen]) if len(chosen) else problem


def resolve_switches(problem: Problem) -> Problem:
    """Drop the terms of absent units, and make those of present units unconditional."""
    if not len(problem.switched):
        return problem
    columns, terms = problem.columns.copy(), problem.terms
    on, off = problem.lower > 0.5, problem.upper < 0.5
    present, absent = on[columns.switch], off[columns.switch]
    low, high = columns.lower.clip(min=columns.on_lower), columns.upper.clip(max=columns.on_upper)
    low, high = uncrossed(low, high, (columns.lower, columns.upper))
    columns.lower[present], columns.upper[present] = low[present], high[present]
    columns.lower[absent] = columns.upper[absent] = 0.0
    decided = present | absent
    columns.switch[decided], columns.on_lower[decided], columns.on_upper[decided] = (
        ONE,
        -np.inf,
        np.inf,
    )
    terms = replace(terms, switch=np.where(on[terms.switch], ONE, terms.switch))
    problem = replace(problem, columns=columns, terms=terms.take(~off[terms.switch]))
    return link_switches(problem, problem.lower, problem.upper)


def simplify_terms(problem: Problem) -> Problem:
    """Turn terms with a fixed argument, and repeats of a term, into rows."""
    if not len(terms := problem.terms):
        return problem
    x, x_high = problem.term_box(problem.lower, problem.upper, terms.left)
    y, y_high = problem.term_box(problem.lower, problem.upper, terms.right)
    factor = np.where(x == x_high, x, y)
    other = np.where(x == x_high, terms.right, terms.left)
    for operator, index in terms.curves:
        factor[index], other[index] = operator.value(x[index]), terms.switch[index]
        factor[index[x[index] < operator.domain_start]] = np.nan
    linear = ((x == x_high) | (y == y_high)) & np.isfinite(factor)

    keys = np.array([terms.kind, terms.switch, *np.sort([terms.left, terms.right], axis=0)])
    first: dict[tuple[int, ...], int] = {}
    twin = np.array([first.setdefault(tuple(key), k) for k, key in enumerate(keys.T.tolist())], int)
    repeat = (twin != np.arange(len(terms))) & ~linear
    factor[repeat], other[repeat] = 1.0, terms.result[twin[repeat]]

    gone = linear | repeat
    if not gone.any():
        return problem
    rows = Rows.from_table([terms.result[gone], other[gone]], [1.0, -factor[gone]], 0.0, 0.0)
    rows = rows.without_constants().made_from(problem.columns.source[terms.result[gone]])
    return replace(problem.with_rows(rows), terms=terms.take(~gone))


def trim_rows(problem: Problem) -> Problem | None:
    """Turn rows with one entry into bounds, and drop the sides and rows that say nothing new."""
    rows, lengths = problem.rows, problem.rows.lengths
    empty = lengths == 0
    if (rows.lower[empty] > FEASIBILITY).any() or (rows.upper[empty] < -FEASIBILITY).any():
        return None
    lower, upper = problem.lower.copy(), problem.upper.copy()
    if (is_single := lengths == 1).any():
        _bound_by(rows.take(is_single), problem.columns.integer, lower, upper)
    if crossed(lower, upper).any():
        return None
    lower, upper = uncrossed(lower, upper, (problem.lower, problem.upper))

    least, greatest = rows.activity(lower, upper)
    equality = rows.lower == rows.upper
    no_lower = ~equality & (least >= rows.lower - SLIVER * np.abs(rows.lower))
    no_upper = ~equality & (greatest <= rows.upper + SLIVER * np.abs(rows.upper))
    rows = rows.with_sides(
        np.where(no_lower, -np.inf, rows.lower), np.where(no_upper, np.inf, rows.upper)
    )
    rows = _without_repeats(rows.take((lengths > 1) & ~(no_lower & no_upper)), problem.size)
    return replace(problem.within(lower, upper), rows=rows)


def _bound_by(single: Rows, integer: Mask, lower: Floats, upper: Floats) -> None:
    """Narrow the bounds in place, by rows with one entry each."""
    ends = np.sort([single.lower / single.value, single.upper / single.value], axis=0)
    whole = integer[single.column]
    # The slack is the row's, or `1e7 y >= 1` would allow y = 0.
    slack = INTEGRALITY / np.abs(single.value).clip(min=1.0) + SLIVER * np.abs(ends).clip(max=FAR)
    np.maximum.at(lower, single.column, np.where(whole, np.ceil(ends[0] - slack[0]), ends[0]))
    np.minimum.at(upper, single.column, np.where(whole, np.floor(ends[1] + slack[1]), ends[1]))


def _without_repeats(rows: Rows, size: int) -> Rows:
    """Of rows that are multiples of each other, keep those with the tightest sides."""
    if not len(rows):
        return rows
    weights = _random_weights(size.bit_length())
    lead = rows.value[rows.start[:-1]]
    fingerprint = rows.times(weights) / lead
    order = np.argsort(fingerprint, kind="stable")
    ordered = fingerprint[order]
    is_apart = ordered[1:] - ordered[:-1] > OUTWARD * np.abs(ordered[1:])
    if is_apart.all():
        return rows
    group = np.zeros(len(rows), dtype=np.intp)
    group[order[1:]] = is_apart.cumsum()
    # The fingerprint only proposes. Dropping a row needs the same columns too.
    pattern = rows.sum(weights[rows.column])
    order = np.lexsort((pattern, group))
    is_new = (np.diff(group[order], prepend=-1) != 0) | (np.diff(pattern[order], prepend=0.0) != 0)
    group[order] = np.cumsum(is_new) - 1
    low, high = np.sort([rows.lower / lead, rows.upper / lead], axis=0)
    keep = np.zeros(len(rows), dtype=bool)
    for side, other in ((-low, high), (high, -low)):
        order = np.lexsort((other, side, group))
        best = order[np.diff(group[order], prepend=-1) > 0]
        keep[best[side[best] < np.inf]] = True
    return rows.take(keep)


@cache
def _random_weights(bits: int) -> Floats:
    return np.random.default_rng(0).uniform(1, 2, 2**bits)


def tighten_coefficients(problem: Problem) -> Problem:
    """Shrink each big-M to what its row needs."""
    rows = problem.rows
    up_locked = rows.lower == -np.inf
    sign, side = np.where(up_locked, 1.0, -1.0), np.where(up_locked, rows.upper, -rows.lower)
    pushes: Mask = (rows.value > 0) == up_locked[rows.row]
    parts = sign[rows.row] * rows.value
    parts *= np.where(pushes, problem.upper[rows.column], problem.lower[rows.column])
    excess, size = rows.sum(parts) - side, rows.sum(np.abs(parts)) + np.abs(side)
    eligible = (up_locked != (rows.upper == np.inf)) & (excess > 0) & np.isfinite(excess)
    excess += BLUR * size
    large = among(rows.column, problem.binaries) & eligible[rows.row]
    large &= np.abs(rows.value) > excess[rows.row] * (1 + 1e-6)
    value = np.where(large, np.sign(rows.value) * excess[rows.row], rows.value)
    old, new = (rows.sum(np.where(large & pushes, np.abs(a), 0.0)) for a in (rows.value, value))
    # The rounding of a large M would stay in what is left beside a small one.
    left = side - old
    is_exact = (left == 0) | ((side % 1 == 0) & (old % 1 == 0) & (old < 1 / CANCELLATION))
    side = sign * (left + np.where(is_exact, 0.0, OUTWARD * old) + new)
    lower = np.where((old > 0) & ~up_locked, side, rows.lower)
    upper = np.where((old > 0) & up_locked, side, rows.upper)
    return replace(problem, rows=replace(rows, value=value, lower=lower, upper=upper))
