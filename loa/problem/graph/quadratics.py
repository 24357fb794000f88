"""The columns that are quadratic forms: of other columns, or of complex numbers in polar form."""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loa.arrays import Floats, Ints, among
from loa.kernel.operators.power import SQUARE
from loa.kernel.operators.sine import Sine
from loa.problem.graph.components import components
from loa.problem.graph.index import Term, TermIndex
from loa.problem.linear import ONE, Linear
from loa.problem.problem import Problem


class Wave(NamedTuple):
    """The real part of `weight * product(magnitudes) * exp(i (p - q))`. The angle ONE is 0."""

    magnitudes: tuple[int, ...]
    p: int = ONE
    q: int = ONE
    weight: complex = 1.0


@dataclass(frozen=True, eq=False)
class Quadratics:
    """Each column is the real part of its `weight * z[first] * conj(z[second])`.

    Here z is a column, or with `angles` that column times `exp(i * angle)`.
    """

    column: Ints
    first: Ints
    second: Ints
    weight: np.ndarray
    angles: dict[int, int] | None = None

    def coordinates(self, x: Floats) -> np.ndarray:
        if self.angles is None:
            return x
        angle = np.zeros(len(x))
        angle[list(self.angles)] = [x[j] * (j != ONE) for j in self.angles.values()]
        return np.asarray(x * np.exp(1j * angle))

    def take(self, chosen: np.ndarray) -> "Quadratics":
        parts = (part[chosen] for part in (self.column, self.first, self.second, self.weight))
        return Quadratics(*parts, self.angles)  # type: ignore[call-arg]


def find_quadratics(problem: Problem) -> list[Quadratics]:
    """The connected groups that have a square for each factor, and so may have a convex sum."""
    terms = problem.terms
    squares = [at for f, at in terms.curves if f == SQUARE]
    if not squares or not len(terms.products) or len(problem.switched):
        return []
    forms = _polar(problem) if any(isinstance(f, Sine) for f, _ in terms.curves) else None
    if forms is None:
        own, is_free = terms.take(np.append(terms.products, squares)), problem.lower < problem.upper
        forms = Quadratics(own.result, own.left, own.right, np.ones(len(own)))
        forms = forms.take(is_free[own.left] & is_free[own.right])
    group = components(problem.size, forms.first, forms.second)[forms.first]
    has_square = among(np.arange(problem.size), terms.left[squares[0]])
    unfit = group[~(has_square[forms.first] & has_square[forms.second])]
    fit = np.setdiff1d(group[forms.first != forms.second], unfit)
    return [forms.take(group == name) for name in fit]


def _polar(problem: Problem) -> Quadratics | None:
    """Terms such as `u v cos(p - q)`, if each magnitude goes with one angle throughout."""
    waves, results = _Expansion(problem), problem.terms.result.tolist()
    found = ((j, w) for j in results if len(set((w := waves.of(j)).magnitudes)) == 2)
    edges = [
        (j, w.magnitudes[0], w.magnitudes[1], w.p, w.q, w.weight) for j, w in found if w.p != w.q
    ]
    options: dict[int, set[int]] = {}
    for _, a, b, p, q, _ in edges:
        options[a], options[b] = (options.get(v, {p, q}) & {p, q} for v in (a, b))
    angles = {v: min(own) for v, own in options.items() if len(own) == 1}
    for _, a, b, p, q, _ in edges:  # the end of a branch takes the angle that is left
        angles.setdefault(a, q if angles.get(b) == p else p)
        angles.setdefault(b, q if angles[a] == p else p)
    if not edges or any({angles[a], angles[b]} != {p, q} for _, a, b, p, q, _ in edges):
        return None
    parts = [(j, a, b, c) if angles[a] == p else (j, b, a, c) for j, a, b, p, _, c in edges]
    column, first, second, weight = map(np.array, zip(*parts, strict=True))
    return Quadratics(column, first, second, weight, angles)


class _Expansion:
    """Writes columns as waves, through their terms and the rows that define helpers."""

    def __init__(self, problem: Problem) -> None:
        self._terms = TermIndex(problem).defining
        rows = problem.rows
        rows = rows.take((rows.lower == rows.upper) & (rows.lengths > 1))
        self._sums: dict[int, dict[int, float]] = {}  # each from the first row that it is last in
        for i, side in enumerate(rows.lower.tolist()):
            span = slice(rows.start[i], rows.start[i + 1])
            entries = dict(zip(rows.column[span].tolist(), rows.value[span].tolist(), strict=True))
            pivot = entries.pop(last := max(entries))
            entries[ONE] = -side
            self._sums.setdefault(last, {j: -a / pivot for j, a in entries.items()})
        self._known: dict[int, Wave | None] = {}
        for j in sorted(self._terms.keys() | self._sums.keys()):
            self._known[j] = self._of_term(self._terms[j]) if j in self._terms else self._of_sum(j)

    def of(self, column: int) -> Wave:
        return self._known.get(column) or Wave((column,))

    def _angle(self, column: int) -> Linear:
        """The reader defines `q - p` as a multiple of the helper for `p - q`."""
        form = Linear(self._sums.get(column, {column: 1.0}))
        if column in self._sums and len(form.columns) == 1:
            return self._angle(other := form.columns[0]) * form[other] + form.constant
        return form

    def _of_sum(self, column: int) -> Wave | None:
        parts = [(self.of(j), a) for j, a in self._sums[column].items() if a]
        if len({wave[:3] for wave, _ in parts}) != 1 or (first := parts[0][0]).p == first.q:
            return None
        return first._replace(weight=sum(a * wave.weight for wave, a in parts))

    def _of_term(self, term: Term) -> Wave | None:
        if isinstance(term.operator, Sine):
            angle = self._angle(term.left)
            by_sign = {angle[j]: j for j in angle.columns}
            if len(by_sign) < len(angle.columns) or not by_sign or by_sign.keys() - {1.0, -1.0}:
                return None
            weight = cmath.exp(1j * (angle.constant + term.operator.phase - math.pi / 2))
            return Wave((), by_sign.get(1.0, ONE), by_sign.get(-1.0, ONE), weight)
        still, other = sorted(map(self.of, (term.left, term.right)), key=lambda w: w.p != w.q)
        magnitudes = tuple(sorted(still.magnitudes + other.magnitudes))
        if term.operator is not None or still.p != still.q or len(magnitudes) > 2:
            return None
        return other._replace(magnitudes=magnitudes)
