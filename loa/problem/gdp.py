"""A disjunctive program in arrays, and the draft that it is written into."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from loa.arrays import Ints
from loa.errors import LoaError
from loa.kernel.operators.base import Operator
from loa.problem.linear import ONE, Linear, Remainder, inexact_size, total
from loa.problem.problem import Columns, Problem
from loa.problem.rows import NO_SOURCE, Rows
from loa.problem.terms import PRODUCT, Terms
from loa.tolerances import CONSTANT_CANCELLATION, FEASIBILITY, INFINITE, NEGLIGIBLE

SMALL_ROW = 1e-3  # a row with no larger entry is scaled up, out of the absolute tolerances
LARGE_ROW = 1e3  # and one with no smaller entry or side is scaled down


@dataclass(frozen=True)
class Choice:
    """Exactly one member holds where the parent does, and none elsewhere."""

    parent: int
    members: tuple[int, ...]


@dataclass(frozen=True)
class Edge:
    """The model's own expression jumps, or has no value, where a column equals `value`."""

    column: int
    value: float
    side: int  # the direction in which it agrees with the rows and terms, or 0 for both
    scope: int


@dataclass(frozen=True)
class Gdp:
    """A scope is a disjunct's indicator column, or ONE for the whole model.

    A row holds, and a column made for an expression exists, only in its scope. So does the term
    whose result that column is.
    """

    body: Problem
    row_scope: Ints
    column_scope: Ints
    choices: tuple[Choice, ...]  # parents come before their children
    labels: tuple[object, ...]  # for each column, the component that it stands for or came from
    sources: tuple[object, ...]  # the user's components that rows and columns came from
    edges: tuple[Edge, ...] = ()
    waived: tuple[float, ...] = ()  # the sizes of the limits that are so vast as to be left out

    def source_name(self, source: int) -> str | None:
        """The user's name for a row's source, in any problem made from this GDP. A cut has none.

        Pyomo needs the model for a full name, and the `Reading` keeps it alive.
        """
        return None if source == NO_SOURCE else str(self.sources[source])

    def is_variable(self, column: int) -> bool:
        label = self.labels[column]
        return hasattr(label, "is_variable_type") and label.is_variable_type()


class ReadOnly(Exception):
    """A draft that is only being looked into was about to get a helper or a row."""


