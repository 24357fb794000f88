"""Probing finds what FBBT learns from each value of a binary."""

from ctypes import POINTER, byref, c_int, c_int64, c_void_p
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from loa.arrays import Floats, Ints, Mask
from loa.kernel import structs
from loa.kernel.library import TICK, Integers, function, out_of_memory
from loa.meter import Meter
from loa.presolve.propagate import Propagator
from loa.problem.problem import Problem
from loa.problem.rows import spans

WORK = 0.3
MOST_IMPLICATIONS = 400_000

_probe = function(
    "probe",
    c_int,
    *(c_void_p, POINTER(structs.Box), Integers, c_int),
    *(POINTER(structs.Implications), POINTER(c_int64)),
)


@dataclass(frozen=True, eq=False)
class Implications:
    """Where binary k has a value, column k lies between the two ends of `when[k, value]`.

    They are sorted by column, and then by binary.
    """

    binary: Ints
    column: Ints
    when: Floats

    @staticmethod
    def blank(count: int = 0) -> "Implications":
        index: Any = np.empty(count, dtype=np.intc)  # as the kernel writes them
        return Implications(index, index.copy(), np.empty((count, 2, 2)))

    def take(self, chosen: Mask | Ints) -> "Implications":
        return Implications(self.binary[chosen], self.column[chosen], self.when[chosen])

    def among(self, columns: Mask) -> "Implications":
        return self.take(columns[self.binary] & columns[self.column])

    def find(self, binary: Ints, column: Ints) -> Ints:
        """The position of each of these pairs, or -1."""
        keys = self._keys
        if not len(keys):
            return np.full(len(binary), -1)
        wanted = _keys(binary, column)
        slot = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.where(keys[slot] == wanted, slot, -1)

    def shared(self, first: Ints, second: Ints) -> tuple[Ints, Ints, Ints]:
        """Wherever one binary narrows both columns of a pair: the pair, and the two positions."""
        keys = self._keys
        start, end = (np.searchsorted(keys, _keys(0 * first, first + k)) for k in (0, 1))
        counts = np.where(np.cumsum(end - start) <= 10 * MOST_IMPLICATIONS, end - start, 0)
        pair, own = np.repeat(np.arange(len(first)), counts), spans(start, counts)
        other = self.find(self.binary[own], second[pair])
        return pair[other >= 0], own[other >= 0], other[other >= 0]

    @cached_property
    def _keys(self) -> Ints:
        return _keys(self.binary, self.column)

    def native(self) -> Any:
        return structs.Implications(
            count=len(self.binary), binary=self.binary, column=self.column, when=self.when
        )


def _keys(binary: Ints, column: Ints) -> Ints:
    return column.astype(np.int64) * 2**31 + binary


def probe(problem: Problem, meter: Meter) -> tuple[Problem, Implications] | None:
    """The problem with tighter bounds and big-Ms, or None if it is infeasible."""
    meter.check()
    rows, binaries = problem.rows, problem.binaries
    rows = replace(rows, value=rows.value.copy(), lower=rows.lower.copy(), upper=rows.upper.copy())
    problem = replace(problem.within(problem.lower.copy(), problem.upper.copy()), rows=rows)
    found = Implications.blank(min(MOST_IMPLICATIONS, len(binaries) * problem.size))
    native, ticks = found.native(), c_int64(int(WORK / TICK))
    box = structs.Box(lower=problem.lower, upper=problem.upper)
    outcome = _probe(Propagator(problem).handle, box, binaries, len(binaries), native, byref(ticks))
    meter.work += 2.5e-4 + 1.2e-7 * problem.entries + TICK * ticks.value
    if outcome < 0:
        raise out_of_memory()
    order = np.argsort(_keys(found.binary[: native.count], found.column[: native.count]))
    problem = replace(problem, rows=rows.with_entries(rows.value != 0))
    return (problem, found.take(order)) if outcome else None
