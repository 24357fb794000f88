"""The LP of a problem's tangent planes at a point, with priced slack in the rows that hold them."""

from dataclasses import replace

import numpy as np

from loa.arrays import Box, Floats, among
from loa.backends.highs import LinearProgram, magnitudes
from loa.problem.problem import Problem
from loa.problem.rows import Rows, grouped, sums
from loa.relaxations.cuts.tangents import curve_box


class TangentLp:
    """A result that no other term takes is replaced by its plane, wherever it stands.

    A network has far fewer factors than products, so that saves most of the rows.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, terms, size = problem, problem.terms, problem.size
        self._size = magnitudes(*problem.box).clip(1e-4, 1e9)
        self._size = np.maximum(self._size, problem.upper - problem.lower <= 1e-9)
        self._price = float(np.abs(problem.cost * self._size)[1:].max(initial=0.0)) or 1.0
        w, planes = terms.result, size + np.arange(len(terms))  # as if each plane were a column
        self._gone = gone = ~(among(w, terms.arguments) | problem.columns.integer[w])
        (low, high), lower, upper = terms.images(*problem.box), problem.lower[w], problem.upper[w]
        ends = np.where([lower > low, upper < high], [lower, upper], [[-np.inf], [np.inf]])
        own = Rows.from_table([planes, w], [1.0, np.where(gone, 0, -1.0)], *np.where(gone, ends, 0))
        place = np.arange(size)
        place[w[gone]] = planes[gone]
        rows = replace(problem.rows, column=place[problem.rows.column])
        rows = Rows.stack(own.take(np.isfinite(own.lower) | np.isfinite(own.upper)), rows)
        linear, curved = (rows.with_entries(k) for k in (rows.column < size, rows.column >= size))
        self._curved = curved = replace(curved, column=curved.column - size)
        side, self._soft = np.nonzero(np.isfinite([rows.lower, rows.upper]) & (curved.lengths > 0))
        self._unit = curved.largest(np.abs(curved.value))[self._soft]  # of each slack column
        self._constants = np.append(linear.value, self._unit * (1 - 2 * side))
        self._factors = np.array([terms.left, terms.right, terms.switch])
        slacks, width = size + np.arange(len(side)), size + len(side)
        row = np.concatenate([linear.row, self._soft, *3 * [curved.row]])
        column = np.concatenate([linear.column, slacks, *self._factors[:, curved.column]])
        keys, self._slot = grouped(row * width + column)
        self._pattern = np.divmod(keys, width)

    def program(self, x: Floats, box: Box, reach: Floats, penalty: float) -> LinearProgram:
        """No factor moves further than its `reach`. The `penalty` multiplies the largest cost."""
        problem, terms, curved = self._problem, self._problem.terms, self._curved
        (lower, upper), index = np.array(box), terms.arguments
        index = index[lower[problem.columns.switch[index]] > 0.5]  # an open switch needs its 0
        lower[index] = np.maximum(lower, x - reach)[index]
        upper[index] = np.minimum(upper, x + reach)[index]
        self._slopes, value = _planes(problem, x, box, reach)
        entries = np.append(self._constants, self._slopes[:, curved.column] * curved.value)
        rows = Rows(*self._pattern, sums(self._slot, entries, 0), curved.lower, curved.upper)
        own, gone = self._slopes * problem.cost[terms.result] * self._gone, terms.result[self._gone]
        cost = problem.cost + sums(self._factors.ravel(), own.ravel(), len(x))
        cost[gone] = lower[gone] = upper[gone] = 0.0
        size = self._size[terms.result]
        price = penalty * self._price / self._by_row(np.fmin(size, 10 * np.abs(value) + size / 20))
        ends = np.append(lower, 0 * price), np.append(upper, price + np.inf)
        return LinearProgram(np.append(cost, price), *ends, rows)

    def read(self, solution: Floats) -> tuple[Floats, float, float]:
        """The last LP's point, its total slack and its worst error of a term, both relative."""
        terms, size = self._problem.terms, self._problem.size
        x, slack = solution[:size], solution[size:]
        w, planes = terms.result, (self._slopes * x[self._factors]).sum(axis=0)
        x[w[self._gone]] = planes[self._gone]
        scale = np.abs(x[w]) + np.minimum(1e-3 * self._size[w], 1.0)
        errors = np.fmin(np.abs(terms.values(x) - x[w]) / scale, 1e6)
        return x, float((slack / self._by_row(scale)).sum()), float(errors.max(initial=0.0))

    def _by_row(self, size: Floats) -> Floats:
        """From a size for each term, one for each slack column."""
        curved = self._curved
        return curved.largest(np.abs(curved.value) * size[curved.column])[self._soft] / self._unit


def _planes(problem: Problem, x: Floats, box: Box, reach: Floats) -> tuple[Floats, Floats]:
    """Each term's slopes in its two factors and its switch, and its value."""
    terms, (low, high) = problem.terms, curve_box(problem, *box)
    a, b = x[terms.left], x[terms.right]
    if len(problem.switched):
        is_off = (x[terms.switch] < 1e-6) & np.isfinite(low + high)
        a = np.where(is_off, (low + high) / 2, terms.on_values(x, terms.left))
        b = terms.on_values(x, terms.right).clip(*problem.term_box(*box, terms.right))
    a = np.minimum(np.maximum(a, low), high)
    by_left, by_right, value = b.copy(), a * (terms.left != terms.right), a * b
    for operator, at in terms.curves:
        value[at], by_left[at] = operator.value(a[at]), operator.slope(a[at])
        if operator.singular_at_zero:  # step off a pole; a secant replaces an infinite slope
            step = np.maximum(reach[terms.left[at]], 1e-9)
            a[at] = point = np.where(np.isfinite(value[at]), a[at], a[at] + 0.01 * step)
            value[at] = operator.value(point)
            secant = (operator.value(point + step) - value[at]) / step
            by_left[at] = np.where(np.abs(point) < 1e-6 * step, secant, operator.slope(point))
    slopes = np.array([by_left, by_right, value - by_left * a - by_right * b])
    return np.where(np.isfinite(slopes.sum(axis=0)), slopes, 0.0), value
