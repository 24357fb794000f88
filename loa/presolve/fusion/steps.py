"""From a family's definitions to a composite's steps, and back to the values of its members."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from loa.arrays import Floats, Ints
from loa.kernel.operators.composite.composite import APPLY, SUM, TIMES, Step
from loa.kernel.operators.power import Power
from loa.problem.graph.families import Definition, Family, Quotient, Sum, Value
from loa.problem.rows import Rows
from loa.problem.terms import Terms


def steps_of(family: Family, definition: Definition) -> tuple[Step, ...]:
    steps: list[Step] = []
    register = {family.root: 0}
    for column in family.ancestors(definition):
        _append(steps, family.members[column], register)
        register[column] = len(steps)
    _append(steps, definition, register)
    return tuple(steps)


def _append(steps: list[Step], definition: Definition, register: dict[int, int]) -> None:
    first, *others = (register[column] for column in definition.inputs)
    match definition:
        case Value(term) if term.operator is not None:
            steps.append(Step(APPLY, first, f=term.operator))
        case Value():
            steps.append(Step(TIMES, first, others[0]))
        case Quotient():
            steps.append(Step(APPLY, others[0], f=Power(-1.0)))
            if (line := _line(steps, first, others[0])) is None:
                steps.append(Step(TIMES, first, len(steps)))
            else:  # intervals of (a u + c) / u are far wider than those of a + c / u
                steps.append(Step(SUM, len(steps), len(steps), line[1], 0.0, line[0]))
        case Sum(weights, constant):
            a, *rest = weights.values()
            for right, b in zip(others or [first], rest or [0.0], strict=True):
                steps.append(Step(SUM, first, right, a, b, constant))
                first, a, constant = len(steps), 1.0, 0.0


def _line(steps: list[Step], register: int, base: int) -> tuple[float, float] | None:
    """Its slope and its constant, if the register is a linear function of the base."""
    if register == base:
        return 1.0, 0.0
    if register < base or (step := steps[register - 1]).kind != SUM or step.b:
        return None
    inner = _line(steps, step.left, base)
    return inner and (step.a * inner[0], step.a * inner[1] + step.c)


@dataclass(frozen=True, eq=False)
class _Level:
    terms: Terms
    sums: Rows
    summed: Ints
    quotients: Ints  # rows of the quotient, the product, the divisor and the switch


class Recomputation:
    """The way back from fusion: it computes the columns that were dropped."""

    def __init__(
        self, terms: Terms, size: int, kept: Ints, dropped: dict[int, tuple[Definition, int]]
    ) -> None:
        """`dropped` has each column's definition and switch, after those of its inputs."""
        self._size, self._kept = size, kept
        depth: dict[int, int] = {}
        levels = defaultdict(list)
        for column, (definition, switch) in dropped.items():
            depth[column] = 1 + max(depth.get(j, 0) for j in definition.inputs)
            levels[depth[column]].append((column, definition, switch))
        self._levels = [_level(terms, levels[k]) for k in sorted(levels)]

    def times(self, x: Floats) -> Floats:
        whole = np.zeros(self._size)
        whole[self._kept] = x[: len(self._kept)]
        for level in self._levels:
            whole[level.terms.result] = level.terms.values(whole)
            whole[level.summed] = level.sums.times(whole)
            quotient, product, divisor, switch = level.quotients
            ratio = whole[product] / whole[divisor] * whole[switch]
            whole[quotient] = np.where(whole[switch] > 0, ratio, 0.0)
        return whole


def _level(terms: Terms, members: list[tuple[int, Definition, int]]) -> _Level:
    values = [own.term.number for _, own, _ in members if isinstance(own, Value)]
    sums = [(j, own, on) for j, own, on in members if isinstance(own, Sum)]
    entries = [
        (k, *entry)
        for k, (_, own, on) in enumerate(sums)
        for entry in (*own.weights.items(), (on, own.constant))
    ]
    row, column, value = np.reshape(entries, (-1, 3)).T
    zero = np.zeros(len(sums))
    quotients = [(j, *own.inputs, on) for j, own, on in members if isinstance(own, Quotient)]
    return _Level(
        terms.take(np.array(values, dtype=np.intp)),
        Rows(row.astype(np.intp), column.astype(np.intp), value, zero, zero),
        np.array([j for j, _, _ in sums], dtype=np.intp),
        np.array(quotients, dtype=np.intp).reshape(-1, 4).T,
    )
