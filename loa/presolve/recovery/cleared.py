"""Convex inequalities that were multiplied out to clear a denominator, and so look bilinear.

`x**2 <= y * z` with a binary y is the perspective of `x**2 <= z` (Günlük and Linderoth 2010), and
`x * (1 + z) <= z` is `x <= z / (1 + z)`. A product that loses its last use stays as a term.
"""

from dataclasses import replace

import numpy as np

from loa.arrays import Floats, Ints, Mask, among
from loa.kernel.operators.power import Power
from loa.meter import Meter
from loa.presolve.probe import Implications, probe
from loa.problem.linear import ONE
from loa.problem.problem import Columns, Problem
from loa.problem.rows import Rows
from loa.problem.terms import PRODUCT
from loa.tolerances import CANCELLATION

RECIPROCAL = Power(-1.0)
FARTHEST_SHIFT = 1e3  # times a factor's range. A larger one would drown its digits.
NEAREST_POLE = 1e-3  # of the divisor's shift: how far it must stay from 0


def without_binary_factors(problem: Problem, meter: Meter) -> Problem:
    """Set a binary factor to 1 in each inequality that its 0 leaves idle with it and without it."""
    rows, (left, right) = problem.rows, _factors(problem)
    is_binary = among(np.arange(problem.size), problem.binaries)
    factor = np.where(is_binary[left], left, np.where(is_binary[right], right, ONE))[rows.column]
    binary = rows.largest(factor.astype(float)).astype(np.intp)
    chosen = (binary != ONE) & (np.isinf(rows.lower) != np.isinf(rows.upper))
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
    return replace(problem, rows=Rows.stack(rows.take(~chosen), old.take(~holds), new.take(holds)))


def _factors(problem: Problem) -> tuple[Ints, Ints]:
    """By column: the factors of the product that it is, outside any disjunct, or else ONE."""
    terms, (left, right) = problem.terms, np.full((2, problem.size), ONE)
    products = terms.take((terms.kind == PRODUCT) & (terms.switch == ONE))
    left[products.result], right[products.result] = products.left, products.right
    return left, right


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
    """Write a row that says `u * v >= k`, with u and v each one shifted column, as `u >= k / v`."""
    rows, (left, right) = problem.rows, _factors(problem)
    left[problem.uses != 1] = ONE
    product = rows.largest(np.where(left[rows.column] != ONE, rows.column, 0.0)).astype(np.intp)
    x, y = left[product], right[product]
    roles = rows.column == np.array([product, x, y])[:, rows.row]
    chosen = (product != ONE) & (rows.sum(~roles.any(axis=0)) == 0)
    if not (chosen := chosen & (np.isinf(rows.lower) != np.isinf(rows.upper))).any():
        return problem
    # As a x y + p x + q y <= d, which is a (x + q / a) (y + p / a) <= d + p q / a.
    sign = np.where(np.isinf(rows.lower), 1.0, -1.0)
    a, p, q = (sign * rows.sum(rows.value * role) for role in roles)
    d = np.where(sign > 0, rows.upper, -rows.lower)
    level, rounding = d + p * q / a, CANCELLATION * (np.abs(d) + np.abs(p * q / a))
    factors, shifts = np.array([x, y]), np.array([q / a, p / a])
    ends = np.array([end[factors] + shifts for end in problem.box])
    chosen &= (level + rounding < 0) & (rounding < -1e-9 * level) & (shifts != 0).any(axis=0)
    chosen &= (np.abs(shifts) <= FARTHEST_SHIFT * (ends[1] - ends[0])).all(axis=0)
    clearance = np.maximum(ends[0], -ends[1]) / np.abs(shifts).max(axis=0)
    if not len(at := np.flatnonzero(chosen & (clearance.max(axis=0) > NEAREST_POLE))):
        return problem
    v = clearance.argmax(axis=0)[at]
    way = np.sign(ends[0, v, at])
    problem, inverse = _with_inverses(problem, factors[v, at], shifts[v, at], way)
    slope, shift, k = a[at] * way, shifts[1 - v, at], -(level + rounding)[at]
    new = Rows.from_table([factors[1 - v, at], inverse], [slope, k], -np.inf, -slope * shift)
    kept = problem.rows.take(~among(np.arange(len(problem.rows)), at))
    return replace(problem, rows=Rows.stack(kept, new.made_from(rows.sources[at])))


def _with_inverses(problem: Problem, x: Ints, shift: Floats, way: Floats) -> tuple[Problem, Ints]:
    """New columns for `1 / (way * (x + shift))`, whose divisor is positive."""
    divisor, inverse = problem.size + np.arange(2 * len(x)).reshape(2, -1)
    columns = Columns.plain(np.zeros(2 * len(x)), np.full(2 * len(x), np.inf))
    columns.source[:] = np.tile(problem.columns.source[x], 2)
    operators = tuple(dict.fromkeys((*problem.terms.operators, RECIPROCAL)))
    kind, switch = np.full(len(x), operators.index(RECIPROCAL)), np.full(len(x), ONE)
    terms = problem.terms.followed_by((inverse, divisor, divisor, kind, switch), operators)
    ties = Rows.from_table([divisor, x], [way, -1.0], shift, shift)
    problem = replace(problem, columns=problem.columns.followed_by(columns), terms=terms)
    return problem.with_rows(ties), inverse
