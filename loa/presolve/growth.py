"""Bounds from growth at infinity.

Each column with no finite range gets a degree. Let r be the least number such that each of the
*measured* ones, which no product or power computes, is at most `r ** degree` in size. Divided by
that, all lie in [-1, 1] and one is at an end, while products and powers keep their form. For a
large r only the leading entries of a row still count. If they cannot be met, r is not that large.
"""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np

from loa.arrays import Box, Floats, Ints, Mask
from loa.kernel.operators.absolute import Abs
from loa.kernel.operators.power import Power
from loa.meter import Meter
from loa.presolve.propagate import Propagator
from loa.problem import witness
from loa.problem.linear import ONE
from loa.problem.problem import Columns, Problem
from loa.problem.rows import Rows
from loa.problem.terms import PRODUCT, Terms
from loa.tolerances import BLUR, FAR, UNDERFLOW

WORK = 0.3  # for each choice of degrees
BISECTIONS = 200  # for each end of each column

Degrees = dict[int, Fraction]


def bounded_by_growth(problem: Problem, cutoff: float, meter: Meter) -> Box:
    """A box that keeps every feasible point below the cutoff. Any degrees would be valid."""
    rows = Rows.stack(problem.rows, Rows.below(problem.cost, cutoff), _slopes(problem))
    rows = rows.with_entries(rows.value != 0).one_sided()[0]
    terms = problem.terms.take(_is_homogeneous(problem.terms))
    tried = None
    for by_powers in (True, False):
        if np.isfinite(problem.upper - problem.lower)[problem.terms.arguments].all():
            break
        degrees = _choose_degrees(problem, terms, by_powers)
        if degrees == tried:
            break
        tried = degrees
        box = _Horizon(problem, rows, terms, meter).box(degrees)
        witness.follow("bounds from growth", problem, (problem.lower, problem.upper), box, cutoff)
        problem = problem.within(*box)
    return problem.lower, problem.upper


def highest_powers(terms: Terms) -> Degrees:
    """Of the columns that are raised to more than 1."""
    curves = np.flatnonzero(terms.kind != PRODUCT).tolist()
    powers = sorted((_power(terms, k), int(terms.left[k])) for k in curves)
    return {j: power for power, j in powers if power > 1}


def _slopes(problem: Problem) -> Rows:
    """Lines that bound the other functions, such as `log(x) <= x - 1`."""
    terms, rows = problem.terms.take(~_is_homogeneous(problem.terms)), [Rows.empty()]
    lower, upper = problem.lower[terms.left], problem.upper[terms.left]
    for (operator, at), slope in product(terms.curves, (-1.0, 1.0)):
        start = lower[at].clip(min=operator.domain_start)
        low, high = operator.intercepts(np.full(len(at), slope), start, upper[at].clip(min=start))
        columns = terms.result[at], terms.left[at]
        rows.append(Rows.from_table(columns, [1.0, -slope], low.clip(max=0), high.clip(min=0)))
    return Rows.stack(*rows)


def _power(terms: Terms, k: int) -> Fraction:
    """The p with `f(r x) = r ** p * f(x)` of a univariate term, or else 0."""
    operator = terms.operators[terms.kind[k]]
    return Fraction(operator.exponent if isinstance(operator, Power) else isinstance(operator, Abs))


def _is_homogeneous(terms: Terms) -> Mask:
    """Such a term also holds where it is switched off, with all its columns at 0."""
    is_so = (terms.kind[k] == PRODUCT or _power(terms, k) > 0 for k in range(len(terms)))
    return np.fromiter(is_so, bool, len(terms))


def _with_results(terms: Terms, given: Degrees) -> Degrees:
    """The degrees, and those that they imply for the terms."""
    degrees, count = dict(given), 0
    while count < (count := len(degrees)):
        for k, (w, x, y) in enumerate(
            np.transpose([terms.result, terms.left, terms.right]).tolist()
        ):
            if w not in degrees and x in degrees and y in degrees:
                is_product = terms.kind[k] == PRODUCT
                degrees[w] = (
                    degrees[x] + degrees[y] if is_product else degrees[x] * _power(terms, k)
                )
    return degrees


