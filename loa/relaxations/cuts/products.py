"""RLT cuts, from the reformulation-linearisation technique (Sherali and Alameddine 1992).

Each is a linear row times a variable. They recover a splitter's component balances, the PQ form of
pooling and the overall water balance.
"""

from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from loa.arrays import Floats, Ints, Mask, among
from loa.kernel import structs
from loa.kernel.operators.base import product_range
from loa.kernel.operators.power import SQUARE, Power
from loa.problem.graph.monomials import Monomial, find_monomials
from loa.problem.linear import ONE
from loa.problem.native import native_rows
from loa.problem.problem import Columns, Problem
from loa.problem.rows import Rows, spans

MOST_PAIRS = 2_000_000  # of a row's entry and a factor that it meets


class _Products:
    """The products that a problem has, for look-up by their factors."""

    def __init__(self, problem: Problem) -> None:
        terms, self.size = problem.terms, problem.size
        # A switched product also holds when off, as 0 = 0 * 0.
        index = np.concatenate([terms.products, *(at for f, at in terms.curves if f == SQUARE)])
        left, right, result = terms.left[index], terms.right[index], terms.result[index]
        # A flow with no limit needs its balance times a concentration that is load / flow.
        for at in (at for f, at in terms.curves if f == Power(-1.0)):
            at = at[np.isinf(problem.upper - problem.lower)[terms.left[at]]]
            left, right = np.append(left, terms.left[at]), np.append(right, terms.result[at])
            result = np.append(result, terms.switch[at])
        keys = np.concatenate([left * self.size + right, right * self.size + left])
        self.keys, first = np.unique(keys, return_index=True)
        self.result = np.tile(result, 2)[first]

    def find(self, x: Ints, y: Ints) -> Ints:
        """The column of each product, or -1."""
        keys = x * self.size + y
        if not len(self.keys):
            return np.full(len(keys), -1)
        slot = np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
        return np.where(self.keys[slot] == keys, self.result[slot], -1)

    def pairs(self, rows: Rows, most_missing: int) -> tuple[Ints, Ints]:
        """Each row and factor for which few enough products are missing."""
        first = np.searchsorted(self.keys, rows.column * self.size)
        counts = np.searchsorted(self.keys, (rows.column + 1) * self.size) - first
        counts[np.cumsum(counts) > MOST_PAIRS] = 0
        factor = self.keys[spans(first, counts)] % self.size
        keys, present = np.unique(
            np.repeat(rows.row, counts) * self.size + factor, return_counts=True
        )
        row, factor = keys // self.size, keys % self.size
        # A two-term row times one of its own columns turns x (1 - x) into a square.
        first = rows.start[row]
        own = (rows.lengths[row] == 2) & (
            (rows.column[first] == factor) | (rows.column[rows.start[row + 1] - 1] == factor)
        )
        chosen = (present >= rows.lengths[row] - most_missing) & (
            (present >= 2) | (most_missing > 0) & own
        )
        return row[chosen], factor[chosen]


def _balances(problem: Problem) -> tuple[Rows, Ints]:
    """The equalities, and the switch that each has given up for a constant, or else ONE.

    A disjunct's row has its constant on its switch, which is 1 wherever its columns are not 0.
    """
    rows = problem.rows.take(problem.rows.lower == problem.rows.upper)
    if not len(problem.switched):
        return rows, np.full(len(rows), ONE)
    switch = rows.largest(problem.columns.switch[rows.column].astype(float)).astype(np.intp)
    is_constant = (rows.column == switch[rows.row]) & (rows.lower == 0)[rows.row]
    side, scope = rows.lower - rows.sum(rows.value * is_constant), switch * rows.sum(is_constant)
    return rows.with_entries(~is_constant).with_sides(side, side), scope.astype(np.intp)


def with_product_equalities(problem: Problem) -> Problem:
    """Multiply each balance by every variable for which at most one product is new."""
    balances, scope = _balances(problem)
    done: set[int] = set()
    width = problem.size
    for most_missing in (1, 1, 0):
        products = _Products(problem)
        if not len(products.keys):
            break
        row, factor = products.pairs(balances, most_missing)
        fresh = np.array([key not in done for key in (row * width + factor).tolist()], dtype=bool)
        fresh &= (scope[row] == ONE) | (scope[row] == problem.columns.switch[factor])
        rows, factor, row = balances.take(row[fresh]), factor[fresh], row[fresh]
        by = factor[rows.row]
        missing = products.find(rows.column, by) < 0
        bounded = np.isfinite(problem.upper - problem.lower)
        tame = bounded[rows.column] & bounded[by]
        # A balance of flows with no limit may get one more, but no other row gets a first.
        has_endless = (rows.sum(~missing & ~tame) > 0)[rows.row]
        unfit = missing & ~(tame | has_endless & (bounded[rows.column] | bounded[by]))
        fit = rows.sum(unfit) == 0
        done.update((row * width + factor)[fit].tolist())
        new = missing & fit[rows.row]
        problem = _with_products(problem, rows.column[new], by[new])
        rows, factor = rows.take(fit), factor[fit]
        zero = np.zeros(len(rows))
        cuts = Rows.from_entries(
            np.concatenate([rows.row, np.arange(len(rows))]),
            np.concatenate([_Products(problem).find(rows.column, factor[rows.row]), factor]),
            np.concatenate([rows.value, -rows.lower]),
            zero,
            zero,
        )
        problem = problem.with_rows(cuts.without_constants())
    return problem


