"""Convex inequalities that were multiplied out to clear a denominator, and so look bilinear.

`x**2 <= y * z` with a binary y is the perspective of `x**2 <= z` (Günlük and Linderoth 2010), and
`x * (1 + z) <= z` is `x <= z / (1 + z)`.
"""

from dataclasses import dataclass, replace

import numpy as np

from loa.arrays import Floats, Ints, Mask, among
from loa.kernel.operators.power import Power
from loa.meter import Meter
from loa.presolve.probe import Implications, probe
from loa.problem.linear import ONE
from loa.problem.problem import Columns, Problem
from loa.problem.rows import Rows
from loa.problem.terms import PRODUCT, Terms
from loa.tolerances import CANCELLATION

RECIPROCAL = Power(-1.0)
SPREAD = 1e3  # the most that a shift may be of a range, or of the distance from a pole


def without_binary_factors(problem: Problem, meter: Meter) -> Problem:
    """Set a binary factor to 1 in each inequality that its 0 leaves idle with it and without it."""
    rows, (left, right) = problem.rows, _factors(problem)
    is_binary = among(np.arange(problem.size), problem.binaries)
    factor = np.where(is_binary[left], left, np.where(is_binary[right], right, ONE))[rows.column]
    binary = rows.largest(factor.astype(float)).astype(np.intp)
    chosen = (binary != ONE) & _is_one_sided(rows)
    # The premises must not follow from the rows that change.
    if not chosen.any() or not (probed := probe(replace(problem, rows=rows.take(~chosen)), meter)):
        return problem
    old, binary = rows.take(chosen), binary[chosen]
    y, w = binary[old.row], old.column
    is_product = (left[w] == y) | (right[w] == y)
    new = replace(old, column=np.where(is_product, left[w] + right[w] - y, w)).merged()
    holds = _is_idle(old.with_entries(~is_product), binary, *probed)
    holds &= _is_idle(new, binary, *probed)
    if not holds.any():
        return problem
    rows = Rows.stack(rows.take(~chosen), old.take(~holds), new.take(holds))
    return _without_idle(replace(problem, rows=rows), w[is_product])


def _is_idle(rows: Rows, binary: Ints, problem: Problem, found: Implications) -> Mask:
    """Whether each row holds in all of the box that its binary's 0 leaves."""
    at = found.find(binary[rows.row], rows.column)
    low, high = np.append(found.when[:, 0], [[-np.inf, np.inf]], axis=0)[at].T
    low, high = np.fmax(low, problem.lower[rows.column]), np.fmin(high, problem.upper[rows.column])
    is_own = rows.column == binary[rows.row]
    entries = replace(rows, column=np.arange(len(rows.column)))
    least, most = entries.activity(np.where(is_own, 0.0, low), np.where(is_own, 0.0, high))
    return (least >= rows.lower) & (most <= rows.upper)


def with_reciprocals(problem: Problem) -> Problem:
    """Divide each inequality `u * v >= k`, of a sum u and a shifted column v, by a factor."""
    for side in (0, 1):
        rows, factors = problem.rows, _factors(problem)
        factors[:, problem.uses != 1] = ONE
        last = rows.largest(np.where(factors[0, rows.column] != ONE, rows.column, 0.0))
        y = factors[side, last.astype(np.intp)]
        count = rows.sum((factors[:, rows.column] == y[rows.row]).any(axis=0))
        # Beside the products, it can hold only their factors.
        chosen = (y != ONE) & _is_one_sided(rows) & (rows.lengths <= 2 * count + 1)
        if chosen.any():
            problem = _divided(problem, np.flatnonzero(chosen), y, factors)
    return problem


