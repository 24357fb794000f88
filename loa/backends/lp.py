"""LPs by the kernel. No verdict is taken on trust: each is rebuilt from the duals or from a ray."""

import math
from ctypes import POINTER, c_double, c_int, c_void_p
from dataclasses import dataclass
from typing import Any

import numpy as np

from loa.arrays import Basis, Floats
from loa.backends.highs import LinearProgram
from loa.backends.host import Host
from loa.kernel import structs
from loa.kernel.library import TICK, Handle, function
from loa.kernel.structs import Ending
from loa.meter import Meter
from loa.problem.native import native_rows

CALL = 1e-4  # the work of reaching the kernel from Python

_new = function("lp_new", c_void_p, c_int, c_int, c_int)
_free = function("lp_free", None, c_void_p)
_solve = function(
    "lp_solve", c_int, c_void_p, POINTER(structs.Host), POINTER(structs.Program), c_double
)
_solve_for = function("lp_solve_for", c_int, c_void_p, c_void_p)


@dataclass(frozen=True, eq=False)
class LpSolution:
    """`bound` is proved: inf for an infeasible LP, and -inf for one that failed or is unbounded."""

    bound: float
    x: Floats | None = None
    duals: Floats | None = None
    reduced_costs: Floats | None = None
    dual_bound: float = -math.inf  # what these very duals prove
    unbounded: bool = False  # only HiGHS's word


def solution_of(ending: int, answer: Any, program: Any, host: Host) -> LpSolution:
    """A copy of the kernel's answer, whose work goes on the meter."""
    host.meter.work += CALL + TICK * answer.ticks
    answer.ticks = 0
    if host.checked(ending) != Ending.OPTIMAL:
        return LpSolution(answer.bound, unbounded=ending == Ending.UNBOUNDED)
    return LpSolution(
        answer.bound,
        answer.x.view(program.size).copy(),
        answer.duals.view(program.rows.count).copy(),
        answer.reduced_costs.view(program.size).copy(),
        answer.dual_bound,
    )


class Simplex:
    """Serves a series of LPs."""

    def __init__(self, meter: Meter) -> None:
        self.meter, self.host = meter, Host(meter)
        self._room: tuple[int, ...] = (-1, -1, -1)

    def basis(self) -> Basis:
        return self._basis.copy()

    def solve(
        self, program: LinearProgram, basis: Basis | None = None, cutoff: float = math.inf
    ) -> LpSolution:
        """Solve from the basis of an LP of the same shape. May stop at a bound of `cutoff`."""
        self.meter.check()
        size, rows = len(program.cost), program.rows
        room = tuple(map(max, self._room, (size, len(rows), len(rows.value))))
        if room != self._room:
            self._lp = Handle(_new(*room), _free)
            self._answer, self._room = structs.Answer.from_address(self._lp.address), room
        self._program = structs.Program(
            size=size,
            cost=program.cost,
            lower=program.lower,
            upper=program.upper,
            rows=native_rows(rows),
        )
        self._basis = self._answer.basis.view(size + len(rows))
        self._basis[:] = structs.SLACK if basis is None else basis
        ending = _solve(self._lp, self.host.native, self._program, cutoff)
        return solution_of(ending, self._answer, self._program, self.host)

    def solve_for(self, cost: Floats) -> LpSolution:
        """Solve the last LP again for another cost."""
        self.meter.check()
        cost = np.ascontiguousarray(cost, dtype=float)
        ending = _solve_for(self._lp, cost.ctypes.data)
        return solution_of(ending, self._answer, self._program, self.host)
