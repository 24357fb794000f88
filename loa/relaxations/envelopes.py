"""Linear estimators of every term over a box, in a fixed layout so that LP bases carry over.

A row's constant sits on the term's switch. That makes it the perspective row for a term inside a
disjunct, and the usual row elsewhere, where the switch is the column ONE.
"""

import numpy as np

from loa.arrays import Floats, Ints, Mask
from loa.problem.operators.base import Operator
from loa.problem.problem import Problem
from loa.problem.rows import Rows
from loa.problem.sides import Sides

MOVABLE = 4  # tangents per term that follow the LP solution, besides the two at the ends


def secant_slopes(operator: Operator, lower: Floats, upper: Floats) -> Floats:
    slope = (operator.value(upper) - operator.value(lower)) / (upper - lower)
    if (odd := ~np.isfinite(slope)).any():
        limit = operator.slope(np.where(np.isinf(upper), upper, lower))
        slope = np.where(odd, np.where(np.isfinite(limit), limit, 0.0), slope)
    return slope


def line_entries(
    operator: Operator, slope: Floats, sign: Floats, lower: Floats, upper: Floats
) -> Floats:
    """Coefficients of (w, x, switch) in rows `>= 0`: underestimators for sign 1, over for -1."""
    low, high = operator.intercepts(slope, lower, upper)
    entries = np.array([sign, -sign * slope, np.where(sign > 0, -low, high)]).T
    entries[~np.isfinite(entries.sum(axis=1))] = 0.0
    return entries


