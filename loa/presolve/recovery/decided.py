"""Terms and columns that are linear for either value of a binary, and so are rows.

That undoes `y * f(x)` for a unit that is off at one point, and the hull form
`(y + eps) * f(x / (y + eps))`, which leaves f to be estimated as in a disjunct.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from loa.arrays import Floats, Ints, Mask, among
from loa.meter import Meter
from loa.presolve.probe import Implications, probe
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.problem.terms import PRODUCT
from loa.tolerances import CANCELLATION, EPSILON, SLIVER

NEAR = 1e-10  # how far a range may be from a point for its row to be worth having
LEEWAY = 4  # times that distance, which a second probing may find a little larger


class Premises(NamedTuple):
    """Why a row can replace each term: a column's value at the binary's 0, and one's at its 1."""

    term: Ints
    binary: Ints
    columns: Ints
    values: Floats
    blurs: Floats  # how far each column may be from its value, which the row allows for


def linearised(problem: Problem, implications: Implications, meter: Meter) -> Problem:
    """With rows for what one binary decides, and without the terms that they replace."""
    found = implications.among(problem.lower < problem.upper)
    for find in (_products, _curves):
        premises, rows = find(problem, found)
        rows = rows.made_from(problem.columns.source[problem.terms.result[premises.term]])
        # A premise may have followed from the very terms that go, so it must be found again.
        if len(rows) and (again := probe(_replaced(problem, premises.term, rows), meter)):
            holds = _hold(premises, again[1])
            problem = _replaced(problem, premises.term[holds], rows.take(holds))
    return problem.with_rows(_ties(found))


def _replaced(problem: Problem, gone: Ints, rows: Rows) -> Problem:
    terms, lower, upper = problem.terms, problem.lower.copy(), problem.upper.copy()
    # The line through a curve's two values may miss the ends of its range by rounding.
    results = terms.result[gone[terms.kind[gone] != PRODUCT]]
    lower[results], upper[results] = -np.inf, np.inf
    keep = ~among(np.arange(len(terms)), gone)
    return replace(problem.within(lower, upper).with_rows(rows), terms=terms.take(keep))


def _hold(premises: Premises, found: Implications) -> Mask:
    holds = np.ones(len(premises.term), dtype=bool)
    for value in (0, 1):
        at = found.find(premises.binary, premises.columns[:, value])
        when = np.append(found.when[:, value], [[-np.inf, np.inf]], axis=0)[at]
        holds &= _blur(when, premises.values[:, value]) <= premises.blurs[:, value]
    return holds


def _points(when: Floats) -> Floats:
    """The number that each range would be but for outward rounding."""
    low, high = when[..., 0], when[..., 1]
    middle = (low + high) / 2
    unit = 10.0 ** (6 - np.floor(np.log10(np.abs(middle))).clip(-16, 6))
    short = np.where((low <= 0) & (high >= 0), 0.0, np.round(middle * unit) / unit)
    return np.where((low <= short) & (short <= high), short, middle)


def _blur(when: Floats, points: Floats) -> Floats:
    return np.maximum(when[..., 1] - points, points - when[..., 0])


def _is_at(when: Floats, points: Floats, factor: Floats | float) -> Mask:
    """Whether each range is that point, as far as its product with a `factor` could tell."""
    blur = _blur(when, points)
    is_near = (blur <= SLIVER * np.abs(points)) | (blur * np.maximum(factor, 1.0) <= NEAR)
    return is_near & np.isfinite(points)


