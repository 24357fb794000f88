"""Finds the columns that terms and equalities make functions of one column, their root."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from loa.arrays import among, distinct
from loa.kernel.operators.power import Power
from loa.problem.graph.index import Term, TermIndex
from loa.problem.linear import ONE
from loa.problem.problem import Problem

LONGEST_DEFINITION = 30  # entries of a row


@dataclass(frozen=True)
class Sum:
    weights: dict[int, float]
    constant: float = 0.0  # times the switch
    row: int = -1  # the equality that says so

    @property
    def inputs(self) -> list[int]:
        return list(self.weights)


@dataclass(frozen=True)
class Value:
    term: Term

    @property
    def inputs(self) -> list[int]:
        return [self.term.left, self.term.right]


@dataclass(frozen=True)
class Quotient:
    """The other factor of a product."""

    term: Term
    divisor: int

    @property
    def inputs(self) -> list[int]:
        return [self.term.result, self.divisor]


Definition = Sum | Value | Quotient


@dataclass
class Family:
    """Where the switch is 0, so is every member."""

    root: int
    switch: int
    members: dict[int, Definition] = field(default_factory=dict)  # each after its inputs

    def __contains__(self, column: int) -> bool:
        return column == self.root or column in self.members

    def ancestors(self, definition: Definition) -> list[int]:
        """The members that it is computed from, each after its own inputs."""
        found, pending = set(), definition.inputs
        while pending:
            if (column := pending.pop()) != self.root and column not in found:
                found.add(column)
                pending += self.members[column].inputs
        return [column for column in self.members if column in found]

    def is_power(self, definition: Definition) -> bool:
        """Whether it is a multiple of a power of the root."""
        return all(
            len(step.weights) == 1 and not step.constant
            if isinstance(step, Sum)
            else step.term.operator is None or isinstance(step.term.operator, Power)
            for step in (definition, *(self.members[j] for j in self.ancestors(definition)))
        )


def find_families(problem: Problem, index: TermIndex) -> list[Family]:
    """Those whose root has a finite range. No column is in two."""
    rows, terms, finder = problem.rows, problem.terms, _Finder(problem, index)
    curved = terms.left[terms.left == terms.right]
    ties = rows.take((rows.lower == rows.upper) & (rows.lengths <= 2 + (len(problem.switched) > 0)))
    tied = ties.column[(ties.sum(among(ties.column, curved)) > 0)[ties.row]]
    families = []
    for root in distinct(curved, tied).tolist():
        low, high = index.range(root, switch := int(problem.columns.switch[root]))
        if root in finder.taken or not 0 < high - low < np.inf:
            continue
        family = finder.grow(Family(root, switch))
        if any(not isinstance(definition, Sum) for definition in family.members.values()):
            finder.taken.update(family.members, [root])
            families.append(family)
    return families


class _Finder:
    def __init__(self, problem: Problem, index: TermIndex) -> None:
        self._problem, self._index, rows = problem, index, problem.rows
        self.taken = {*problem.columns.switch.tolist(), ONE}
        self._entries: dict[int, dict[int, float]] = defaultdict(dict)
        self._rows_of: dict[int, list[int]] = defaultdict(list)
        usable = (rows.lower == rows.upper) & (rows.lengths <= LONGEST_DEFINITION)
        rows = rows.with_entries(usable[rows.row])
        for i, j, a in zip(
            rows.row.tolist(), rows.column.tolist(), rows.value.tolist(), strict=True
        ):
            self._entries[i][j] = a
            self._rows_of[j].append(i)

    def grow(self, family: Family) -> Family:
        queue = [family.root]
        for column in queue:
            count, rows = len(family.members), list(self._rows_of[column])
            for term in self._index.using[column]:
                if term.switch != family.switch or not self._is_free(term.result, family):
                    continue
                if term.left in family and term.right in family:
                    family.members[term.result] = Value(term)
                else:
                    rows += self._rows_of[term.result]
            for row in rows:
                self._solve(row, family)
            queue += list(family.members)[count:]
        return family

    def _is_free(self, column: int, family: Family) -> bool:
        columns = self._problem.columns
        is_own = columns.switch[column] in (family.switch, ONE) and not columns.integer[column]
        return bool(is_own) and column not in self.taken and column not in family

    def _solve(self, row: int, family: Family) -> None:
        """Add the equality's one other column, if that is all that it has."""
        entries, side = self._entries[row], float(self._problem.rows.lower[row])
        unknown = [j for j in entries if j not in family and j != family.switch]
        if len(unknown) != 1 or (side and family.switch != ONE):
            return
        pivot = entries[column := unknown[0]]
        weights = {j: -a / pivot for j, a in entries.items() if j in family}
        if not weights or not self._is_free(column, family):
            return
        definition = Sum(weights, (side - entries.get(family.switch, 0.0)) / pivot, row)
        if (term := self._index.defining.get(column)) is None:
            family.members[column] = definition
            return
        divisor = term.left if term.left in family else term.right
        low, high = self._index.range(divisor, family.switch)
        quotient = term.other(divisor)
        is_new = self._is_free(quotient, family) and quotient not in self._index.defining
        if divisor in family and is_new and term.switch == family.switch and not low <= 0 <= high:
            family.members |= {column: definition, quotient: Quotient(term, divisor)}
