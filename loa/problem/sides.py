"""Which side of each term the problem presses on, and so which estimators it needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from loa.arrays import Floats, Ints, Mask, among
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import Rows, sums


@dataclass(frozen=True)
class Sides:
    """One entry per term `w = f`."""

    under: Mask  # the problem gains from too low a w, so it needs w >= f
    over: Mask
    curvature: Floats  # 1 if convex, -1 if concave, else 0

    @property
    def nonconvex(self) -> Mask:
        """Terms for which tangents are not enough."""
        return (self.under & (self.curvature != 1)) | (self.over & (self.curvature != -1))

    @cached_property
    def is_convex(self) -> bool:
        return not self.nonconvex.any()

    def errors(self, problem: Problem, x: Floats) -> Floats:
        """How far each term is from its true value at x, on the sides that count."""
        short = problem.terms.values(x) - x[problem.terms.result]
        errors = np.where(np.where(short > 0, self.under, self.over), np.abs(short), 0.0)
        return np.where(np.isfinite(short), errors, 1e6)


def find_sides(problem: Problem, apart: Mask | None = None, held: Ints | None = None) -> Sides:
    """The terms `apart` pass no pressure on to their arguments. The `held` columns get both."""
    terms, size = problem.terms, problem.size
    left, right = (
        problem.term_box(problem.lower, problem.upper, side) for side in (terms.left, terms.right)
    )
    curvature = np.zeros(len(terms))
    rises, falls = right[1] > 0, right[0] < 0
    rises_right, falls_right = left[1] > 0, left[0] < 0
    for operator, index in terms.curves:
        box = np.maximum(left[0][index], operator.domain_start), left[1][index]
        curvature[index] = operator.curvature(*box)
        rises[index], falls[index] = operator.directions(*box)
        rises_right[index] = falls_right[index] = False

    # A column has an up-lock if something limits or charges for its rise; a down-lock likewise.
    rows = _without_implied_links(problem)
    defining = _defining_entries(problem, rows)
    definition = rows.sum(defining) > 0
    low, high = _implied_ranges(problem, rows, defining)
    slack = 1e-9 * (1 + np.minimum(np.abs(problem.lower), np.abs(problem.upper)).clip(max=1e30))
    up_locked = (problem.cost > 0) | (problem.upper < high - slack)
    down_locked = (problem.cost < 0) | (problem.lower > low + slack)
    if apart is not None:
        rises[apart] = falls[apart] = rises_right[apart] = falls_right[apart] = False
        up_locked[held] = down_locked[held] = True
    positive = rows.value > 0
    defined, defined_row = rows.column[defining], rows.row[defining]
    has_upper, has_lower = (rows.upper < np.inf) & ~definition, (rows.lower > -np.inf) & ~definition
    for _ in range(200):
        before = up_locked.sum() + down_locked.sum()
        has_upper[defined_row] = np.where(
            positive[defining], down_locked[defined], up_locked[defined]
        )
        has_lower[defined_row] = np.where(
            positive[defining], up_locked[defined], down_locked[defined]
        )
        above, below = has_upper[rows.row] & ~defining, has_lower[rows.row] & ~defining
        up_locked |= sums(rows.column, np.where(positive, above, below), size) > 0
        down_locked |= sums(rows.column, np.where(positive, below, above), size) > 0
        under, over = up_locked[terms.result], down_locked[terms.result]
        for column, up, down in (
            (terms.left, rises, falls),
            (terms.right, rises_right, falls_right),
        ):
            up_locked[column[(under & up) | (over & down)]] = True
            down_locked[column[(under & down) | (over & up)]] = True
        if up_locked.sum() + down_locked.sum() == before:
            return Sides(under, over, curvature)
    return Sides(np.ones(len(terms), dtype=bool), np.ones(len(terms), dtype=bool), curvature)


def _without_implied_links(problem: Problem) -> Rows:
    """The rows, less those that only repeat, for a column and its switch, a range it has anyway."""
    rows, terms, columns = problem.rows, problem.terms, problem.columns
    if not len(problem.switched):
        return rows
    low, high = problem.lower.clip(min=columns.on_lower), problem.upper.clip(max=columns.on_upper)
    low[terms.result], high[terms.result] = terms.images(low, high)
    low[columns.switch] = high[columns.switch] = 1.0
    is_result = among(rows.column, terms.result[terms.switch != ONE])
    switch = rows.largest(np.where(is_result, columns.switch[rows.column], 0.0))
    is_link = (rows.lengths == 2) & (rows.sum(rows.column == switch[rows.row]) == 1)
    least, greatest = rows.activity(low, high)
    slack = 1e-9 * rows.largest(np.abs(rows.value))
    implied = (least.clip(max=0) >= rows.lower - slack) & (
        greatest.clip(min=0) <= rows.upper + slack
    )
    return rows.take(~(is_link & implied))


def _defining_entries(problem: Problem, rows: Rows) -> Mask:
    """Entries `u` of equalities that only give a name to a sum, as in `exp(u)`, `u = x + y`."""
    terms = problem.terms
    free = (np.bincount(rows.column, minlength=problem.size) == 1) & ~problem.columns.integer
    free[terms.result] = False
    # Columns are numbered in order of creation, so this keeps definitions from forming a cycle.
    first_use = np.full(problem.size, np.inf)
    for side in (terms.left, terms.right):
        np.minimum.at(first_use, side, terms.result)
    is_result = among(rows.column, terms.result)
    newest_result = rows.largest(np.where(is_result, rows.column, 0.0))[rows.row]
    candidate = (
        free[rows.column]
        & (rows.lower == rows.upper)[rows.row]
        & (newest_result < rows.column)
        & (rows.column < first_use[rows.column])
    )
    unbounded = np.isinf(problem.lower) & np.isinf(problem.upper)
    rank = np.where(candidate, rows.column + problem.size * unbounded[rows.column], 0.0)
    return candidate & (rank == rows.largest(rank)[rows.row])


def _implied_ranges(problem: Problem, rows: Rows, defining: Mask) -> tuple[Floats, Floats]:
    """The ranges that results and defined columns have anyway. A tighter bound is a constraint."""
    low, high = np.full(problem.size, -np.inf), np.full(problem.size, np.inf)
    terms = problem.terms
    low[terms.result], high[terms.result] = terms.images(problem.lower, problem.upper)
    switched = terms.take(terms.switch != ONE)
    low[switched.result], high[switched.result] = switched.images(
        problem.lower.clip(min=problem.columns.on_lower),
        problem.upper.clip(max=problem.columns.on_upper),
    )
    may_be_off = terms.result[problem.lower[terms.switch] == 0]
    low[may_be_off], high[may_be_off] = low[may_be_off].clip(max=0), high[may_be_off].clip(min=0)
    least, greatest = rows.with_entries(~defining).activity(problem.lower, problem.upper)
    row, column = rows.row[defining], rows.column[defining]
    ends = (rows.lower[row] - np.array([least[row], greatest[row]])) / rows.value[defining]
    low[column], high[column] = ends.min(axis=0), ends.max(axis=0)
    return low, high
