"""A curve through a problem with no switches, on which each column is a series in t."""

from collections import defaultdict, deque
from fractions import Fraction

import numpy as np

from loa.arrays import Floats, without
from loa.problem.problem import Problem
from loa.problem.terms import PRODUCT
from loa.search.tree.series import CONSTANT, Series, Undecided, is_at_most_zero, total


class Layout:
    """A problem in the lists that tracing a curve looks things up in."""

    def __init__(self, problem: Problem) -> None:
        self.problem, rows, terms = problem, problem.rows, problem.terms
        self.entries: list[dict[int, float]] = [{} for _ in range(len(rows))]
        self.rows_of: dict[int, list[int]] = defaultdict(list)
        rows = rows.with_entries(rows.value != 0)
        for i, j, a in zip(rows.row.tolist(), rows.column.tolist(), rows.value, strict=True):
            self.entries[i][j] = a
            self.rows_of[j].append(i)
        self.is_equality = (rows.lower == rows.upper).tolist()
        self.terms = np.transpose([terms.result, terms.left, terms.right]).tolist()
        self.term_of = {w: k for k, (w, _, _) in enumerate(self.terms)}
        self.terms_in: dict[int, list[int]] = defaultdict(list)
        for k, (_, x, y) in enumerate(self.terms):
            for j in {x, y}:
                self.terms_in[j].append(k)
        endless = np.isinf(problem.upper - problem.lower)
        free, integer = without(range(problem.size), terms.result).tolist(), problem.columns.integer
        self.order = sorted(free, key=lambda j: (endless[j], ~integer[j], j not in self.terms_in))
        # The bounds to check. A term keeps by itself those that its arguments' ranges imply.
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        low, high = terms.images(problem.lower, problem.upper)
        self.lower[terms.result[self.lower[terms.result] <= low]] = -np.inf
        self.upper[terms.result[self.upper[terms.result] >= high]] = np.inf


