"""Terms and columns that are linear for either value of a binary, and so are rows.

That undoes `y * f(x)` for a unit that is off at one point, and the hull form
`(y + eps) * f(x / (y + eps))`, which leaves f to be estimated as in a disjunct.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from loa.arrays import Floats, Ints, Mask, among
from loa.clock import Clock
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.problem.terms import PRODUCT
from loa.problem.witness import witnessed
from loa.tighten.probe import Implications, probe
from loa.tolerances import DUST, EPSILON, FEASIBILITY, SLIVER


class Premises(NamedTuple):
    """Why a row can replace each term: a column's value at the binary's 0, and one's at its 1."""

    term: Ints
    binary: Ints
    columns: Ints
    values: Floats


@witnessed("linearising what binaries decide")
def linearised(problem: Problem, implications: Implications, clock: Clock) -> Problem:
    """With rows for what one binary decides, and without the terms that they replace."""
    found = implications.among(problem.lower < problem.upper)
    for find in (_products, _curves):
        premises, rows = find(problem, found)
        # A premise may have followed from the very terms that go, so it must be found again.
        if len(rows) and (again := probe(_replaced(problem, premises.term, rows), clock)):
            holds = _hold(premises, problem, again[1])
            problem = _replaced(problem, premises.term[holds], rows.take(holds))
    return problem.with_rows(_ties(found))


def _replaced(problem: Problem, gone: Ints, rows: Rows) -> Problem:
    terms, lower, upper = problem.terms, problem.lower.copy(), problem.upper.copy()
    # The line through a curve's two values may miss the ends of its range by rounding.
    results = terms.result[gone[terms.kind[gone] != PRODUCT]]
    lower[results], upper[results] = -np.inf, np.inf
    keep = ~among(np.arange(len(terms)), gone)
    return replace(problem.within(lower, upper).with_rows(rows), terms=terms.take(keep))


def _hold(premises: Premises, problem: Problem, found: Implications) -> Mask:
    holds = np.ones(len(premises.term), dtype=bool)
    magnitude = np.maximum(-problem.lower, problem.upper)
    for value in (0, 1):
        column, other = premises.columns[:, value], premises.columns[:, 1 - value]
        at = found.find(premises.binary, column)
        when = np.append(found.when[:, value], [[-np.inf, np.inf]], axis=0)[at]
        holds &= _is_at(when, premises.values[:, value], magnitude[other])
    return holds


def _points(when: Floats) -> Floats:
    """The number that each range would be but for outward rounding."""
    low, high = when[..., 0], when[..., 1]
    middle = (low + high) / 2
    unit = 10.0 ** (6 - np.floor(np.log10(np.abs(middle))).clip(-16, 6))
    short = np.where((low <= 0) & (high >= 0), 0.0, np.round(middle * unit) / unit)
    return np.where((low <= short) & (short <= high), short, middle)


def _is_at(when: Floats, points: Floats, factor: Floats | float) -> Mask:
    """Whether each range is that point, as far as its product with a `factor` could tell."""
    blur = np.maximum(when[..., 1] - points, points - when[..., 0])
    is_near = (blur <= SLIVER * np.abs(points)) | (blur * np.maximum(factor, 1.0) <= DUST)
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
    fit &= EPSILON * np.abs(values.prod(axis=1)) <= DUST
    first = np.flatnonzero(fit)[np.unique(term[fit], return_index=True)[1]]
    premises = Premises(term[first], found.binary[at[first, 0]], columns[first], values[first])
    (u, v), (a, b) = premises.columns.T, premises.values.T
    rows = Rows.from_table([terms.result[premises.term], v, u], [1.0, -a, -b], -a * b, -a * b)
    return premises, rows


def _curves(problem: Problem, found: Implications) -> tuple[Premises, Rows]:
    """A function of a column with one value for each of a binary's is a line through the two."""
    terms = problem.terms
    index = np.flatnonzero((terms.kind != PRODUCT) & (terms.switch == ONE))
    pair, argument, result = found.shared(terms.left[index], terms.result[index])
    term, values = index[pair], _points(found.when[argument])
    off, on = (ends := _points(found.when[result])).T
    fit = np.asarray((_is_at(found.when[argument], values, 1.0) & np.isfinite(ends)).all(axis=1))
    for operator, own in terms.curves:  # the result's ranges may show its bounds, not the curve
        at = np.flatnonzero(among(term, own))
        true = operator.value(values[at].ravel()).reshape(-1, 2)
        fit[at] &= (np.abs(true - ends[at]) <= FEASIBILITY * np.abs(true)).all(axis=1)
    is_sharp = _is_at(found.when[result], ends, 1.0).all(axis=1)
    is_sharp &= np.abs((on - off) + off - on) <= SLIVER * np.abs(on)
    fit &= is_sharp | (problem.uses[terms.result[term]] == 0)
    first = np.flatnonzero(fit)[np.unique(term[fit], return_index=True)[1]]
    term, binary = term[first], found.binary[argument[first]]
    columns = [terms.result[term], binary.astype(np.intp)]
    rows = Rows.from_table(columns, [1.0, (off - on)[first]], off[first], off[first])
    return Premises(term, binary, np.tile(terms.left[term, None], 2), values[first]), rows


def _ties(found: Implications) -> Rows:
    """Any column with one exact value for each of a binary's."""
    off, on = found.when[:, :, 0].T
    is_tied = (found.when[:, :, 0] == found.when[:, :, 1]).all(axis=1) & ((on - off) + off == on)
    at = np.flatnonzero(is_tied & (found.column != found.binary))
    at = at[np.unique(found.column[at], return_index=True)[1]]
    columns = [found.column[at].astype(np.intp), found.binary[at].astype(np.intp)]
    return Rows.from_table(columns, [1.0, (off - on)[at]], off[at], off[at])