def with_cleared_denominators(problem: Problem) -> Problem:
    """Multiply a row of ratios by their common denominator, where that leaves it bilinear."""
    terms, rows = problem.terms, problem.rows
    if not any(isinstance(f, Power) and f.exponent == -1 for f, _ in terms.curves):
        return problem
    monomials = {
        int(terms.result[k]): monomial
        for k, monomial in find_monomials(problem).items()
        if terms.switch[k] == ONE and monomial.least == monomial.greatest
    }
    ratios = [w for w, m in monomials.items() if min(m.exponents.values(), default=0) < 0]
    sides = rows.take(rows.sum(among(rows.column, ratios)) > 0).one_sided()[0]
    cleared = []
    for i in np.flatnonzero(sides.lengths <= 10).tolist():
        span = slice(sides.start[i], sides.start[i + 1])
        parts = [(-sides.upper[i], Monomial({}))] + [
            (a, monomials.get(j) or Monomial({j: 1.0}))
            for j, a in zip(sides.column[span].tolist(), sides.value[span], strict=True)
        ]
        denominator = Monomial({j: 1.0 for _, m in parts for j, e in m.exponents.items() if e < 0})
        parts = [(a, m * denominator) for a, m in parts if a]
        if all(len(m.exponents) <= 2 and {*m.exponents.values()} <= {1.0} for _, m in parts):
            cleared.append([(a * m.least, *[*m.exponents, ONE, ONE][:2]) for a, m in parts])
    if not cleared:
        return problem
    row = np.repeat(np.arange(len(cleared)), [len(parts) for parts in cleared])
    value, x, y = (np.array(field) for field in zip(*chain(*cleared), strict=True))
    new = (y != ONE) & (_Products(problem).find(x, y) < 0)
    problem = _with_products(problem, x[new], y[new])
    column = np.where(y == ONE, x, _Products(problem).find(x, y))
    zero = np.zeros(len(cleared))
    return problem.with_rows(
        Rows.from_entries(row, column, value, zero - np.inf, zero).without_constants()
    )


def _with_products(problem: Problem, x: Ints, y: Ints) -> Problem:
    x, y = np.unique(np.sort([x, y], axis=0), axis=1, return_index=True)[0]
    lower, upper = problem.lower, problem.upper
    low, high = product_range(lower[x], upper[x], lower[y], upper[y])
    columns = Columns.plain(np.where(x == y, low.clip(min=0.0), low), high)
    switch = problem.columns.switch
    columns.switch[:] = np.where(switch[x] == switch[y], switch[x], ONE)
    terms = problem.terms.with_products(problem.size + np.arange(len(x)), x, y, columns.switch)
    return replace(problem, columns=problem.columns.followed_by(columns), terms=terms)


@dataclass(frozen=True, eq=False)
class BoundProducts:
    """Bound-factor RLT cuts: inequalities times a factor's distance from one of its bounds.

    Their entries follow the box.
    """

    fixed: Rows
    per_bound: Floats  # how each entry grows with the bound
    factor: Ints
    at_upper: Mask

    @staticmethod
    def find(problem: Problem) -> "BoundProducts":
        products = _Products(problem)
        sides = problem.rows.take(problem.rows.lower < problem.rows.upper).one_sided()[0]
        row, factor = products.pairs(sides, most_missing=0)
        rows, factor = sides.take(np.tile(row, 2)), np.tile(factor, 2)
        at_upper = np.arange(len(factor)) >= len(row)
        sign, each = np.where(at_upper, -1.0, 1.0), np.arange(len(factor))
        # sign * (b - a x) * (v - bound) >= 0
        row = np.concatenate([rows.row, each, rows.row, each])
        w = products.find(rows.column, factor[rows.row])
        column = np.concatenate([w, factor, rows.column, np.full(len(each), ONE)])
        half = np.concatenate([-rows.value, rows.upper]) * sign[row[: len(row) // 2]]
        keys, slot = np.unique(row * problem.size + column, return_inverse=True)
        fixed = np.bincount(slot[: len(half)], half, len(keys)).astype(float)
        per_bound = np.bincount(slot[len(half) :], -half, len(keys)).astype(float)
        zero = np.zeros(len(each))
        layout = Rows(keys // problem.size, keys % problem.size, fixed, zero, zero + np.inf)
        return BoundProducts(layout, per_bound, factor, at_upper)

    @staticmethod
    def none() -> "BoundProducts":
        return BoundProducts(Rows.empty(), np.zeros(0), np.zeros(0, np.intp), np.zeros(0, bool))

    def native(self) -> Any:
        return structs.BoundProducts(
            rows=native_rows(self.fixed),
            per_bound=self.per_bound,
            factor=self.factor,
            at_upper=self.at_upper,
        )

    def __len__(self) -> int:
        return len(self.factor)

    def take(self, chosen: Mask) -> "BoundProducts":
        per_bound = self.per_bound[chosen[self.fixed.row]]
        return BoundProducts(
            self.fixed.take(chosen), per_bound, self.factor[chosen], self.at_upper[chosen]
        )

    def rows(self, lower: Floats, upper: Floats) -> Rows:
        bound = np.where(self.at_upper, upper[self.factor], lower[self.factor])[self.fixed.row]
        value = np.where(np.isfinite(bound), self.fixed.value + self.per_bound * bound, 0.0)
        return replace(self.fixed, value=value)