class Curve:
    """From a few `seeds`, terms and equalities give what they can.

    Any other column follows an inequality that moves, or else rests as near to `start` as it may.
    Raises `ArithmeticError` where a series has no value.
    """

    def __init__(self, layout: Layout, start: Floats, seeds: dict[int, Series]) -> None:
        self._layout, self._problem, self._start = layout, layout.problem, start
        self.series: dict[int, Series] = {}
        self._unknown = [len(entries) for entries in layout.entries]
        self._tight: set[tuple[int, float]] = set()  # rows' sides that a column was solved from
        self._rows = deque(i for i, count in enumerate(self._unknown) if count == 1)
        self._terms: deque[int] = deque()
        self._followers: deque[int] = deque()
        for j in np.flatnonzero(self._problem.lower == self._problem.upper).tolist():
            if j not in seeds and j not in layout.term_of:
                self._set(j, Series.of(self._problem.lower[j]))
        for j, series in seeds.items():
            self._set(j, series)
        resting = deque(layout.order)
        while self._terms or self._rows or self._followers or resting:
            if self._terms:
                self._evaluate(self._terms.popleft())
            elif self._rows:
                self._solve(self._rows.popleft())
            elif (j := (self._followers or resting).popleft()) not in self.series:
                self._choose(j)
        if len(self.series) < self._problem.size:
            raise Undecided

    @property
    def escapes(self) -> bool:
        """Whether the cost falls for ever, and each large multiple of some t is feasible."""
        layout, problem, rows, series = self._layout, self._problem, self._problem.rows, self.series
        cost = total(series[j].scaled(a) for j, a in enumerate(problem.cost) if a)
        if not (cost.diverges and cost.sign < 0):
            return False
        if not all(series[j].is_whole for j in np.flatnonzero(problem.columns.integer).tolist()):
            return False
        sides = [
            *((i, row, rows.lower[i], rows.upper[i]) for i, row in enumerate(layout.entries)),
            *((-1, {j: 1.0}, layout.lower[j], layout.upper[j]) for j in series),
        ]
        return all(
            is_at_most_zero([Series.of(-s * side), *(series[j].scaled(s * row[j]) for j in row)])
            for i, row, lower, upper in sides
            for s, side in ((-1, lower), (1, upper))
            if np.isfinite(side) and (i, side) not in self._tight
        )

    def point(self, t: float) -> Floats:
        return np.array([self.series[j].near(t) for j in range(self._problem.size)])

    def _set(self, j: int, series: Series) -> None:
        self.series[j] = series
        self._terms += self._layout.terms_in.get(j, ())
        for i in self._layout.rows_of.get(j, ()):
            self._unknown[i] -= 1
            if self._unknown[i] == 1:
                self._rows.append(i)

    def _evaluate(self, k: int) -> None:
        problem, series, (w, x, y) = self._problem, self.series, self._layout.terms[k]
        if w in series:
            return
        if x not in series or y not in series:
            self._rows += self._layout.rows_of.get(w, ())  # one may now give the other factor
            if problem.lower[w] == problem.upper[w]:
                self._divide(w, Series.of(problem.lower[w]))
        elif (kind := problem.terms.kind[k]) == PRODUCT:
            self._set(w, series[x] * series[y])
        else:
            operator = problem.terms.operators[kind]
            self._set(w, series[x].through(operator, problem.lower[x], problem.upper[x]))

    def _solve(self, i: int) -> None:
        layout, series = self._layout, self.series
        if self._unknown[i] != 1:
            return
        (j,) = (j for j in layout.entries[i] if j not in series)
        if not layout.is_equality[i]:
            moves = any(not series[k].has_only(CONSTANT) for k in layout.entries[i] if k != j)
            if moves and j not in layout.term_of:
                self._followers.append(j)
            return
        side = self._problem.rows.upper[i]
        if j in layout.term_of:
            self._divide(j, self._at_side(i, j, side))
        else:
            self._set(j, self._at_side(i, j, side))
        if j in series:
            self._tight.add((i, side))

    def _divide(self, w: int, value: Series) -> None:
        """Give a product this value by the choice of its one unknown factor, if there is one."""
        layout, series = self._layout, self.series
        known, other = sorted(layout.terms[layout.term_of[w]][1:], key=lambda j: j not in series)
        is_free = other not in series and other not in layout.term_of
        if is_free and known in series and series[known].terms:
            self._set(w, value)
            self._set(other, value * series[known] ** -1)

    def _at_side(self, i: int, j: int, side: float) -> Series:
        """The series of column j that holds the row at this side."""
        entries = dict(self._layout.entries[i])
        pivot = Fraction(entries.pop(j))
        others = (self.series[k].scaled(-a) for k, a in entries.items())
        return total([Series.of(side), *others]).scaled(1 / pivot)

    def _choose(self, j: int) -> None:
        problem, layout = self._problem, self._layout
        # By direction, 1 for above: the tightest limit, and the row's side that sets it.
        limits: dict[int, tuple[Series, tuple[int, float] | None]] = {
            way: (Series.of(end), None)
            for way, end in ((-1, problem.lower[j]), (1, problem.upper[j]))
            if np.isfinite(end)
        }
        for i in (i for i in layout.rows_of.get(j, ()) if self._unknown[i] == 1):
            up = 1 if layout.entries[i][j] > 0 else -1
            for way, side in ((-up, problem.rows.lower[i]), (up, problem.rows.upper[i])):
                if np.isfinite(side):
                    limit = self._at_side(i, j, side)
                    if way not in limits or _passes(limits[way][0], limit, way):
                        limits[way] = limit, (i, side)
        value, side = Series.of(self._start[j]), None
        for way, (limit, source) in limits.items():
            is_drawn = limit.diverges and way * problem.cost[j] <= 0
            if (is_drawn and not problem.columns.integer[j]) or _passes(value, limit, way):
                value, side = limit, source
        if side is not None:
            self._tight.add(side)
        self._set(j, value)


def _passes(value: Series, limit: Series, way: int) -> bool:
    """Whether it may be beyond the limit. Either answer is safe, as the curve is checked."""
    excess = value - limit
    return bool(excess.rest and not excess.terms) or excess.sign == way
