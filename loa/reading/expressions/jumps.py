"""Where a value jumps: at a comparison, and at each step of floor and ceil.

A jump has a closed side, which includes it, and an open one. Rows are closed, so the open side
starts a margin away wherever that can be kept within the tolerance of the user's variables.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from loa.problem.gdp import Draft
from loa.problem.linear import ONE, Linear
from loa.problem.scaling import Scaling
from loa.reading.lifting.lifter import Lifter
from loa.tolerances import CANCELLATION, JUMP_MARGIN, TERM_ROUNDING

LONGEST_CHAIN = 20  # of equations, through which a variable is traced back to a curve
FINEST_GRID = 100_000  # steps to a unit, up to which an argument's values are told apart exactly


@dataclass(frozen=True)
class _OpenSide:
    """In `scope` the argument is below 0, or below the `step` column plus 1."""

    argument: Linear
    scope: int
    source: object
    step: int | None = None


class Jumps:
    def __init__(self, draft: Draft, lift: Lifter) -> None:
        self.draft, self._lift = draft, lift
        self.sides: dict[int, tuple[int, Linear]] = {}  # a scope's opposite, and what is >= 0 in it
        self.copies: list[tuple[int, Linear]] = []  # a helper, and each form that it may equal
        self.equations: list[Linear] = []  # the user's own
        self.is_used = False
        self._known: dict[Hashable, int] = {}
        self._open: list[_OpenSide] = []

    def at_least_zero(self, form: Linear) -> Linear:
        """The truth of `form >= 0`. It is 0 or 1 wherever the current scope holds."""
        if form.is_constant or math.isinf(form.constant):
            return Linear.number(float(form.constant >= 0))
        draft, key = self.draft, (self.draft.scope, frozenset(form.items()))
        if key not in self._known:
            form = self._lift.convexified(form)
            holds = self._known[key] = draft.binary()
            fails = draft.optional(holds)
            self.closed_side(form, holds)
            self.open_side(form, fails)
            self.sides[holds], self.sides[fails] = (fails, form), (holds, -form)
        return Linear.of(self._known[key])

    def closed_side(self, form: Linear, scope: int) -> None:
        """`form >= 0` in a scope just below the current one."""
        self.draft.require(form, 0.0, math.inf, scope)
        self._edge(form, scope)

    def open_side(self, form: Linear, scope: int) -> None:
        """`form < 0` in a scope just below the current one."""
        self._open.append(_OpenSide(form, scope, self.draft.source))
        self._edge(-form, scope)

    def floor(self, form: Linear) -> Linear:
        draft = self.draft
        if form.is_constant:
            return Linear.number(math.floor(form.constant))
        draft.check_finite(form)
        if draft.is_whole(form):
            return form
        key = (draft.scope, "floor", frozenset(form.items()))
        if key not in self._known:
            form, (low, high) = self._lift.convexified(form), draft.range(form)
            if draft.scope != ONE:
                low, high = min(low, 0.0), max(high, 0.0)
            step = draft.variable(_floor(low) - 1, _floor(high), True, draft.source)
            self._known[key], rest = step, form - Linear.of(step)
            draft.require(rest * _magnifier(form), 0.0, math.inf)
            self._open.append(_OpenSide(form, draft.scope, draft.source, step))
            self._edge(rest, draft.scope)
            self._edge(1.0 - rest, draft.scope)
            for scope in self._elsewhere(draft.scope):  # or it would have no range there
                draft.require(Linear.of(step), 0.0, 0.0, scope)
        return Linear.of(self._known[key])

    def finish(self, scalings: Mapping[int, Scaling]) -> None:
        """Write the rows of the open sides, whose margins depend on all the other rows."""
        if not self._open:
            return
        draft, margins = self.draft, _Margins(self._lift, scalings, self.copies, self.equations)
        for side in self._open:
            draft.source = side.source
            form, margin = side.argument, margins.of(side)
            low, high = margins.range(form)
            if side.step is not None:
                step = Linear.of(side.step)
                excess = (form - step - 1.0) * (factor := _magnifier(form))
                draft.require(excess, -math.inf, -margin * factor, side.scope)
                draft.require(step, _floor(low), _floor(high), side.scope)
            elif low >= -TERM_ROUNDING * abs(form.constant):
                draft.forbid(side.scope)
            else:
                draft.require(form, -math.inf, -margin, side.scope)

    def _edge(self, form: Linear, scope: int) -> None:
        """The model's own arithmetic is safe where the form is a little above 0."""
        self.is_used = True
        if form.is_constant:
            return
        scale = form[max(sorted(form.columns), key=lambda j: abs(form[j]))]
        column = self._lift.column(Linear({j: form[j] / scale for j in form.columns}))
        self.draft.edge(column, -form.constant / scale, 1 if scale > 0 else -1, scope)

    def _elsewhere(self, scope: int) -> Iterator[int]:
        """The scopes of which one holds wherever this one does not."""
        while scope != ONE:
            choice = next(c for c in reversed(self.draft.choices) if scope in c.members)
            yield from (member for member in choice.members if member != scope)
            scope = choice.parent