def _choose_degrees(problem: Problem, terms: Terms, by_powers: bool) -> Degrees:
    """For the measured columns: so that each one's highest power has degree 1, or all alike.

    A column that only names a sum takes the degree of that sum.
    """
    endless, rows = np.isinf(problem.upper - problem.lower), problem.rows
    bounded = dict.fromkeys(np.flatnonzero(~endless).tolist(), Fraction(0))
    endless[terms.result] = False
    waiting, highest = np.flatnonzero(endless).tolist(), highest_powers(terms)
    chosen = {j: 1 / highest[j] for j in waiting if by_powers and j in highest}
    is_argument = np.isin(np.arange(problem.size), problem.terms.arguments)
    for j in sorted(set(waiting) - chosen.keys(), key=lambda j: (not is_argument[j], j)):
        known, sums = _with_results(terms, bounded | chosen), []
        for i in rows.row[rows.column == j].tolist():
            others = [k for k in rows.column[rows.start[i] : rows.start[i + 1]].tolist() if k != j]
            is_definition = rows.lower[i] == rows.upper[i] and all(k in known for k in others)
            if is_definition or not is_argument[j]:
                sums += [known.get(k, Fraction(0)) for k in others]
        chosen[j] = max(sums, default=None) or Fraction(1, 2 if is_argument[j] else 1)
    return chosen