def curve_box(problem: Problem, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The range of each term's first argument, inside the operator's domain."""
    low, high = problem.term_box(lower, upper, problem.terms.left)
    for operator, index in problem.terms.curves:
        low[index] = low[index].clip(min=operator.domain_start)
    return low, np.maximum(low, high)


def tangent_rows(problem: Problem, sides: Sides, x: Floats) -> Rows:
    """The tangents at x, on each needed side where the term may bend away from them."""
    terms, parts = problem.terms, [Rows.empty()]
    low, high = curve_box(problem, problem.lower, problem.upper)
    point = np.clip(terms.on_values(x, terms.left), low, high)
    usable = (x[terms.switch] > 1e-6) & np.isfinite(point)
    for operator, index in terms.curves:
        for sign, wanted in ((1.0, sides.under), (-1.0, sides.over)):
            at = index[(wanted & usable & (sides.curvature != -sign))[index]]
            slope = operator.slope(point[at])
            entries = line_entries(operator, slope, np.full(len(at), sign), low[at], high[at])
            columns = [terms.result[at], terms.left[at], terms.switch[at]]
            parts.append(Rows.from_table(columns, list(entries.T), 0.0, np.inf))
    return Rows.stack(*parts)


class Envelopes:
    """McCormick's planes for products; a secant and tangents for univariate terms."""

    def __init__(self, problem: Problem, sides: Sides) -> None:
        self.problem, self.sides = problem, sides
        self.reach = 10.0  # how far out tangents go on a range with no end
        terms = problem.terms
        under, over = (terms.products[side[terms.products]] for side in (sides.under, sides.over))
        self._product = np.concatenate([under, under, over, over])
        counts = [len(under), len(under), len(over), len(over)]
        self._left_high = np.repeat([False, True, False, True], counts)
        self._right_high = np.repeat([False, True, True, False], counts)
        self._sign = np.repeat([1.0, 1.0, -1.0, -1.0], counts)

        self._groups = []
        for operator, index in terms.curves:
            if len(index := index[(sides.under | sides.over)[index]]):
                self._groups.append((operator, index, *self._slots(index)))
        self._curves = np.concatenate([under[:0], *(index for _, index, *_ in self._groups)])
        lines = np.concatenate([under[:0], *(index[at] for _, index, at, _, _ in self._groups)])
        self.term_of_row = np.concatenate([self._product, lines])
        fields = terms.result, terms.left, terms.right, terms.switch
        self._column = np.concatenate(
            [
                np.array([field[self._product] for field in fields]).T.ravel(),
                np.array([fields[k][lines] for k in (0, 1, 3)]).T.ravel(),
            ]
        )
        count = len(self.term_of_row)
        self._row = np.repeat(np.arange(count), np.where(np.arange(count) < sum(counts), 4, 3))
        self._bounds = np.zeros(count), np.full(count, np.inf)

    def _slots(self, index: Ints) -> tuple[Ints, Ints, Floats]:
        """Each row's term, slot and sign. Slot 0 is the secant, and the rest are tangents."""
        wanted = np.zeros((len(index), 3 + MOVABLE, 2), dtype=bool)
        curvature = self.sides.curvature[index]
        for side, (sign, needed) in enumerate(((1, self.sides.under), (-1, self.sides.over))):
            wanted[:, 0, side] = needed[index] & (curvature != sign)
            wanted[:, 1:, side] = (needed[index] & (curvature != -sign))[:, None]
        position, slot, over = np.nonzero(wanted)
        return position, slot, np.where(over, -1.0, 1.0)

    def no_points(self) -> Floats:
        """Tangent points that are yet to be placed."""
        return np.full((len(self._curves), MOVABLE), np.nan)

    def rows(self, lower: Floats, upper: Floats, points: Floats) -> Rows:
        problem, at = self.problem, self._product
        low, high = curve_box(problem, lower, upper)
        other_low, other_high = problem.term_box(lower, upper, problem.terms.right)
        a = np.where(self._left_high, high[at], low[at])
        b = np.where(self._right_high, other_high[at], other_low[at])
        sign = np.where(np.isfinite(corner := a * b), self._sign, 0.0)
        planes = np.array([sign, -sign * b, -sign * a, sign * corner]).T
        planes[sign == 0] = 0.0
        values, first = [planes.ravel()], 0
        if self._groups:
            points = self._placed(points, low[self._curves], high[self._curves])
        for operator, index, position, slot, side in self._groups:
            start, end = low[index], high[index]
            slopes = operator.slope(points[first : first + len(index)])
            if operator.singular_at_zero:
                inward = operator.slope(start + 1e-3 * np.minimum(end - start, 1e3))
                slopes = np.where(np.isfinite(slopes), slopes, inward[:, None])
            slopes[:, 0] = secant_slopes(operator, start, end)
            box = start[position], end[position]
            values.append(line_entries(operator, slopes[position, slot], side, *box).ravel())
            first += len(index)
        return Rows(self._row, self._column, np.concatenate(values), *self._bounds)

    def _placed(self, points: Floats, low: Floats, high: Floats) -> Floats:
        """Points for every slot. Those outside the range are spread over it instead."""
        if np.isinf(low + high).any() or np.isnan(low + high).any():
            centre = np.clip(np.where(np.isfinite(points[:, 0]), points[:, 0], 0.0), low, high)
            span = self.reach * (1 + np.abs(centre))
            inside = (points > low[:, None]) & (points < high[:, None])
            low = np.where(np.isinf(low), centre - span, low)
            high = np.where(np.isinf(high), centre + span, high)
        else:
            inside = (points > low[:, None]) & (points < high[:, None])
        even = low[:, None] + (high - low)[:, None] * (np.arange(1, MOVABLE + 1) / (MOVABLE + 1))
        return np.column_stack([low, low, high, np.where(inside, points, even)])

    def moved_to(self, x: Floats, lower: Floats, upper: Floats, points: Floats) -> Floats:
        """The points with one tangent of each term moved to x."""
        return self._move(x, lower, upper, points, np.ones(len(self._curves), dtype=bool))

    def separating(self, x: Floats, lower: Floats, upper: Floats, points: Floats) -> Floats | None:
        """The points with tangents moved to cut off x, or None if no tangent would."""
        if not self._groups:
            return None
        terms, index = self.problem.terms, self._curves
        value = terms.values(x)[index]
        short = value - x[terms.result[index]]
        low, high = curve_box(self.problem, lower, upper)
        bend = np.concatenate([f.curvature(low[at], high[at]) for f, at, *_ in self._groups])
        needed = np.where(short > 0, self.sides.under[index], self.sides.over[index])
        cuts = needed & (bend * short > 1e-8 * (1e-2 + np.abs(value).clip(max=1e12)))
        return self._move(x, lower, upper, points, cuts) if cuts.any() else None

    def _move(self, x: Floats, lower: Floats, upper: Floats, points: Floats, which: Mask) -> Floats:
        terms, index = self.problem.terms, self._curves
        low, high = (side[index] for side in curve_box(self.problem, lower, upper))
        points = self._placed(points, low, high)[:, 3:]
        target = np.clip(terms.on_values(x, terms.left)[index], low, high)
        # At an end of the range the slope may be infinite, so close in on it instead.
        closer = low + 0.01 * np.minimum(points.min(axis=1) - low, 1e-3 * (high - low))
        target = np.where(target == low, closer, target)
        offset = points - target[:, None]
        distance = np.abs(offset)
        for side in (offset <= 0, offset >= 0):  # the two neighbours may be the ones that bind
            nearest = np.where(side, np.abs(offset), np.inf).min(axis=1)
            distance[side & (np.abs(offset) == nearest[:, None])] *= 1e-30
        moved = np.flatnonzero(which & np.isfinite(target) & (x[terms.switch[index]] > 1e-9))
        points[moved, distance.argmax(axis=1)[moved]] = target[moved]
        return points
