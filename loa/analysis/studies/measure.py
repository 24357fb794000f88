"""Builds and solves one MILP. It sees only arrays, so any worker can run it."""

import math
import time
from dataclasses import dataclass

import numpy as np

from loa.analysis.studies.setting import Setting
from loa.arrays import Mask
from loa.backends.highs import LinearProgram, release_threads
from loa.backends.lp import Simplex
from loa.backends.milp import Effort, MilpSolution, solve_milp
from loa.deadline import Deadline, Stop, catching_interrupts
from loa.meter import Meter
from loa.problem.problem import Problem
from loa.relaxations.approximations import Approximation
from loa.relaxations.factors import Side
from loa.relaxations.piecewise import Piecewise
from loa.relaxations.relaxation import Relaxation
from loa.relaxations.schemes import SCHEMES

TO_ZERO_GAP = Effort(gap=1e-9, abs_gap=1e-9, heuristics=False)  # as MILP-2 is solved, but fully


@dataclass(frozen=True)
class Measurement:
    """As minimised. The times are those of the MILP's solve alone."""

    solution: MilpSolution
    lp_bound: float
    columns: list[int]  # those that were cut
    sizes: dict[str, int]
    seconds: float = 0.0
    cpu_seconds: float = 0.0


def measure(
    problem: Problem | None, setting: Setting, side: Side, time_limit: float | None
) -> Measurement:
    """`problem` is None for a model that its bounds alone make infeasible."""
    if problem is None:
        return Measurement(MilpSolution(math.inf, finished=True), math.inf, [], {})
    meter, solution, lp_bound = Meter(Deadline(time_limit)), MilpSolution(-math.inf), -math.inf
    with np.errstate(all="ignore"), catching_interrupts(meter.deadline):
        builder = _builder(Relaxation(problem), setting, side)
        program, integer = builder.milp()
        started = time.perf_counter(), time.process_time()
        try:
            lp_bound = Simplex(meter).solve(program).bound
            started = time.perf_counter(), time.process_time()
            solution = solve_milp(program, integer, meter, TO_ZERO_GAP)
        except Stop:
            pass
        finally:
            release_threads()
    if meter.deadline.interrupted:
        raise KeyboardInterrupt
    return Measurement(
        solution,
        lp_bound,
        [factor.column for factor in builder.factors],
        _sizes(program, integer) | {"terms": sum(len(f.terms) for f in builder.factors)},
        time.perf_counter() - started[0],
        time.process_time() - started[1],
    )


def _builder(relaxation: Relaxation, setting: Setting, side: Side) -> Piecewise | Approximation:
    if setting.approximate:
        segments = setting.segments, setting.other_segments
        return Approximation(relaxation, setting.scheme, segments, setting.gamma, side)
    piecewise = Piecewise(relaxation, SCHEMES[setting.scheme], side)
    piecewise.spread(setting.segments, setting.gamma)
    return piecewise


def _sizes(program: LinearProgram, integer: Mask) -> dict[str, int]:
    rows, equal = program.rows, program.rows.lower == program.rows.upper
    return {
        "binaries": int(integer.sum()),
        "continuous": int((~integer).sum()) - 1,  # column 0 is the constant
        "equalities": int(equal.sum()),
        "inequalities": int((~equal).sum()),
        "nonzeros": int(np.count_nonzero(rows.value[rows.column > 0])),
    }