def _products(problem: Problem, found: Implications) -> tuple[Premises, Rows]:
    """If u = a where a binary is 0, and v = b where it is 1, then (u - a) (v - b) = 0."""
    terms = problem.terms
    index = terms.products[terms.switch[terms.products] == ONE]
    pair, left, right = found.shared(terms.left[index], terms.right[index])
    term = np.tile(index[pair], 2)
    at = np.column_stack([np.concatenate([left, right]), np.concatenate([right, left])])
    columns, when = found.column[at].astype(np.intp), found.when[at, [0, 1]]
    values, magnitude = _points(when), np.maximum(-problem.lower, problem.upper)
    fit = _is_at(when, values, magnitude[columns[:, ::-1]]).all(axis=1)
    fit &= EPSILON * np.abs(values.prod(axis=1)) <= NEAR
    fit &= ((_blur(when, values) == 0) | np.isfinite(magnitude[columns[:, ::-1]])).all(axis=1)
    first = np.flatnonzero(fit)[np.unique(term[fit], return_index=True)[1]]
    blurs = LEEWAY * _blur(when, values)[first]
    binary = found.binary[at[first, 0]]
    premises = Premises(term[first], binary, columns[first], values[first], blurs)
    (u, v), (a, b) = premises.columns.T, premises.values.T
    spans = (magnitude[premises.columns] + np.abs(premises.values))[:, ::-1]
    error = np.where(blurs > 0, blurs * spans, 0.0).max(axis=1, initial=0.0)
    columns_of_rows, level = [terms.result[premises.term], v, u], -a * b
    return premises, Rows.from_table(columns_of_rows, [1.0, -a, -b], level - error, level + error)


def _curves(problem: Problem, found: Implications) -> tuple[Premises, Rows]:
    """A function of a column with one value for each of a binary's is a line through the two."""
    terms = problem.terms
    index = np.flatnonzero((terms.kind != PRODUCT) & (terms.switch == ONE))
    pair, argument, _ = found.shared(terms.left[index], terms.result[index])
    term, values = index[pair], _points(found.when[argument])
    blurs = LEEWAY * _blur(found.when[argument], values)
    fit = np.asarray(_is_at(found.when[argument], values, 1.0).all(axis=1))
    ends, error = np.zeros((2, *values.shape))
    for operator, own in terms.curves:
        at = np.flatnonzero(among(term, own))
        points, blur = values[at].ravel(), blurs[at].ravel()
        span = ((points + way * blur).clip(min=operator.domain_start) for way in (-1, 1))
        level = operator.value(points)
        spread = np.where(blur > 0, _blur(np.transpose(operator.image(*span)), level), 0.0)
        ends[at], error[at] = level.reshape(-1, 2), spread.reshape(-1, 2)
    fit &= np.isfinite(ends).all(axis=1)
    error[problem.uses[terms.result[term]] == 0] = 0.0  # it only marks a divisor
    fit &= (error <= NEAR * np.abs(ends).clip(min=1.0)).all(axis=1)
    first = np.flatnonzero(fit)[np.unique(term[fit], return_index=True)[1]]
    term, binary = term[first], found.binary[argument[first]]
    (off, on), error = ends[first].T, error[first].max(axis=1, initial=0.0)
    lost = np.abs((on - off) + off - on) * (problem.uses[terms.result[term]] > 0)
    error += np.where(lost > CANCELLATION * np.abs(on), lost, 0.0)
    columns = [terms.result[term], binary.astype(np.intp)]
    rows = Rows.from_table(columns, [1.0, off - on], off - error, off + error)
    arguments = np.tile(terms.left[term, None], 2)
    return Premises(term, binary, arguments, values[first], blurs[first]), rows


def _ties(found: Implications) -> Rows:
    """Any column with one exact value for each of a binary's."""
    off, on = found.when[:, :, 0].T
    is_tied = (found.when[:, :, 0] == found.when[:, :, 1]).all(axis=1) & ((on - off) + off == on)
    at = np.flatnonzero(is_tied & (found.column != found.binary))
    at = at[np.unique(found.column[at], return_index=True)[1]]
    columns = [found.column[at].astype(np.intp), found.binary[at].astype(np.intp)]
    return Rows.from_table(columns, [1.0, (off - on)[at]], off[at], off[at])
