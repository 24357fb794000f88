"""Rows that tie switched columns, and conditional rows, to their switches."""

from dataclasses import replace

import numpy as np

from loa.arrays import Box, Floats, Ints
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import Rows

# A larger coefficient would leak more than it binds. Branching enforces such a switch instead.
LARGEST_LINK = 1e9
MOST_COUPLINGS = 2  # inequalities of several columns in a disjunct, up to which big-M rows will do


def link_switches(problem: Problem, on_lower: Floats, on_upper: Floats) -> Problem:
    """Add `on_lower y <= x <= on_upper y` where that is news, and drop the switches it replaces."""
    columns, index = problem.columns.copy(), problem.switched
    switch = columns.switch[index]
    low = np.maximum(on_lower[index], columns.on_lower[index])
    high = np.maximum(np.minimum(on_upper[index], columns.on_upper[index]), low)
    worthwhile = 0.05 * np.where(np.isfinite(high - low), high - low, 1 + np.abs(low).clip(max=1))
    links = []
    for new, recorded, sign in ((low, columns.on_lower, -1.0), (high, columns.on_upper, 1.0)):
        news = (sign * (recorded[index] - new) > worthwhile) & (np.abs(new) <= LARGEST_LINK)
        recorded[index[news]] = new[news]
        links.append(news)
    pinned = links[0] & links[1] & (low == high)
    parts = [
        Rows.from_table([index[at], switch[at]], [1.0, -end[at]], lower, upper).made_from(
            columns.source[switch[at]]
        )
        for at, end, lower, upper in (
            (pinned, low, 0.0, 0.0),
            (links[0] & ~pinned, low, 0.0, np.inf),
            (links[1] & ~pinned, high, -np.inf, 0.0),
        )
        if at.any()
    ]
    terms = problem.terms.take(problem.terms.switch != ONE)
    spare = np.isfinite(columns.on_lower) & np.isfinite(columns.on_upper)
    spare[terms.result] = spare[terms.left] = spare[terms.right] = False
    columns.switch[spare], columns.on_lower[spare], columns.on_upper[spare] = ONE, -np.inf, np.inf
    return replace(problem, columns=columns, rows=Rows.stack(problem.rows, *parts))


def big_m_rows(rows: Rows, scope: Ints, box: Box) -> Rows:
    """`a x <= b` becomes `a x <= b + M (1 - y)`, with the least M that the box allows."""
    sides, source = rows.one_sided()
    big_m = (sides.activity(*box)[1] - sides.upper).clip(min=0.0)
    rows = with_column(sides, scope[source], big_m)
    is_cut = rows.upper - big_m < sides.upper  # by the rounding of b + M
    return replace(rows, upper=np.where(is_cut, np.nextafter(rows.upper, np.inf), rows.upper))


def with_column(rows: Rows, column: Ints, value: Floats) -> Rows:
    """Add `value * column` to each row and `value` to its bounds: no change where it is 1."""
    return Rows.from_entries(
        np.concatenate([rows.row, np.arange(len(rows))]),
        np.concatenate([rows.column, column]),
        np.concatenate([rows.value, value]),
        rows.lower + value,
        rows.upper + value,
    ).made_from(rows.sources)
