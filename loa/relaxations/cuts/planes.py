"""Tangent planes of convex and concave monomials, such as Chen's mean temperature difference.

Term by term such a function looks nonconvex, and would be branched on in vain.
"""

import numpy as np

from loa.arrays import Floats, Mask
from loa.problem.monomials import Monomial
from loa.problem.problem import Problem
from loa.problem.rows import Rows, sums
from loa.problem.sides import Sides
from loa.tolerances import OUTWARD


class Planes:
    """Points have a row for each base of each monomial, and a column for each plane."""

    def __init__(self, problem: Problem, sides: Sides, monomials: dict[int, Monomial]) -> None:
        chosen = {
            k: m
            for k, m in monomials.items()
            if len(m.exponents) > 1
            and problem.terms.result[k] not in m.exponents
            and ((m.curvature == 1 and sides.under[k]) or (m.curvature == -1 and sides.over[k]))
        }
        terms, shapes = problem.terms, chosen.values()
        self.terms = np.array(list(chosen), dtype=np.intp)
        self._w, self._switch = terms.result[self.terms], terms.switch[self.terms]
        self._sign = np.array([m.curvature for m in shapes], dtype=float)
        self._factor = np.array([m.least if m.curvature == 1 else m.greatest for m in shapes])
        self._owner = np.repeat(np.arange(len(chosen)), [len(m.exponents) for m in shapes])
        self._base = np.array([j for m in shapes for j in m.exponents], dtype=np.intp)
        self._exponent = np.array([a for m in shapes for a in m.exponents.values()])
        self._degree = np.array([sum(m.exponents.values()) for m in shapes])
        each = np.arange(len(chosen))
        row = np.concatenate([each, each, self._owner])
        self._order = np.argsort(row, kind="stable")
        self._row = row[self._order]
        self._column = np.concatenate([self._w, self._switch, self._base])[self._order]

        uses = np.bincount(problem.rows.column, minlength=problem.size) + (problem.cost != 0)
        uses += np.bincount(terms.left, minlength=problem.size)
        uses += np.bincount(terms.right[terms.products], minlength=problem.size)
        private = [
            (position, k)
            for position, (top, m) in enumerate(chosen.items())
            for k in m.terms
            if k == top or uses[terms.result[k]] == 1
        ]
        self._served_by, self._served = np.array(private, dtype=np.intp).reshape(-1, 2).T

    def __len__(self) -> int:
        return len(self._base)

    def placed(self, points: Floats, lower: Floats, upper: Floats) -> Floats:
        """The points, with those that are missing scattered over the box."""
        if not np.isnan(points).any():
            return points
        high = upper[self._base].clip(1e-9, 1e6)[:, None]
        low = np.maximum(lower[self._base][:, None], 0.01 * high)
        share = np.random.default_rng(0).random(points.shape)
        return np.where(np.isnan(points), low * (high / low) ** share, points)

    def rows(self, points: Floats) -> Rows:
        return Rows.stack(*(self._at(point) for point in points.T))

    def tangents(self, x: Floats) -> Rows:
        return self._at(self._point(x)).take(x[self._switch] > 1e-6)

    def moved(self, x: Floats, points: Floats, which: Mask) -> Floats:
        """The points with the slackest plane of the chosen monomials moved to x."""
        slack = np.array([self._at(point).times(x) for point in points.T])
        target = self._point(x)
        entries = np.flatnonzero(
            (which & (x[self._switch] > 1e-9))[self._owner] & np.isfinite(target)
        )
        points = points.copy()
        points[entries, slack.argmax(axis=0)[self._owner[entries]]] = target[entries]
        return points

    def excess(self, x: Floats) -> Floats:
        """By what share x lies on the side of each monomial that a plane can cut off."""
        return -self._at(self._point(x)).times(x) / (1e-9 + np.abs(x[self._w]))

    def covered_terms(self, x: Floats) -> np.ndarray:
        """Terms whose errors at x are for planes to mend, not for branching."""
        return self._served[(self.excess(x) > -1e-5)[self._served_by]]

    def _point(self, x: Floats) -> Floats:
        point = x[self._base] / np.maximum(x[self._switch][self._owner], 1e-12)
        largest = np.zeros(len(self._w))
        np.maximum.at(largest, self._owner, point)
        return np.where(point > 0, point, 1e-6 * largest[self._owner] + 1e-12)

    def _at(self, point: Floats) -> Rows:
        logarithm = sums(self._owner, self._exponent * np.log(point), len(self._w))
        level = self._sign * self._factor * np.exp(logarithm) * (1 - OUTWARD * self._sign)
        slopes = level[self._owner] * self._exponent / point
        value = np.concatenate([self._sign, level * (self._degree - 1), -slopes])[self._order]
        zero = np.zeros(len(self._w))
        value[~np.isfinite(sums(self._row, value, len(zero)))[self._row]] = 0.0
        return Rows(self._row, self._column, value, zero, zero + np.inf)
