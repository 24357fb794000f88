"""A composite's steps, and the cells that the kernel computes from them."""

import ctypes
from collections.abc import Callable
from ctypes import POINTER, c_double, c_int
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from loa.kernel import structs
from loa.kernel.headers import enum
from loa.kernel.library import function
from loa.kernel.operators.base import Operator

(MOST_STEPS,) = enum("MOST_STEPS")
MOST_CELLS = 2048
SUM, TIMES, APPLY = enum("SUM", "TIMES", "APPLY")

_tabulate = function("tabulate", c_int, POINTER(structs.Composite), c_double, c_double, c_int)


class Step(NamedTuple):
    """`a * left + b * right + c`, `left * right` or `f(left)`.

    Register 0 holds x, and step k fills register k + 1.
    """

    kind: int
    left: int
    right: int = 0
    a: float = 0.0
    b: float = 0.0
    c: float = 0.0
    f: Operator | None = None


@dataclass(frozen=True)
class Composite(Operator):
    """Its estimators hold everywhere, and are tight between `low` and `high`."""

    symbol = "composite"
    steps: tuple[Step, ...]
    low: float
    high: float

    @property
    def singular_at_zero(self) -> bool:
        return self.low <= 0 <= self.high and not np.isfinite(self.slope(np.zeros(1)))[0]

    def symbolic(self, x: Any, library: Any) -> Any:
        return self._replay(x, lambda f, u: f.symbolic(u, library))

    def smooth(self, x: Any, library: Any) -> Any:
        return self._replay(x, lambda f, u: f.smooth(u, library))

    def _replay(self, x: Any, apply: Callable[[Operator, Any], Any]) -> Any:
        registers = [x]
        for step in self.steps:
            u, v = registers[step.left], registers[step.right]
            if step.f is not None:
                registers.append(apply(step.f, u))
            elif step.kind == TIMES:
                registers.append(u * v)
            else:
                registers.append(step.a * u + (step.b * v + step.c if step.b else step.c))
        return registers[-1]

    @cached_property
    def data(self) -> Any:
        steps = [
            structs.Step(**step._asdict() | {"f": step.f.native if step.f else structs.Operator()})
            for step in self.steps
        ]
        array = (structs.Step * len(steps))(*steps)
        tape = structs.Tape(count=len(steps), steps=ctypes.cast(array, POINTER(structs.Step)))
        cells = np.empty((MOST_CELLS, ctypes.sizeof(structs.Cell) // 8))
        count = _tabulate(
            structs.Composite(tape=tape, cells=cells), self.low, self.high, MOST_CELLS
        )
        return structs.Composite(tape=tape, cells=cells[:count].copy())
