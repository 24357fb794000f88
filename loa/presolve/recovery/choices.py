"""Finds the big-M rows of each disjunction, and gives them an M for each of its disjuncts.

That is the multiple big-M form of Trespalacios and Grossmann (2015). Rows that differ only in their
constants become one, such as a cost with a value in each disjunct.
"""

from dataclasses import replace

import numpy as np

from loa.arrays import Floats, Ints, Mask, among, without
from loa.meter import Meter
from loa.presolve.probe import Implications
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.tolerances import FAR, OUTWARD

LONGEST = 6  # entries of a disjunct's row, besides the binaries
LARGEST_TABLE = 1_000_000  # of numbers for one choice
WORTHWHILE = 0.1  # of its range: what a row must gain in some disjunct


def choice_rows(problem: Problem) -> Mask:
    """The rows that make exactly one of their binaries 1."""
    rows = problem.rows
    ones = rows.sum(among(rows.column, problem.binaries) & (rows.value == rows.upper[rows.row]))
    return (rows.lower == rows.upper) & (rows.upper != 0) & (ones == rows.lengths)


def with_multiple_big_ms(problem: Problem, implications: Implications, meter: Meter) -> Problem:
    """The same object if no row gains from it."""
    rows = problem.rows
    choices = rows.take(choice_rows(problem))
    choice_of = np.full(problem.size, -1)
    choice_of[choices.column] = choices.row
    # A row belongs to the choice of its last binary.
    home = rows.largest(choice_of[rows.column] + 1.0).astype(np.intp) - 1
    is_member = choice_of[rows.column] == home[rows.row]
    is_big_m = (home >= 0) & (np.isinf(rows.lower) | np.isinf(rows.upper))
    is_big_m &= (rows.sum(~is_member) <= LONGEST) & (
        rows.sum(~problem.columns.integer[rows.column]) > 0
    )
    is_big_m &= rows.sum(problem.columns.switch[rows.column] != ONE) == 0  # those are a hull's
    index = np.flatnonzero(is_big_m)
    index = index[np.argsort(home[index], kind="stable")]
    keep, parts = np.ones(len(rows), dtype=bool), []
    for own in np.split(index, np.flatnonzero(np.diff(home[index])) + 1) if len(index) else ():
        members = choices.column[choices.start[home[own[0]]] : choices.start[home[own[0]] + 1]]
        sides, index_of = rows.take(own).one_sided()
        replaced, new = _rewritten(problem, implications, members, sides)
        meter.work += 3e-4 + 2e-7 * len(sides.value)
        keep[own[index_of[replaced]]] = False
        parts.append(new)
    return problem if keep.all() else replace(problem, rows=Rows.stack(rows.take(keep), *parts))


def _rewritten(
    problem: Problem, implications: Implications, members: Ints, sides: Rows
) -> tuple[Mask, Rows]:
    """Which of one choice's rows to replace, and by what."""
    columns = without(sides.column, members)
    if len(sides) * len(columns) * len(members) > LARGEST_TABLE:
        return np.zeros(len(sides), dtype=bool), Rows.empty()
    order = np.concatenate([columns, members])
    place = np.zeros(problem.size, dtype=np.intp)
    place[order] = np.arange(len(order))
    table = np.zeros((len(sides), len(order)))
    table[sides.row, place[sides.column]] = sides.value
    given = sides.upper[:, None] - table[:, len(columns) :]  # by row and disjunct
    forms, form_of = _distinct_rows(table[:, : len(columns)])
    limits = np.full((len(forms), len(members)), np.inf)
    np.minimum.at(limits, form_of, given)
    low, high = _boxes(problem, implications, members, columns)
    best = _least_limits(forms, limits, low, high)
    span = np.abs(forms) @ (high.max(axis=0) - low.min(axis=0))
    span = np.where(span < FAR, span, np.ptp(limits, axis=1))
    gains = (given - best[form_of]).max(axis=1) > WORTHWHILE * span[form_of]
    chosen = np.bincount(form_of, gains) > 0
    # A form with several rows takes the source of the first.
    sources = sides.sources[np.unique(form_of, return_index=True)[1]]
    return chosen[form_of], _rows(forms[chosen], best[chosen], order, sources[chosen])


def _distinct_rows(table: Floats) -> tuple[Floats, Ints]:
    """With the place of each row among them. `np.unique` by rows is slow on a wide table."""
    places: dict[bytes, int] = {}
    place = np.array([places.setdefault(row.tobytes(), len(places)) for row in table], np.intp)
    return table[np.unique(place, return_index=True)[1]], place


def _boxes(
    problem: Problem, implications: Implications, members: Ints, columns: Ints
) -> tuple[Floats, Floats]:
    """By disjunct and column. A missing end is a vast one, so that 0 times it is 0."""
    at = implications.find(np.repeat(members, len(columns)), np.tile(columns, len(members)))
    ranges = np.tile([-1e30, 1e30], (len(at), 1))
    ranges[at >= 0] = implications.when[at[at >= 0], 1].clip(-1e30, 1e30)
    low, high = ranges.T.reshape(2, len(members), -1)
    return np.maximum(low, problem.lower[columns]), np.minimum(high, problem.upper[columns])


def _least_limits(forms: Floats, limits: Floats, low: Floats, high: Floats) -> Floats:
    """Each form's maximum in each disjunct, over its box and any one of the other rows."""

    def over_boxes(rest: Floats, gross: Floats) -> Floats:
        most = rest.clip(min=0) @ high.T + rest.clip(max=0) @ low.T
        return most + OUTWARD * (gross @ np.maximum(-low, high).T)

    best = np.minimum(limits, over_boxes(forms, np.abs(forms)))
    if len(forms) * forms.size * LONGEST > LARGEST_TABLE:
        return best
    # The multiple of the other row that is best cancels one of the columns.
    own, other, column = np.nonzero(forms[:, None] * forms > 0)
    multiple = (forms[own, column] / forms[other, column])[:, None]
    taken, paid = multiple * forms[other], multiple * limits[other]
    bound = over_boxes(forms[own] - taken, np.abs(forms[own]) + np.abs(taken))
    np.minimum.at(best, own, bound + paid + OUTWARD * np.abs(paid))
    return best


def _rows(forms: Floats, limits: Floats, order: Ints, sources: Ints) -> Rows:
    """`form <= sum(limit * binary)`. Two that are opposite make an equality."""
    table = np.hstack([forms, -limits]) + 0.0
    seen = {row.tobytes(): k for k, row in enumerate(table)}
    opposite = np.array([seen.get((0.0 - row).tobytes(), -1) for row in table], dtype=np.intp)
    is_equality = opposite >= 0
    # With the largest limit for its side, an inequality propagates before the choice is made.
    upper = np.where(is_equality, 0.0, limits.max(axis=1, initial=-np.inf))
    shifted = upper[:, None] - limits
    shifted = np.where(upper[:, None] - shifted < limits, np.nextafter(shifted, 0), shifted)
    table = np.hstack([forms, shifted])
    row, column = np.nonzero(table)
    lower = np.where(is_equality, 0.0, -np.inf)
    rows = Rows.from_entries(row, order[column], table[row, column], lower, upper)
    return rows.made_from(sources).take(opposite < np.arange(len(table)))
