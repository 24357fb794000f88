"""The piecewise linear relaxation that MILP-1 and MILP-2 share, with its grids and tangents."""

import bisect
from dataclasses import replace

import numpy as np

from loa.arrays import Floats, Mask
from loa.backends.highs import LinearProgram
from loa.problem.linear import Linear
from loa.problem.rows import Rows
from loa.relaxations.cuts.tangents import curve_box
from loa.relaxations.factors import Side, choose_factors, program_without
from loa.relaxations.relaxation import Relaxation
from loa.relaxations.schemes.base import Milp, Partition, Scheme, dot, power_grid
from loa.relaxations.schemes.parts import local_offsets

SHORTEST_SEGMENT = 1e-5  # of the range; HiGHS's tolerances blur anything shorter
MOST_EVEN_SEGMENTS = 64  # doubling stops here, as each step doubles the MILP too


class Piecewise:
    """A variable has one grid, and one set of binaries, for all the terms that it partitions."""

    def __init__(self, relaxation: Relaxation, scheme: Scheme, side: Side | None = None) -> None:
        self.relaxation, self.scheme, self.problem = relaxation, scheme, relaxation.problem
        self.factors = choose_factors(relaxation, side)
        self.grids: dict[int, list[float]] = {}  # by position in `factors`, once it is cut
        self._tangents = Rows.empty()

    def spread(self, segments: int, gamma: float = 1.0) -> None:
        """Give every factor the same grid, and every convex term a tangent at its points."""
        problem, terms = self.problem, self.problem.terms
        for k, factor in enumerate(self.factors):
            self.grids[k] = sorted(set(power_grid(factor.lower, factor.upper, segments, gamma)))
        low, high = curve_box(problem, problem.lower, problem.upper)
        for share in power_grid(0.0, 1.0, segments, gamma)[1:-1]:
            x = np.ones(problem.size)
            x[terms.left] = low + share * (high - low)
            self.add_tangents(x)

    def add_tangents(self, x: Floats, only_violated: bool = False) -> int:
        rows = self.relaxation.tangents(x)
        if only_violated:
            size = rows.sum(np.abs(rows.value * x[rows.column]))
            rows = rows.take(rows.violation(x) > 1e-6 * (1e-2 + size))
        self._tangents = Rows.stack(self._tangents, rows)
        return len(rows)

    def refine(self, x: Floats, rule: str) -> int:
        """Refine the grid of each factor whose terms x gets wrong. Returns how many changed.

        The rule "point" adds x's own value, and "midpoint" halves the segment that x is in. A
        scheme for equal segments halves them all.
        """
        terms, sides = self.problem.terms, self.relaxation.sides
        short = terms.values(x) - x[terms.result]
        wrong = self.relaxation.errors(x) > 1e-6 * (1e-2 + np.abs(x[terms.result]))
        wrong &= short * sides.curvature <= 0  # the other side is for tangents
        return sum(
            self._refine(k, x[factor.column] / max(x[factor.switch], 1e-12), rule)
            for k, factor in enumerate(self.factors)
            if wrong[factor.terms].any()
        )

    def add_points(self, x: Floats) -> None:
        """Make the relaxation exact at x, if the scheme allows uneven grids."""
        for k, factor in enumerate(self.factors):
            if x[factor.switch] > 0.5:
                self._add_point(k, float(x[factor.column] / x[factor.switch]))

    def milp(
        self, extra: Rows | None = None, scheme: Scheme | None = None
    ) -> tuple[LinearProgram, Mask]:
        """The MILP, whose first columns are the problem's."""
        replaced = [term for k in self.grids for term in self.factors[k].products]
        base = program_without(self.relaxation, replaced)
        rows = Rows.stack(base.rows, self._tangents, extra or Rows.empty())
        milp = Milp(replace(base, rows=rows), self.problem.columns.integer)
        for k, points in sorted(self.grids.items()):
            factor = self.factors[k]
            x, on = Linear.of(factor.column), Linear.of(factor.switch)
            curves = factor.curves if len(points) > 2 else []  # else its envelope is the secant
            cut = Partition(x, on, points, list(factor.products.values()), shared=bool(curves))
            segments = (scheme or self.scheme).write(milp, cut)
            if curves:
                self._write_curves(milp, cut, segments, curves)
        return milp.finish()

    def _points(self, k: int) -> list[float]:
        return self.grids.get(k) or [self.factors[k].lower, self.factors[k].upper]

    def _refine(self, k: int, value: float, rule: str) -> bool:
        points = self._points(k)
        count = len(points) - 1
        if self.scheme.grids == "even" and count < MOST_EVEN_SEGMENTS:
            self.grids[k] = power_grid(points[0], points[-1], 2 * count)
            return True
        n = min(max(bisect.bisect_left(points, value), 1), count)
        start, end = points[n - 1], points[n]
        margin = (0.02 if rule == "point" else 0.5) * (end - start)
        return self._add_point(k, float(min(max(value, start + margin), end - margin)))

    def _add_point(self, k: int, point: float) -> bool:
        points = self._points(k)
        if self.scheme.grids != "any" or not points[0] < point < points[-1]:
            return False
        if min(abs(point - known) for known in points) < SHORTEST_SEGMENT * (
            points[-1] - points[0]
        ):
            return False
        self.grids[k] = sorted([*points, point])
        return True

    def _write_curves(
        self, milp: Milp, cut: Partition, segments: list[Linear], curves: list[int]
    ) -> None:
        """A secant on each segment (Bergamini et al. 2005, appendix A)."""
        terms, sides = self.problem.terms, self.relaxation.sides
        start, end = np.array(cut.points[:-1]), np.array(cut.points[1:])
        steps = local_offsets(milp, cut, segments)
        xs = [on * a + step for on, a, step in zip(segments, start, steps, strict=True)]
        for term in curves:
            operator, w = terms.operators[terms.kind[term]], Linear.of(terms.result[term])
            families = [operator.secant_slope(start, end)]
            if sides.curvature[term] == 0:  # some segments may need tangents instead
                families += [operator.slope(start), operator.slope(end)]
            for slopes in families:
                low, high = operator.intercepts(slopes, start, end)
                for sign, needed, intercepts in ((1, sides.under, low), (-1, sides.over, high)):
                    wanted = needed[term] and sides.curvature[term] != sign
                    if wanted and np.isfinite(slopes + intercepts).all():
                        line = dot(slopes, xs) + dot(intercepts, segments)
                        milp.at_most(line * sign, w * sign)