class Draft:
    """Collects a `Gdp`. New rows and helper columns go into the current `scope`."""

    def __init__(self, keeps_vast_limits: bool = False) -> None:
        self._keeps_vast_limits = keeps_vast_limits
        self._waived: list[float] = []
        self.lower, self.upper, self.integer = [1.0], [1.0], [False]
        self.column_scope = [ONE]
        self.labels: list[object] = ["1"]
        self.rows: list[tuple[Linear, float, float]] = []
        self.row_scope: list[int] = []
        self.row_source: list[object] = []
        self._column_source: list[object] = [None]
        self.terms: dict[int, tuple[Operator | None, int, int]] = {}  # by result column
        self.choices: list[Choice] = []
        self.edges: dict[Edge, None] = {}  # a set that keeps its order
        self.parent: dict[int, int] = {}
        self.objective = Linear()
        self.scope = ONE
        self.source: object = "the model"  # the component being read
        self.is_read_only = False

    @contextmanager
    def read_only(self) -> Iterator[None]:
        self.is_read_only = True
        try:
            yield
        finally:
            self.is_read_only = False

    @contextmanager
    def inside(self, scope: int) -> Iterator[None]:
        outer, self.scope = self.scope, scope
        try:
            yield
        finally:
            self.scope = outer

    @contextmanager
    def reading(self, source: object) -> Iterator[None]:
        outer, self.source = self.source, source
        try:
            yield
        finally:
            self.source = outer

    def variable(self, lower: float, upper: float, integer: bool, label: object) -> int:
        if self.is_read_only and label is self.source:
            raise ReadOnly
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        self.column_scope.append(ONE)
        self.labels.append(label)
        self._column_source.append(label if label is self.source else None)
        return len(self.labels) - 1

    def binary(self) -> int:
        return self.variable(0.0, 1.0, True, self.source)

    def local(self) -> int:
        column = self.variable(-math.inf, math.inf, False, self.source)
        self.column_scope[column] = self.scope
        return column

    def limits(self, form: Linear, lower: float, upper: float) -> tuple[float, float]:
        """The sides, less any vast limit on a linear form, which mostly stands for none at all."""
        if self._keeps_vast_limits or not (
            INFINITE <= -lower < math.inf or INFINITE <= upper < math.inf
        ):
            return lower, upper
        if not self.terms.keys().isdisjoint(form):
            return lower, upper
        vast = INFINITE * max([1.0, *(abs(form[j]) for j in form.columns)])
        sides = -math.inf if lower <= -vast else lower, math.inf if upper >= vast else upper
        ends = zip((lower, upper), sides, strict=True)
        self._waived += [abs(end - form.constant) for end, side in ends if end != side]
        return sides

    def require(self, form: Linear, lower: float, upper: float, scope: int | None = None) -> None:
        if self.is_read_only:
            raise ReadOnly
        scope = self.scope if scope is None else scope
        self.check_finite(form)
        if lower == math.inf or upper == -math.inf:
            return self.forbid(scope)
        weights = [abs(a) for j, a in form.items() if j != ONE] or [0.0]
        least, largest, is_equality = min(weights), max(weights), lower == upper
        lower = _side(lower, form, -1, least if is_equality else None)
        upper = _side(upper, form, 1, least if is_equality else None)
        if form.is_constant:
            parts = max(abs(form.constant), inexact_size(form.constant))
            if max(lower, -upper) > FEASIBILITY * min(parts, 1.0):
                self.forbid(scope)
        elif lower - upper > NEGLIGIBLE * min(max(abs(lower), abs(upper), least), 1.0):
            self.forbid(scope)
        else:
            least = min(least, abs(lower) or math.inf, abs(upper) or math.inf)
            size = largest if 1e-300 < largest < SMALL_ROW else least if least > LARGE_ROW else 0.5
            scale = 2.0 ** -math.frexp(size)[1]
            entries = Linear(form) if scale == 1 else form * scale
            entries.pop(ONE, None)
            self.rows.append((entries, min(lower, upper) * scale, max(lower, upper) * scale))
            self.row_scope.append(scope)
            self.row_source.append(self.source)

    def check_finite(self, form: Linear) -> None:
        if not math.isfinite(sum(form.values())):
            raise LoaError(f"'{self.source}' has an infinite coefficient. Make it finite.")

    def forbid(self, scope: int) -> None:
        self.upper[scope] = 0.0

    def choice(self, members: list[int]) -> None:
        self.choices.append(Choice(self.scope, tuple(members)))
        for member in members:
            self._column_source[member] = self.source
        self.parent.update(dict.fromkeys(members, self.scope))
        self.require(total(map(Linear.of, members)) - Linear.of(self.scope), 0.0, 0.0, ONE)

    def optional(self, indicator: int) -> int:
        """Open a scope that may hold or not. Returns the scope where it does not."""
        otherwise = self.binary()
        self.choice([indicator, otherwise])
        return otherwise

    def scope_where(self, values: dict[int, float]) -> int:
        """Open the scope that holds, inside the current one, where binaries have these values."""
        holds = self.binary()
        self.optional(holds)
        misses = [1.0 - Linear.of(j) if value else Linear.of(j) for j, value in values.items()]
        self.require(total([Linear.of(holds), *misses, -Linear.of(self.scope)]), 0.0, math.inf, ONE)
        for miss in misses:
            self.require(Linear.of(holds) + miss, -math.inf, 1.0, ONE)
        return holds

    def edge(self, column: int, value: float, side: int, scope: int | None = None) -> None:
        """Have a point moved off this value, towards `side`, if the check misjudges it there."""
        self.edges[Edge(column, value, side, self.scope if scope is None else scope)] = None

    def range(self, form: Linear) -> tuple[float, float]:
        """The range of a form under the declared bounds."""
        ends = [sorted((a * self.lower[j], a * self.upper[j])) for j, a in form.items()]
        return sum(low for low, _ in ends), sum(high for _, high in ends)

    def is_binary(self, column: int) -> bool:
        return self.integer[column] and self.lower[column] >= 0 and self.upper[column] <= 1

    def is_whole(self, form: Linear) -> bool:
        return all((j == ONE or self.integer[j]) and a == round(a) for j, a in form.items())

    def finish(self) -> Gdp:
        cost = np.zeros(len(self.lower))
        cost[list(self.objective)] = list(self.objective.values())
        sources = {id(s): s for s in self.row_source + self._column_source if s is not None}
        number = {key: k for k, key in enumerate(sources)} | {id(None): NO_SOURCE}
        columns = replace(
            Columns.plain(np.array(self.lower), np.array(self.upper)),
            integer=np.array(self.integer),
            cost=cost,
            source=_ints([number[id(s)] for s in self._column_source]),
        )
        rows = Rows.from_forms(self.rows).made_from(_ints([number[id(s)] for s in self.row_source]))
        body = Problem(columns, rows, self._terms())
        row_scope, column_scope = _ints(self.row_scope), _ints(self.column_scope)
        choices, labels, edges = tuple(self.choices), tuple(self.labels), tuple(self.edges)
        named, waived = tuple(sources.values()), tuple(self._waived)
        return Gdp(body, row_scope, column_scope, choices, labels, named, edges, waived)

    def _terms(self) -> Terms:
        kinds: dict[Operator, int] = {}
        specs = self.terms.values()
        kind = [PRODUCT if f is None else kinds.setdefault(f, len(kinds)) for f, _, _ in specs]
        return Terms(
            result=_ints(list(self.terms)),
            left=_ints([left for _, left, _ in specs]),
            right=_ints([right for _, _, right in specs]),
            kind=_ints(kind),
            switch=np.full(len(kind), ONE),
            operators=tuple(kinds),
        )


def _side(end: float, form: Linear, outward: int, least: float | None) -> float:
    """`end` less the constant, widened by the digits that it has lost.

    An equality stays one unless that would tell on its `least` coefficient.
    """
    if ONE not in form or math.isinf(end):
        return end
    side = total((end, -form.constant)).constant
    doubt = CONSTANT_CANCELLATION * inexact_size(side) if isinstance(side, Remainder) else 0.0
    is_negligible = least is not None and doubt <= NEGLIGIBLE * max(least, abs(side))
    return float(side) if is_negligible else side + outward * doubt


def _ints(values: list[int]) -> Ints:
    return np.array(values, dtype=np.intp)
