"""Which branch, piece or step a point is on, for the choices that the user has no name for."""

import numpy as np

from loa.arrays import Floats, Mask
from loa.problem.completion import implied
from loa.problem.gdp import Gdp
from loa.tolerances import NEGLIGIBLE

ROUNDS = 30  # each settles one level of nesting


def with_cases(gdp: Gdp, x: Floats, hidden: Mask) -> Floats:
    """x with the values that its variables imply, and among them the `hidden` integers."""
    for _ in range(ROUNDS):
        x = implied(gdp, x)
        unknown = np.isnan(x)
        _choose_members(gdp, x, hidden & unknown)
        _pin_integers(gdp, x, hidden & np.isnan(x))
        if np.isnan(x).sum() == unknown.sum():
            break
    return np.where(hidden, np.round(x), x)


def _choose_members(gdp: Gdp, x: Floats, undecided: Mask) -> None:
    """Of each choice, the first member that misses its rows least."""
    rows, size = gdp.body.rows, len(x)
    miss = rows.violation(x)
    known = ~np.isnan(miss)
    is_judged = np.bincount(gdp.row_scope[known], minlength=size) > 0
    misses = np.bincount(gdp.row_scope[known], miss[known].clip(min=0.0), size)
    misses = np.where(gdp.body.upper == 0, np.inf, misses)
    for choice in gdp.choices:
        members = list(choice.members)
        if members and undecided[members].all():
            if x[choice.parent] == 0:
                x[members] = 0.0
            elif x[choice.parent] == 1 and (is_judged | (misses == np.inf))[members].all():
                x[members] = np.arange(len(members)) == np.argmin(misses[members])


def _pin_integers(gdp: Gdp, x: Floats, undecided: Mask) -> None:
    """Those to which the rows with no other unknown leave one value."""
    rows, is_open = gdp.body.rows, np.isnan(x)[gdp.body.rows.column]
    rest = rows.sum(np.where(is_open, 0.0, rows.value * x[rows.column]))
    last = undecided[rows.column] & ((rows.sum(is_open) == 1) & (x[gdp.row_scope] == 1))[rows.row]
    ends = (np.array([rows.lower, rows.upper]) - rest)[:, rows.row[last]] / rows.value[last]
    lower, upper = gdp.body.lower.copy(), gdp.body.upper.copy()
    np.maximum.at(lower, rows.column[last], np.ceil(ends.min(axis=0) - NEGLIGIBLE))
    np.minimum.at(upper, rows.column[last], np.floor(ends.max(axis=0) + NEGLIGIBLE))
    pinned = undecided & (lower >= upper)
    x[pinned] = upper[pinned]