class _Horizon:
    """The problem as it looks from far away. `rows` have only upper sides."""

    def __init__(self, problem: Problem, rows: Rows, terms: Terms, meter: Meter) -> None:
        self.problem, self.rows, self.terms, self.meter = problem, rows, terms, meter
        self._deadline = meter.work + WORK
        is_bounded = np.isfinite(problem.upper - problem.lower)
        is_bounded[terms.result] = False
        self._bounded = dict.fromkeys(np.flatnonzero(is_bounded).tolist(), Fraction(0))

    def box(self, measured: Degrees) -> Box:
        """The bounds for the least r that is refuted, without the columns that can escape."""
        problem, arguments = self.problem, set(self.problem.terms.arguments.tolist())
        while own := [measured[j] for j in arguments & measured.keys()]:
            low, high = 0.0, min(math.log(FAR) / float(min(own)), 200 / float(max(own)))
            if not (escaping := self._escaping(measured, high, every=True)):
                break
            measured = {j: degree for j, degree in measured.items() if j not in escaping}
        else:
            return problem.lower, problem.upper
        while (high - low) * min(own) > 0.5:  # both are logarithms of r
            middle = (low + high) / 2
            low, high = (middle, high) if self._escaping(measured, middle) else (low, middle)
        limit = np.full(problem.size, np.inf)
        for j in arguments & measured.keys():
            limit[j] = math.exp(high * measured[j]) * (1 + BLUR)
        limit[limit > FAR] = np.inf
        limit = np.where(problem.columns.integer, np.floor(limit), limit)
        return (-limit).clip(problem.lower, problem.upper), limit.clip(problem.lower, problem.upper)

    def _escaping(self, measured: Degrees, log_r: float, every: bool = False) -> set[int]:
        """The columns that may be the one at an end for this r or more, or only the first."""
        if self.meter.work > self._deadline:
            return set(measured)
        degrees = _with_results(self.terms, self._bounded | measured)
        scaled = self._scaled(degrees, measured, log_r)
        propagator, found = Propagator(scaled), set()
        self.meter.work += 1e-3 + 5e-6 * scaled.size
        splittable = np.array(
            [j for j in scaled.terms.arguments.tolist() if j in measured or j in self._bounded],
            dtype=np.intp,
        )
        for j in measured:
            for end in {scaled.lower[j], scaled.upper[j]} & {-1.0, 1.0}:
                face = scaled.fixing(np.array([j]), np.array([end]))
                if j not in found and not self._refutes(propagator, face, splittable):
                    found.add(j)
            if found and not every:
                break
        return found

    def _refutes(self, propagator: Propagator, scaled: Problem, splittable: Ints) -> bool:
        boxes, whole = [(scaled.lower, scaled.upper)], (scaled.upper - scaled.lower)[splittable]
        for _ in range(BISECTIONS):
            self.meter.check()
            self.meter.work += 4e-5 + 1e-7 * len(scaled.rows.value)
            if (box := propagator.tighten(*boxes.pop())) is not None:
                widths = np.nan_to_num((box[1] - box[0])[splittable] / whole)
                if widths.max(initial=0.0) < 1e-3 or self.meter.work > self._deadline:
                    return False
                j, below, above = splittable[widths.argmax()], box[1].copy(), box[0].copy()
                below[j] = above[j] = (box[0][j] + box[1][j]) / 2
                boxes += [(box[0], below), (above, box[1])]
            elif not boxes:
                return True
        return False

    def _scaled(self, degrees: Degrees, measured: Degrees, log_r: float) -> Problem:
        """A relaxation of the points whose r is at least this, divided by their powers of r."""
        lower, upper = self.problem.lower, self.problem.upper
        degree = np.array([float(degrees.get(j, np.nan)) for j in range(len(lower))])
        shrink, edge = _power_of(log_r, -degree), np.full(len(lower), np.inf)
        edge[list(measured)] = 1.0
        low = np.where(degree == 0, lower, np.fmax(lower.clip(max=0) * shrink, -edge))
        high = np.where(degree == 0, upper, np.fmin(upper.clip(min=0) * shrink, edge))
        terms = self.terms.take(
            np.isfinite(degree)[self.terms.left] & np.isfinite(degree)[self.terms.right]
        )
        terms = replace(terms, switch=np.full(len(terms), ONE))
        scaled = Problem(Columns.plain(low, high), Rows.empty(), terms)
        box = Propagator(scaled).tighten(low, high) or (low, high)
        return scaled.within(*box).with_rows(self._leading_rows(degrees, degree, box, log_r))

    def _leading_rows(self, degrees: Degrees, degree: Floats, box: Box, log_r: float) -> Rows:
        """Each row at each of its degrees that no entry which can fall for ever exceeds."""
        rows, order = self.rows, sorted(set(degrees.values()))
        ranks = {value: rank for rank, value in enumerate(order)}  # exact, as floats would not be
        rank = np.array(
            [ranks[degrees[j]] if j in degrees else len(order) for j in range(len(degree))]
        )
        falls = np.isinf(_least(rows, (self.problem.lower, self.problem.upper)))
        own = rank[rows.column]
        leads = (own >= rows.largest(np.where(falls, own, 0.0))[rows.row]) & (own < len(order))
        source, top = np.unique([rows.row[leads], own[leads]], axis=1)
        rows, level = rows.take(source), np.array(order, dtype=float)[top]
        leads = rank[rows.column] == top[rows.row]
        least = _least(rows, (self.problem.lower, self.problem.upper))
        falls, fixed = np.isinf(least) & ~leads, np.where(np.isinf(least) | leads, 0.0, least)
        side = rows.upper - rows.sum(fixed) + BLUR * (np.abs(rows.upper) + rows.sum(np.abs(fixed)))
        side = np.where(level > 0, side.clip(min=0) * _power_of(log_r, -level), side)
        lesser = _least(rows, box).clip(max=0) * _power_of(
            log_r, degree[rows.column] - level[rows.row]
        )
        side -= rows.sum(np.where(falls, lesser, 0.0))
        return replace(rows, upper=side).with_entries(leads)


def _least(rows: Rows, box: Box) -> Floats:
    """Of each entry."""
    return rows.value * np.where(rows.value > 0, box[0][rows.column], box[1][rows.column])


def _power_of(log_r: float, exponent: Floats) -> Floats:
    """Rounded up."""
    return np.maximum(np.exp(log_r * exponent) * (1 + BLUR), UNDERFLOW)