def _divided(problem: Problem, index: Ints, y: Ints, factors: Ints) -> Problem:
    """A row `s y + shift s + q y <= d`, for some sum s, is `(s + q) (y + shift) <= d + q shift`."""
    rows, order = problem.rows.take(index).one_sided()
    y = y[index := index[order]]
    is_y, own = rows.column == y[rows.row], factors[:, rows.column]
    is_product = (own == y[rows.row]).any(axis=0)
    s = replace(rows, column=own.sum(axis=0) - y[rows.row]).with_entries(is_product)
    q, rest = rows.sum(rows.value * is_y), rows.with_entries(~is_product & ~is_y)
    shift = np.nan_to_num(rest.sum(rest.value) / s.sum(s.value), posinf=0.0, neginf=0.0)
    misfit = np.append(rest.value, -shift[s.row] * s.value)
    entries = np.append(rest.row, s.row), np.append(rest.column, s.column), misfit
    fits = Rows.from_entries(*entries, s.lower, s.upper).lengths == 0
    k, rounding = -(rows.upper + q * shift), CANCELLATION * (np.abs(rows.upper) + np.abs(q * shift))
    fits &= (rounding < 1e-9 * k) & ((q != 0) | (shift != 0))  # a bare product is a known shape
    u, v = np.array(s.activity(*problem.box)), np.array(problem.box)[:, y] + shift
    fits &= (np.abs([q, shift]) <= SPREAD * np.array([u[1] - u[0], v[1] - v[0]])).all(axis=0)
    nearest, farthest = np.maximum(v[0], -v[1]), np.abs(v).max(axis=0)
    if not len(at := np.flatnonzero(fits & (SPREAD * nearest > np.abs(shift)))):
        return problem
    # The two factors as positive forms. The sum divides if it can, as a binary may switch it off.
    way, k, flips = np.sign(v[0]), k - rounding, farthest < SPREAD * nearest
    u_forms = _plus(replace(s, value=-way[s.row] * s.value), 0 * y + ONE, -way * q)
    forms = Rows.stack(Rows.from_table([y, 0 * y + ONE], [way, way * shift], 0, 0), u_forms)
    divisors, others = (forms.take(at + len(y) * is_u[at]) for is_u in (flips, ~flips))
    least = np.where(flips, k / farthest, nearest)[at] * (1 - 1e-9)
    problem, t, inverse = _with_inverses(problem, least, rows.sources[at])
    zero, kept = np.zeros(len(at)), ~among(np.arange(len(problem.rows)), index[at])
    ties = _plus(divisors, t, zero - 1).with_sides(zero, zero)
    limits = _plus(others, inverse, -k[at]).with_sides(zero, zero + np.inf)
    new = (part.without_constants().made_from(rows.sources[at]) for part in (ties, limits))
    problem = replace(problem, rows=Rows.stack(problem.rows.take(kept), *new))
    return _without_idle(problem, rows.column[is_product])


def _plus(rows: Rows, column: Ints, value: Floats) -> Rows:
    """With one more entry in each row."""
    row, column = np.append(rows.row, np.arange(len(rows))), np.append(rows.column, column)
    return Rows.from_entries(row, column, np.append(rows.value, value), rows.lower, rows.upper)


def _with_inverses(problem: Problem, least: Floats, sources: Ints) -> tuple[Problem, Ints, Ints]:
    """With new columns t of at least these values, and others for 1 / t."""
    count = len(least)
    t, inverse = problem.size + np.arange(2 * count).reshape(2, -1)
    columns = Columns.plain(np.append(least, 0 * least), np.full(2 * count, np.inf))
    columns.source[:] = np.tile(sources, 2)
    operators = tuple(dict.fromkeys((*problem.terms.operators, RECIPROCAL)))
    kind, switch = np.full(count, operators.index(RECIPROCAL)), np.full(count, ONE)
    terms = problem.terms.followed_by((inverse, t, t, kind, switch), operators)
    return replace(problem, columns=problem.columns.followed_by(columns), terms=terms), t, inverse


def _factors(problem: Problem) -> Ints:
    """By column: the two factors of the product that it is, outside any disjunct, or else ONE."""
    terms, factors = problem.terms, np.full((2, problem.size), ONE)
    products = terms.take((terms.kind == PRODUCT) & (terms.switch == ONE))
    factors[:, products.result] = products.left, products.right
    return factors


def _is_one_sided(rows: Rows) -> Mask:
    return np.isinf(rows.lower) != np.isinf(rows.upper)


@dataclass(frozen=True, eq=False)
class _Dropped:
    """The way back for products that were left out."""

    terms: Terms

    def times(self, x: Floats) -> Floats:
        (x := x.copy())[self.terms.result] = x[self.terms.left] * x[self.terms.right]
        return x


def _without_idle(problem: Problem, products: Ints) -> Problem:
    """Without those of these products that nothing uses now, and whose bounds limit nothing."""
    terms, (lower, upper) = problem.terms, np.array(problem.box)
    w, (low, high) = terms.result, terms.images(lower, upper)
    gone = among(w, products) & (problem.uses[w] == 0) & (lower[w] <= low) & (upper[w] >= high)
    way_back = *problem.way_back, _Dropped(terms.take(gone))
    return replace(problem, terms=terms.take(~gone), way_back=way_back)
