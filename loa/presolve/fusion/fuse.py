"""Rewrites a problem with its composites."""

from dataclasses import replace

import numpy as np

from loa.kernel.operators.base import Operator
from loa.kernel.operators.composite.composite import Composite
from loa.meter import Meter
from loa.presolve.fusion.plan import COST, Fused, Plan, Planner
from loa.presolve.fusion.steps import Recomputation
from loa.presolve.presolve import presolve
from loa.problem.graph.families import Sum, Value, find_families
from loa.problem.graph.index import TermIndex
from loa.problem.linear import Linear
from loa.problem.problem import Columns, Problem
from loa.problem.rows import Rows
from loa.problem.terms import Terms


def fused(problem: Problem, meter: Meter) -> Problem | None:
    """A presolved problem, again presolved if it has changed. None if there is no point."""
    if not problem.terms.curves:
        return problem
    index = TermIndex(problem)
    families = find_families(problem, index)
    planner = Planner(problem, index, families)
    for family in families:
        meter.check()
        planner.add(family)
    plan = planner.plan
    meter.work += 2e-4 + 3e-7 * problem.entries + 8e-6 * len(problem.terms)
    meter.work += 4e-4 * (len(plan.members) + len(plan.groups))
    if not (plan.members or plan.groups):
        return problem
    return presolve(_without_dropped(_Rewriting(problem, plan).finish(), problem, plan), meter)


class _Rewriting:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self._plan = problem, plan
        self._terms: list[tuple[int, Fused]] = []  # each with its result
        self._added: dict[tuple[int, Composite], int] = {}  # the result, by root and operator
        self._switches: list[int] = []
        self._rows: list[tuple[Linear, float, float]] = []
        self._column_sources: list[int] = []
        self._row_sources: list[int] = []

    def _source(self, own: Fused) -> int:
        """A composite comes from where its last step does. A sum in the cost asks its columns."""
        problem, last = self._problem, own.definition
        if not isinstance(last, Sum):
            return int(problem.columns.source[problem.terms.result[last.term.number]])
        if last.row == COST:
            return int(problem.columns.source[list(last.weights)].max())
        return int(problem.rows.sources[last.row])

    def _tie(self, zero: Linear, own: Fused) -> None:
        self._rows.append((zero, 0.0, 0.0))
        self._row_sources.append(self._source(own))

    def _result(self, own: Fused) -> Linear:
        key = own.family.root, own.operator
        if key not in self._added:
            self._added[key] = self._problem.size + len(self._added)
            self._terms.append((self._added[key], own))
            self._switches.append(own.family.switch)
            self._column_sources.append(self._source(own))
        return Linear({self._added[key]: own.unit})

    def finish(self) -> Problem:
        """With the dropped columns still there, but in no row or term."""
        problem, plan = self._problem, self._plan
        for column, own in plan.members.items():
            if isinstance(own.definition, Value) and own.unit == 1:
                self._terms.append((column, own))
            else:
                self._tie(Linear.of(column) - self._result(own), own)
        changes = [change for group, own in plan.groups for change in self._changes(group, own)]
        row, column, value = np.reshape(changes, (-1, 3)).T
        row, column = row.astype(np.intp), column.astype(np.intp)
        free = np.full(len(self._added), np.inf)
        switch, source = np.array([self._switches, self._column_sources], dtype=np.intp)
        added = replace(Columns.plain(-free, free), switch=switch, source=source)
        columns = problem.columns.followed_by(added)
        np.add.at(columns.cost, column[row == COST], value[row == COST])
        old, at = problem.rows, row != COST
        rows = Rows.from_entries(
            np.append(old.row, row[at]),
            np.append(old.column, column[at]),
            np.append(old.value, value[at]),
            old.lower,
            old.upper,
        ).made_from(old.sources)

        gone = [own.definition for own in plan.members.values()]
        gone += [definition for definition, _ in plan.dropped.values()]
        stays, term_stays = np.ones(len(rows), dtype=bool), np.ones(len(problem.terms), dtype=bool)
        stays[plan.idle_rows + [own.row for own in gone if isinstance(own, Sum)]] = False
        term_stays[[own.term.number for own in gone if not isinstance(own, Sum)]] = False
        ties = Rows.from_forms(self._rows).made_from(np.array(self._row_sources, dtype=np.intp))
        rows = Rows.stack(rows.take(stays), ties)
        return Problem(columns, rows, self._with_composites(problem.terms.take(term_stays)))

    def _changes(self, group: Sum, own: Fused) -> list[tuple[int, int, float]]:
        """To the entries of its row. If the members all stay, the composite is tied to them too."""
        change = self._result(own) - Linear(group.weights)
        if self._plan.dropped.keys().isdisjoint(group.weights):
            self._tie(change, own)
        return [(group.row, *entry) for entry in change.items()]

    def _with_composites(self, terms: Terms) -> Terms:
        """Those with the same steps become one operator, so that arrays of them are quick."""
        spans: dict[object, Composite] = {}
        for _, own in self._terms:
            known, f = spans.setdefault(own.operator.steps, own.operator), own.operator
            spans[f.steps] = _joined(known, f) or known
        kinds: dict[Operator, int] = {f: k for k, f in enumerate(terms.operators)}
        fields = []
        for result, own in self._terms:
            f, wide = own.operator, spans[own.operator.steps]
            kind = kinds.setdefault(
                wide if wide.low <= f.low and f.high <= wide.high else f, len(kinds)
            )
            fields.append((result, own.family.root, own.family.root, kind, own.family.switch))
        return terms.followed_by(np.array(fields, dtype=np.intp).T, tuple(kinds))


def _joined(first: Composite, second: Composite) -> Composite | None:
    """One for both ranges, if they overlap."""
    if first.low > second.high or second.low > first.high:
        return None
    joined = Composite(first.steps, min(first.low, second.low), max(first.high, second.high))
    return first if joined == first else joined


def _without_dropped(problem: Problem, original: Problem, plan: Plan) -> Problem:
    stays = np.ones(problem.size, dtype=bool)
    stays[list(plan.dropped)] = False
    number, columns = np.cumsum(stays) - 1, problem.columns.take(stays)
    kept = np.flatnonzero(stays[: original.size])
    return Problem(
        replace(columns, switch=number[columns.switch]),
        replace(problem.rows, column=number[problem.rows.column]),
        problem.terms.renumbered(number),
        (*original.way_back, Recomputation(original.terms, original.size, kept, plan.dropped)),
    )