class _Margins:
    """How far from its jump an open side starts, in the units of its argument."""

    def __init__(
        self,
        lift: Lifter,
        scalings: Mapping[int, Scaling],
        copies: list[tuple[int, Linear]],
        equations: list[Linear],
    ) -> None:
        draft = self._draft = lift.draft
        self._scalings = scalings
        ranges = [lift.range(Linear.of(j)) for j in range(len(draft.labels))]
        self._lower, self._upper = map(list, zip(*ranges, strict=True))
        self._limits: dict[int, list[float]] = defaultdict(list)  # in any scope
        for (form, lower, upper), scope in zip(draft.rows, draft.row_scope, strict=True):
            if len(form) == 1:
                ((j, a),) = form.items()
                low, high = sorted((lower / a, upper / a))
                self._limits[j] += low, high
                if scope == ONE:
                    self._lower[j] = max(self._lower[j], low)
                    self._upper[j] = min(self._upper[j], high)
        self._units = [self._own_unit(j) for j in range(len(draft.labels))]
        self._helpers = {j for j, unit in enumerate(self._units) if not unit}
        self._pass_on_units(copies, equations)

    def range(self, form: Linear) -> tuple[float, float]:
        """Under the bounds, and the rows that are bounds in all but name."""
        ends = [sorted((a * self._lower[j], a * self._upper[j])) for j, a in form.items()]
        return sum(low for low, _ in ends), sum(high for _, high in ends)

    def of(self, side: _OpenSide) -> float:
        form = side.argument
        if (exact := self._on_grid(form)) is not None:
            return exact
        margin = JUMP_MARGIN * min(1.0, self._unit(form))
        for value in self._named_values(form):
            distance = -value if side.step is None else -value % 1
            if 10 * TERM_ROUNDING * (abs(value) + abs(form.constant)) < distance <= 2 * margin:
                margin = distance / 2
        return margin

    def _named_values(self, form: Linear) -> list[float]:
        """Those at the model's own limits, none of which may be lost in a margin."""
        values = list(self.range(form))
        if len(form.columns) == 1:
            (j,) = form.columns
            values += (form[j] * limit + form.constant for limit in self._limits[j])
        return list(filter(math.isfinite, values))

    def _on_grid(self, form: Linear) -> float | None:
        """The exact margin of a form of integers with simple fractions for coefficients."""
        steps = 1
        for j in form.columns:
            near = Fraction(form[j]).limit_denominator(FINEST_GRID)
            steps = math.lcm(steps, near.denominator)
            is_simple = abs(near - form[j]) <= TERM_ROUNDING * abs(form[j]) and steps <= FINEST_GRID
            if not (self._draft.integer[j] and is_simple):
                return None
        offset = form.constant * steps
        return (1.0 - max(offset - _floor(offset), 0.0)) / steps

    def _unit(self, form: Linear) -> float:
        """The least by which the form moves when a variable in it moves by 1."""
        return min((abs(form[j]) * self._units[j] for j in form.columns), default=math.inf)

    def _own_unit(self, column: int) -> float:
        """A variable's unit, or its whole range if that is less.

        A curve has none: it may stay within any margin of a jump over a wide range, as x**3 does.
        """
        label = self._draft.labels[column]
        if not (hasattr(label, "is_variable_type") and label.is_variable_type()):
            return float(self._draft.integer[column])
        own = 1 / max(self._scalings.get(column, Scaling()).unit, 1.0)
        width = self._upper[column] - self._lower[column]
        return min(own, width) if width > 0 else own

    def _pass_on_units(self, copies: list[tuple[int, Linear]], equations: list[Linear]) -> None:
        """To the helpers that copy forms. A variable that equals a curve loses its own."""
        integer, units = self._draft.integer, self._units
        for column, _ in copies:
            units[column] = units[column] or math.inf
        for _ in range(LONGEST_CHAIN):
            curved = units.count(0.0)
            for column, form in copies:
                units[column] = min(units[column], self._unit(form))
            for form in equations:
                if any(not units[j] and (len(form) == 2 or j in self._helpers) for j in form):
                    for j in form:
                        units[j] = units[j] if integer[j] else 0.0
            if units.count(0.0) == curved:
                break


def _magnifier(form: Linear) -> float:
    """Puts a row in the units of its variables, where ceil(flow / 1e6) notices a small flow."""
    largest = max(abs(form[j]) for j in form.columns)
    return 2.0 ** min(max(-math.frexp(largest)[1], 0), 30)


def _floor(value: float) -> float:
    """Of a value that rounding may have left just below a whole number, as in 49 * (1 / 49)."""
    if not math.isfinite(value):
        return value
    return float(math.floor(value + min(CANCELLATION * abs(value), 0.5)))
