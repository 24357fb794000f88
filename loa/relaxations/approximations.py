"""MILPs that approximate the nonconvex terms (van Sweeden 2016, sections 5-2 and 5-3).

They are not relaxations: their value bounds nothing, and a feasible model's may be infeasible.
"""

import math
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from loa.arrays import Mask
from loa.backends.highs import LinearProgram
from loa.problem.linear import Linear, total
from loa.relaxations.factors import Factor, Side, choose_factors, program_without
from loa.relaxations.relaxation import Relaxation
from loa.relaxations.schemes.base import Milp, Product, dot, power_grid

Weights = dict[tuple[int, int], Linear]  # alpha, by the indices of a grid's vertex


class Approximation:
    """`segments` counts those of the cut factor, and then those of the other one."""

    def __init__(
        self,
        relaxation: Relaxation,
        name: str,
        segments: tuple[int, int],
        gamma: float = 1.0,
        side: Side | None = None,
    ) -> None:
        self.relaxation, self.problem = relaxation, relaxation.problem
        self.name, self.segments, self.gamma = name, segments, gamma
        # The thesis discretises the flows, which lie opposite the few concentrations.
        self.factors = choose_factors(relaxation, side or Side(opposite=name == "discr_log"))

    def milp(self) -> tuple[LinearProgram, Mask]:
        """The MILP, whose first columns are the problem's."""
        terms = self.problem.terms
        grids = [power_grid(f.lower, f.upper, self.segments[0], self.gamma) for f in self.factors]
        values = {
            k: terms.operators[terms.kind[k]].value(np.array(xs))
            for factor, xs in zip(self.factors, grids, strict=True)
            for k in factor.curves
        }
        # A curve with a pole at a grid point keeps its envelope.
        values = {k: heights for k, heights in values.items() if np.isfinite(heights).all()}
        replaced = [*values, *(k for factor in self.factors for k in factor.products)]
        milp = Milp(program_without(self.relaxation, replaced), self.problem.columns.integer)
        select = _one_simplex if self.name == "pwl" else _union_jack
        for factor, xs in zip(self.factors, grids, strict=True):
            x, on = Linear.of(factor.column), Linear.of(factor.switch)
            if curves := [k for k in factor.curves if k in values]:
                alpha = _weights(milp, on, select, len(xs), 1).values()
                milp.equal(x, dot(xs, alpha))
                for k in curves:
                    milp.equal(Linear.of(terms.result[k]), dot(values[k], alpha))
            if self.name != "discr_log":
                for p in factor.products.values():
                    ys = power_grid(p.y_lower, p.y_upper, self.segments[1])
                    _interpolate(milp, x, p, xs, ys, _weights(milp, on, select, len(xs), len(ys)))
            elif factor.products:
                _discretise(milp, factor, self.segments[0])
        return milp.finish()


def _weights(
    milp: Milp, on: Linear, select: Callable[[Milp, Linear, Weights], None], *shape: int
) -> Weights:
    """Eq. 5-19: weights of the grid's vertices, of which `select` leaves those of one simplex."""
    alpha = {(i, j): milp.continuous(0.0, 1.0) for i, j in product(*map(range, shape))}
    milp.equal(total(alpha.values()), on)
    select(milp, on, alpha)
    return alpha


def _interpolate(
    milp: Milp, x: Linear, p: Product, xs: Sequence[float], ys: Sequence[float], alpha: Weights
) -> None:
    """Eqs. 5-16 to 5-18."""
    milp.equal(x, total(xs[i] * weight for (i, _), weight in alpha.items()))
    milp.equal(p.y, total(ys[j] * weight for (_, j), weight in alpha.items()))
    milp.equal(p.z, total(xs[i] * ys[j] * weight for (i, j), weight in alpha.items()))


def _one_simplex(milp: Milp, on: Linear, alpha: Weights) -> None:
    """Eqs. 5-20 to 5-22: a binary for each triangle of Triangulation I, or each interval."""
    n, m = max(alpha)
    simplices = [[(i, 0), (i + 1, 0)] for i in range(n) if m == 0]
    for i, j in product(range(n), range(m)):
        simplices += [[(i, j), corner, (i + 1, j + 1)] for corner in ((i + 1, j), (i, j + 1))]
    chosen = [milp.binary() for _ in simplices]
    milp.equal(total(chosen), on)
    around: dict[tuple[int, int], list[Linear]] = {vertex: [] for vertex in alpha}
    for simplex, lam in zip(simplices, chosen, strict=True):
        for vertex in simplex:
            around[vertex].append(lam)
    for vertex, weight in alpha.items():
        milp.at_most(weight, total(around[vertex]))


def _union_jack(milp: Milp, on: Linear, alpha: Weights) -> None:
    """Eqs. 5-23 to 5-28: a Gray code picks the interval on each axis, and one binary the triangle.

    Erratum: in the example below eq. 5-26, the row for alpha 4 and 5 needs lambda 2, not lambda 1.
    """

    def either(ones: list[tuple[int, int]], zeros: list[tuple[int, int]]) -> None:
        bit = milp.binary()
        milp.at_most(total(alpha[vertex] for vertex in ones), bit)
        milp.at_most(total(alpha[vertex] for vertex in zeros), on - bit)

    for axis, count in enumerate(max(alpha)):
        gray = [n ^ n >> 1 for n in range(count)]
        for place in range(max(count - 1, 0).bit_length()):
            beside = [
                {code >> place & 1 for code in gray[max(i - 1, 0) : i + 1]}
                for i in range(count + 1)
            ]
            either(*([v for v in alpha if beside[v[axis]] == {digit}] for digit in (1, 0)))
    if max(alpha)[1]:
        either(*([(i, j) for i, j in alpha if (i % 2, j % 2) == odd] for odd in ((0, 1), (1, 0))))


def _discretise(milp: Milp, factor: Factor, least_steps: int) -> None:
    """Eqs. 5-29 to 5-34: x takes whole values, or halves, quarters, ... if those are too few.

    The expansion starts at x's lowest value rather than at 0, so that x may be negative.
    """
    finer = max(0, math.ceil(math.log2(least_steps / (factor.upper - factor.lower))))  # F
    step = 2.0**-finer
    first, last = math.ceil(factor.lower / step - 1e-9), math.floor(factor.upper / step + 1e-9)
    on, base = Linear.of(factor.switch), first * step
    bits = [milp.binary() for _ in range((last - first).bit_length())]
    weights = [step * 2**place for place in range(len(bits))]
    milp.equal(Linear.of(factor.column), base * on + dot(weights, bits))
    for p in factor.products.values():
        gamma = [milp.continuous(min(p.y_lower, 0.0), max(p.y_upper, 0.0)) for _ in bits]
        milp.equal(p.z, base * p.y + dot(weights, gamma))
        for gamma_d, bit in zip(gamma, bits, strict=True):
            milp.between(p.y_lower * bit, gamma_d, p.y_upper * bit)
            milp.between(p.y + p.y_upper * (bit - on), gamma_d, p.y + p.y_lower * (bit - on))
