"""Finds the scopes of a model, and ties their indicators together.

A disjunct is false where the disjunct that declares it is, and where its only Disjunction does not
hold. One that is in no Disjunction, or in several, is otherwise free to hold or not. One
whose indicator is fixed to true holds wherever those parents do, and does not force them.
"""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from typing import Any

from loa.errors import LoaError
from loa.meter import Meter
from loa.problem.linear import ONE, Linear, total
from loa.reading.components import Scope, collect
from loa.reading.variables import Variables


def ordered_scopes(model: Any, variables: Variables, meter: Meter) -> list[Scope]:
    """Every scope, parents first."""
    scopes = _find_scopes(model, variables, meter)
    nesting, ordered = _Nesting(scopes, variables), [scopes[ONE]]
    for scope in ordered:
        meter.check()
        ordered += (scopes[column] for column in nesting.open_children(scope) if column in scopes)
    if lost := scopes.keys() - {scope.column for scope in ordered}:
        disjunct = next(d for d, column in variables.disjuncts.values() if column in lost)
        raise LoaError(
            f"Disjunct '{disjunct}' is chosen only by a Disjunction inside itself. "
            "Move that Disjunction out of it."
        )
    nesting.insist(variables.insisted)
    return ordered


def _find_scopes(model: Any, variables: Variables, meter: Meter) -> dict[int, Scope]:
    scopes: dict[int, Scope] = {}
    pending = deque([(model, ONE)])
    while pending:
        meter.check()
        block, column = pending.popleft()
        if column not in scopes:
            scope = scopes[column] = collect(block, column)
            members = (d for disjunction in scope.disjunctions for d in disjunction.disjuncts)
            for disjunct in (*scope.disjuncts, *members):
                meter.check()
                if disjunct.active:
                    pending.append((disjunct, variables.indicator(disjunct)))
    return scopes


class _Nesting:
    def __init__(self, scopes: dict[int, Scope], variables: Variables) -> None:
        self.draft, self._indicator = variables.draft, variables.indicator
        self._uses = Counter(
            self._indicator(disjunct)
            for scope in scopes.values()
            for disjunction in scope.disjunctions
            for disjunct in disjunction.disjuncts
        )
        self._home = {self._indicator(d): s.column for s in scopes.values() for d in s.disjuncts}
        self._disjunct = {column: disjunct for disjunct, column in variables.disjuncts.values()}
        # By scope, the disjuncts that no single Disjunction owns.
        self._loose = defaultdict(list)
        for _, column in variables.disjuncts.values():
            if self._uses[column] != 1:
                self._loose[self._home.get(column, ONE)].append(column)

    def insist(self, indicators: list[int]) -> None:
        draft = self.draft
        for column in indicators:
            if parents := {draft.parent.get(column, ONE), self._home.get(column, ONE)} - {ONE}:
                spare = total(map(Linear.of, parents)) - Linear.of(column)
                draft.source = self._disjunct[column]
                draft.require(spare, -math.inf, len(parents) - 1.0, ONE)
            elif draft.upper[column]:  # else it lies in a disjunct that is ruled out
                draft.lower[column] = 1.0

    def open_children(self, scope: Scope) -> Iterator[int]:
        draft = self.draft
        draft.scope, here = scope.column, Linear.of(scope.column)
        optional = [(column, self._disjunct[column]) for column in self._loose[scope.column]]
        for disjunction in scope.disjunctions:
            draft.source = disjunction
            members = [self._indicator(disjunct) for disjunct in disjunction.disjuncts]
            own = [column for column in members if self._uses[column] == 1]
            if disjunction.xor and own == members:
                draft.choice(members)
                yield from members
                continue
            count, shared = total(map(Linear.of, members)), len(members) - len(own)
            draft.require(count - here, 0.0, math.inf, ONE)
            if disjunction.xor:
                draft.require(count + here * (shared - 1), -math.inf, shared, ONE)
            optional += [(column, disjunction) for column in own]
        for column, draft.source in optional:
            draft.optional(column)
            yield column
        for column in map(self._indicator, scope.disjuncts if scope.column != ONE else ()):
            if draft.parent.get(column) != scope.column:
                draft.source = self._disjunct[column]
                draft.require(Linear.of(column) - here, -math.inf, 0.0, ONE)
