"""The piecewise linear relaxation that MILP-1 and MILP-2 share, with its grids and tangents."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from loa.backends.highs import LinearProgram
from loa.problem.linear import Linear, total
from loa.problem.rows import Floats, Mask, Rows
from loa.problem.terms import PRODUCT
from loa.relaxations.cover import vertex_cover
from loa.relaxations.envelopes import curve_box, secant_slopes, tangent_rows
from loa.relaxations.relaxation import Relaxation
from loa.relaxations.schemes.base import Milp, Partition, Product, Scheme

SHORTEST_SEGMENT = 1e-5  # of the range; HiGHS's tolerances blur anything shorter


class Piecewise:
    """A variable has one grid, and one set of binaries, for all the terms that it partitions."""

    def __init__(self, relaxation: Relaxation, scheme: Scheme) -> None:
        self.relaxation, self.scheme = relaxation, scheme
        self.problem = problem = relaxation.problem
        self.grids: dict[int, list[float]] = defaultdict(list)  # inner points, by column
        self._tangents = Rows.empty()
        terms, sides = problem.terms, relaxation.sides
        left = curve_box(problem, problem.lower, problem.upper)
        right = problem.term_box(problem.lower, problem.upper, terms.right)
        exact = (terms.kind == PRODUCT) & (
            np.isin(terms.left, problem.binaries) | np.isin(terms.right, problem.binaries)
        )
        bounded = np.isfinite(left[1] - left[0] + right[1] - right[0])
        self._cut = np.flatnonzero(sides.nonconvex & bounded & ~exact)
        products = self._cut[terms.kind[self._cut] == PRODUCT]
        self._x = terms.left.copy()
        curved = set(terms.left[np.setdiff1d(self._cut, products)].tolist())
        self._x[products] = vertex_cover(terms.left[products], terms.right[products], curved)
        swapped = self._x != terms.left
        self._y = np.where(swapped, terms.left, terms.right)
        self._x_box, self._y_box = np.where(swapped, right, left), np.where(swapped, left, right)

    def add_tangents(self, x: Floats, only_violated: bool = False) -> int:
        rows = tangent_rows(self.problem, self.relaxation.sides, x)
        if only_violated:
            size = rows.sum(np.abs(rows.value * x[rows.column]))
            rows = rows.take(rows.violation(x) > 1e-6 * (1e-2 + size))
        self._tangents = Rows.stack(self._tangents, rows)
        return len(rows)

    def refine(self, x: Floats, rule: str) -> int:
        """Add a grid point for each term that x gets wrong. Returns how many were added.

        The rule "point" adds x's own value, and "midpoint" halves the segment that x is in.
        """
        problem, terms = self.problem, self.problem.terms
        errors = self.relaxation.sides.errors(problem, x)
        short = terms.values(x) - x[terms.result]
        wrong = errors > 1e-6 * (1e-2 + np.abs(x[terms.result]))
        wrong &= short * self.relaxation.sides.curvature <= 0  # the other side is for tangents
        values, refined = terms.on_values(x, self._x), set()
        for term in self._cut[wrong[self._cut]].tolist():
            if (column := int(self._x[term])) in refined:
                continue
            points = self._points(term)
            k = int(np.clip(np.searchsorted(points, values[term]), 1, len(points) - 1))
            start, end = points[k - 1], points[k]
            margin = 0.02 * (end - start)
            point = float(np.clip(values[term], start + margin, end - margin))
            if self.add_point(term, point if rule == "point" else (start + end) / 2):
                refined.add(column)
        return len(refined)

    def add_point(self, term: int, point: float) -> bool:
        points = self._points(term)
        nearest = min(abs(point - known) for known in points)
        if not points[0] < point < points[-1] or nearest < SHORTEST_SEGMENT * (
            points[-1] - points[0]
        ):
            return False
        self.grids[int(self._x[term])].append(point)
        return True

    def add_points(self, x: Floats) -> None:
        """Make the relaxation exact at x."""
        values = self.problem.terms.on_values(x, self._x)
        for term in self._cut[x[self.problem.terms.switch[self._cut]] > 0.5].tolist():
            self.add_point(term, float(values[term]))

    def milp(self, extra: Rows | None = None) -> tuple[LinearProgram, Mask]:
        """The MILP, whose first columns are the problem's."""
        problem, terms = self.problem, self.problem.terms
        base = self.relaxation.program(
            problem.lower, problem.upper, self.relaxation.cold_start().points
        )
        rows = Rows.stack(base.rows, self._tangents, extra or Rows.empty())
        milp = Milp(replace(base, rows=rows), problem.columns.integer)
        groups = defaultdict(list)
        for term in self._cut.tolist():
            groups[self._x[term], terms.switch[term]].append(term)
        for (column, switch), members in groups.items():
            if len(points := self._points(members[0])) == 2:
                continue
            products = [
                Product(
                    Linear.of(self._y[k]), Linear.of(terms.result[k]), *self._y_box[:, k].tolist()
                )
                for k in members
                if terms.kind[k] == PRODUCT
            ]
            partition = Partition(Linear.of(column), Linear.of(switch), points, products)
            segments = self.scheme(milp, partition)
            if curves := [k for k in members if terms.kind[k] != PRODUCT]:
                self._write_curves(milp, partition, segments, curves)
        return milp.finish()

    def _points(self, term: int) -> list[float]:
        low, high = self._x_box[:, term].tolist()
        inner = sorted(point for point in self.grids[int(self._x[term])] if low < point < high)
        return [low, *inner, high]

    def _write_curves(
        self, milp: Milp, cut: Partition, segments: list[Linear], curves: list[int]
    ) -> None:
        """A secant on each segment (Bergamini et al. 2005, appendix A)."""
        terms, sides = self.problem.terms, self.relaxation.sides
        start, end = np.array(cut.points[:-1]), np.array(cut.points[1:])
        steps = [milp.continuous(0.0, length) for length in (end - start).tolist()]
        xs = [on * a + step for on, a, step in zip(segments, start, steps, strict=True)]
        milp.equal(total(xs), cut.x)
        for on, step, length in zip(segments, steps, end - start, strict=True):
            milp.at_most(step, on * length)
        for term in curves:
            operator, w = terms.operators[terms.kind[term]], Linear.of(terms.result[term])
            families = [secant_slopes(operator, start, end)]
            if sides.curvature[term] == 0:  # some segments may need tangents instead
                families += [operator.slope(start), operator.slope(end)]
            for slopes in families:
                low, high = operator.intercepts(slopes, start, end)
                for sign, needed, intercepts in ((1, sides.under, low), (-1, sides.over, high)):
                    if needed[term] and sides.curvature[term] != sign:
                        if np.isfinite(slopes + intercepts).all():
                            pieces = zip(xs, slopes, segments, intercepts, strict=True)
                            line = total(x * m + on * b for x, m, on, b in pieces)
                            milp.at_most(line * sign, w * sign)
