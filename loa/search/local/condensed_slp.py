"""Successive LPs in the factors of a bilinear problem, with each product replaced by its tangent.

A network has far fewer factors than products, so these LPs are several times as fast as those of
`SequentialLp`. Slack is priced by the row, not by the term.
"""

import numpy as np

from loa.arrays import Floats, without
from loa.backends.highs import LinearProgram, magnitudes
from loa.problem.problem import Problem
from loa.problem.rows import Rows, sums
from loa.search.local.slp import adapted
from loa.search.run import Run

STEPS = 70
DEAREST = 300.0  # slack. Beyond this the cost is lost in the LP's tolerances.
NEAR = 1e-4  # the sum of the rows' relative violations at which a point is worth making exact


class CondensedSlp:
    def __init__(self, problem: Problem) -> None:
        self.problem, terms = problem, problem.terms
        low, high = terms.images(problem.lower, problem.upper)
        lower, upper = problem.lower[terms.result], problem.upper[terms.result]
        limits = Rows.from_table([terms.result], [1.0], lower, upper)
        self._rows = rows = Rows.stack(problem.rows, limits.take((lower > low) | (upper < high)))
        term = np.full(problem.size, -1)
        term[terms.result] = np.arange(len(terms))
        self._curved = curved = term[rows.column] >= 0
        self._term = term[rows.column[curved]]
        size = magnitudes(problem.lower, problem.upper)
        self._scale = rows.largest(np.abs(rows.value) * size[rows.column]).clip(min=1e-12)
        self._price = float(np.abs(problem.cost * size)[1:].max()) or 1.0
        is_soft = rows.sum(curved) > 0
        under, over = (np.flatnonzero(is_soft & np.isfinite(s)) for s in (rows.lower, rows.upper))
        self._slack = np.append(self._scale[under], -self._scale[over])
        row = np.concatenate([rows.row[~curved], *2 * [rows.row[curved]], under, over])
        factors = terms.left[self._term], terms.right[self._term]
        slack = problem.size + np.arange(len(self._slack))
        self._order = np.argsort(row, kind="stable")
        self._row = row[self._order]
        self._column = np.concatenate([rows.column[~curved], *factors, slack])[self._order]

    @staticmethod
    def suits(problem: Problem) -> bool:
        """Whether each term is a product of two bounded columns that are not products."""
        terms = problem.terms
        is_flat = len(without(terms.result, terms.arguments)) == len(terms.products)
        is_bounded = np.isfinite(problem.upper - problem.lower)[terms.arguments].all()
        is_plain = not len(problem.integers) and 0 < len(terms) == len(terms.products)
        return bool(is_flat and is_bounded and is_plain)

    def descend(
        self, x: Floats, radius: float, price: float, target: float, run: Run
    ) -> Floats | None:
        """A nearly feasible point that costs less than the target, if one is reached from x."""
        problem, simplex = self.problem, run.simplex
        x, reach = problem.complete(x), radius * (problem.upper - problem.lower)
        basis, last, miss = None, np.zeros(len(x)), np.inf
        for step in range(STEPS):
            run.meter.work += 2e-4 + 2e-8 * len(self._row)
            solution = simplex.solve(self._program(x, reach, price), basis)
            if solution.x is None:
                return None
            basis, before, x = simplex.basis(), x, problem.complete(solution.x[: len(x)])
            reach, last = adapted(reach, x - before, last, 0.75)
            value, change = problem.cost @ x, abs(problem.cost @ (x - before))
            if step > 5 and value - 10 * change > target + 1e-3 * abs(target):
                return None
            if (miss := (self._rows.violation(x).clip(min=0) / self._scale).sum()) > NEAR:
                price = min(1.3 * price, DEAREST)
            elif change < 1e-5 * abs(value):
                break
        return x if miss < 10 * NEAR and problem.cost @ x < target else None

    def _program(self, x: Floats, reach: Floats, price: float) -> LinearProgram:
        problem, terms, rows, curved = self.problem, self.problem.terms, self._rows, self._curved
        a, b, weight = x[terms.left], x[terms.right], rows.value[curved]
        entries = rows.value[~curved], weight * b[self._term], weight * a[self._term], self._slack
        shift = sums(rows.row[curved], weight * (a * b)[self._term], len(rows))
        value = np.concatenate(entries)[self._order]
        own = problem.cost[terms.result]
        cost = problem.cost + sums(terms.left, own * b, len(x)) + sums(terms.right, own * a, len(x))
        lower, upper, index = problem.lower.copy(), problem.upper.copy(), terms.arguments
        lower[index] = np.maximum(lower, x - reach)[index]
        upper[index] = np.minimum(upper, x + reach)[index]
        lower[terms.result] = upper[terms.result] = 0.0
        none = np.zeros(len(self._slack))
        return LinearProgram(
            np.append(cost, none + price * self._price),
            np.append(lower, none),
            np.append(upper, none + np.inf),
            Rows(self._row, self._column, value, rows.lower + shift, rows.upper + shift),
        )
