"""Which members of a family become composites, and which are then not needed."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from loa.kernel.operators.base import product_range
from loa.kernel.operators.composite.composite import MOST_STEPS, SUM, Composite, Step
from loa.presolve.fusion.steps import steps_of
from loa.problem.graph.families import Definition, Family, Sum, Value
from loa.problem.graph.index import TermIndex
from loa.problem.linear import ONE
from loa.problem.problem import Problem
from loa.problem.scaling import LARGE, SMALL
from loa.tolerances import BLUR, FARTHEST, NEGLIGIBLE

COST = -1  # in place of a row


@dataclass(frozen=True)
class Fused:
    """What the definition computes is `unit` times the operator at the family's root."""

    family: Family
    definition: Definition
    operator: Composite
    unit: float


@dataclass
class Plan:
    members: dict[int, Fused] = field(default_factory=dict)  # by column
    groups: list[tuple[Sum, Fused]] = field(default_factory=list)  # some entries of a row
    dropped: dict[int, tuple[Definition, int]] = field(default_factory=dict)  # with the switch
    idle_rows: list[int] = field(default_factory=list)  # links of dropped columns to their switch


class Planner:
    def __init__(self, problem: Problem, index: TermIndex, families: list[Family]) -> None:
        self._problem, self._index, rows = problem, index, problem.rows
        self.plan = Plan()
        home = np.full(problem.size, -1)
        for k, family in enumerate(families):
            home[[family.root, *family.members]] = k
        # Each family's entries in each row.
        self._entries: dict[int, dict[int, dict[int, float]]] = defaultdict(
            lambda: defaultdict(dict)
        )
        own, paid = (
            rows.with_entries(home[rows.column] >= 0),
            np.flatnonzero(problem.cost * (home >= 0)),
        )
        for i, j, a in (
            *zip(own.row.tolist(), own.column.tolist(), own.value.tolist(), strict=True),
            *((COST, j, float(problem.cost[j])) for j in paid.tolist()),
        ):
            self._entries[families[home[j]].root][i][j] = a
        self._operators: dict[Composite, Composite] = {}

    def add(self, family: Family) -> None:
        steps = sum(not isinstance(definition, Sum) for definition in family.members.values())
        if steps < 2 and not any(self._is_tiny(j, family) for j in family.members):
            return
        natural = {j: self._natural_range(own, family) for j, own in family.members.items()}
        needed = self._used_by_terms(family)
        needed |= {j for j, span in natural.items() if self._is_limited(j, span, family)}
        defining = {own.row for own in family.members.values() if isinstance(own, Sum)}
        rows, links = {}, {}
        for i, entries in self._entries[family.root].items():
            if (column := self._idle_link(i, entries, natural, family)) is not None:
                links[i] = column
            elif i == COST or i not in defining:
                rows[i] = entries
        uses = Counter(j for entries in rows.values() for j in entries)
        groups, members = [], {}
        for i, entries in rows.items():
            group = Sum(entries, 0.0, i)
            fused = (
                self._fused(group, family)
                if self._is_a_group(group, uses, needed, family)
                else None
            )
            if fused is None:
                needed.update(entries)
            else:
                groups.append((group, fused))
        for column, definition in reversed(family.members.items()):
            if column in needed:
                if (fused := self._fused(definition, family)) is None:
                    needed.update(definition.inputs)
                else:
                    members[column] = fused
        if groups or members:
            self.plan.groups += groups
            self.plan.members |= members
            self.plan.idle_rows += [i for i, column in links.items() if column not in needed]
            for column, definition in family.members.items():
                if column not in needed:
                    self.plan.dropped[column] = definition, family.switch

    def _used_by_terms(self, family: Family) -> set[int]:
        own = {each.term.number for each in family.members.values() if not isinstance(each, Sum)}
        using = self._index.using
        return {j for j in family.members if any(term.number not in own for term in using[j])}

    def _is_a_group(self, group: Sum, uses: Counter[int], needed: set[int], family: Family) -> bool:
        """One curved member that has other uses is better left to a composite of its own."""
        curved = [
            j for j in group.weights if j != family.root and _steps(family.members[j], family)
        ]
        if len(curved) != 1:
            return bool(curved)
        is_private = uses[curved[0]] == 1 and curved[0] not in needed
        return self._is_tiny(curved[0], family) or (is_private and len(group.weights) > 1)

    def _is_tiny(self, column: int, family: Family) -> bool:
        return 0 < max(map(abs, self._index.range(column, family.switch))) < SMALL / 10

    def _fused(self, definition: Definition, family: Family) -> Fused | None:
        """Unless one term does as well, or the function has a pole."""
        is_rescaled = isinstance(definition, Sum) and any(
            self._is_tiny(j, family) and abs(a) > 1 / SMALL for j, a in definition.weights.items()
        )
        # A power stays in view for the monomials and the RLT cuts that it is a part of.
        if _steps(definition, family) < 2 - is_rescaled or family.is_power(definition):
            return None
        if len(steps := steps_of(family, definition)) >= MOST_STEPS:
            return None
        span = self._index.range(family.root, family.switch)
        operator = self._shared(Composite(steps, *span))
        size = float(np.abs(operator.image(*np.reshape(span, (2, 1)))).max())
        if not 0 < size < FARTHEST:
            return None
        if size < SMALL:
            # What is small because its parts cancel is mostly rounding. Do not magnify that.
            points = np.linspace(*span, 3)
            low, high = operator.image(points, points)
            size = max(size, min(float((high - low).max()) / BLUR, SMALL))
        unit = 1.0
        if size < SMALL or (size > LARGE and isinstance(definition, Sum)):
            unit = 2.0 ** math.frexp(size if size < SMALL else math.sqrt(size))[1]
            operator = self._shared(Composite((*steps, Step(SUM, len(steps), a=1 / unit)), *span))
        return Fused(family, definition, operator, unit)

    def _shared(self, operator: Composite) -> Composite:
        return self._operators.setdefault(operator, operator)

    def _natural_range(self, definition: Definition, family: Family) -> tuple[float, float]:
        """What the ranges of its inputs allow."""
        ranges = [self._index.range(j, family.switch) for j in definition.inputs]
        if isinstance(definition, Sum):
            parts = [
                sorted((a * low, a * high))
                for a, (low, high) in zip(definition.weights.values(), ranges, strict=True)
            ]
            low, high = (sum(side) + definition.constant for side in zip(*parts, strict=True))
            return low, high
        x, y = np.reshape(ranges, (2, 2, 1))
        if not isinstance(definition, Value):
            ends = product_range(*x, *(1 / y[::-1]))
        elif (operator := definition.term.operator) is None:
            ends = product_range(*x, *y)
        else:
            ends = operator.image(*x.clip(min=operator.domain_start))
        return float(ends[0][0]), float(ends[1][0])

    def _is_limited(self, column: int, natural: tuple[float, float], family: Family) -> bool:
        """Whether its bounds are a constraint."""
        columns, on = self._problem.columns, family.switch
        excludes_zero = on != ONE and not columns.lower[column] <= 0 <= columns.upper[column]
        return excludes_zero or not _covers(self._index.range(column, on), natural)

    def _idle_link(
        self,
        i: int,
        entries: dict[int, float],
        natural: dict[int, tuple[float, float]],
        family: Family,
    ) -> int | None:
        """The member of a row that only repeats, with the switch, a range that it has anyway."""
        rows, (column, *others) = self._problem.rows, entries
        if i == COST or others or column == family.root or rows.start[i + 1] - rows.start[i] != 2:
            return None
        other = rows.start[i] + (rows.column[rows.start[i]] == column)
        if rows.column[other] != family.switch or not rows.lower[i] <= 0 <= rows.upper[i]:
            return None
        ends = (np.array([rows.lower[i], rows.upper[i]]) - rows.value[other]) / entries[column]
        is_idle = rows.lower[i] < rows.upper[i] and _covers(
            (ends.min(), ends.max()), natural[column]
        )
        return column if is_idle else None


def _steps(definition: Definition, family: Family) -> int:
    """How many nonlinear ones it takes."""
    below = (family.members[j] for j in family.ancestors(definition))
    return sum(not isinstance(each, Sum) for each in (definition, *below))


def _covers(outer: tuple[float, float], inner: tuple[float, float]) -> bool:
    """Dropping a bound that binds by less can only weaken a bound, and every point is checked."""
    slack = NEGLIGIBLE * min(max(map(abs, inner)), 1.0)
    low, high = inner[0] + NEGLIGIBLE * abs(inner[0]), inner[1] - NEGLIGIBLE * abs(inner[1])
    return not (outer[0] > low + slack or outer[1] < high - slack) and math.isfinite(
        inner[1] - inner[0]
    )
