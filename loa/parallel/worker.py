"""What runs on a worker."""

import math
import pickle
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from loa.arrays import Floats, Mask
from loa.backends.highs import LinearProgram
from loa.backends.ipopt import casadi
from loa.backends.milp import Effort, MilpSolution, solve_milp
from loa.deadline import Deadline, Stop
from loa.meter import Meter
from loa.parallel.pool import StopFlag
from loa.search.heuristics.table import all_heuristics
from loa.search.run import Run
from loa.search.state import SearchState

KEPT = 4  # factories per worker
BETWEEN_LOOKS = 0.03  # seconds, as a look at a flag may cross a network


@dataclass(frozen=True)
class Request:
    """One job. The factory, pickled with the run's settings, is left out where it is known."""

    key: str
    payload: bytes | None
    job: Any
    best: tuple[float, Floats | None]
    seconds: float
    flag: StopFlag


@dataclass(frozen=True)
class Reply:
    outcome: Any
    point: Floats | None  # if better than the request's
    nodes: int
    missing_bounds: list[int]
    notes: list[str]


def _deadline(seconds: float, flag: StopFlag) -> Deadline:
    """Also expires when the flag is set."""
    next_look, is_set = 0.0, False

    def is_called_off() -> bool:
        nonlocal next_look, is_set
        if not is_set and time.monotonic() > next_look:
            next_look, is_set = time.monotonic() + BETWEEN_LOOKS, flag.is_set()
        return is_set

    return Deadline(seconds, is_called_off)


_contexts = threading.local()  # an executor may run several workers in one process


def warm_up() -> None:
    """Load the solvers, so that no task waits for that."""
    with suppress(ImportError, OSError):  # the first local solve reports it
        casadi()


def run_task(request: Request) -> Reply | None:
    """None if this worker needs the factory and the request came without it."""
    contexts: dict[str, tuple[Run, Callable[[Any], Any]]] = vars(_contexts).setdefault("by_key", {})
    with np.errstate(all="ignore"):
        # It is put back only if the task succeeds.
        context = contexts.pop(request.key, None) or _new_context(request)
        if context is None:
            return None
        run, work = context
        run.meter.deadline = _deadline(request.seconds, request.flag)
        state = run.state
        state.primal_bound, state.incumbent, state.nodes = *request.best, 0
        outcome = work(request.job)
    contexts[request.key] = context
    for key in list(contexts)[:-KEPT]:
        del contexts[key]
    point = state.incumbent if state.primal_bound < request.best[0] else None
    return Reply(outcome, point, state.nodes, list(set(run.missing_bounds)), state.notes)


def _new_context(request: Request) -> tuple[Run, Callable[[Any], Any]] | None:
    if request.payload is None:
        return None
    factory, plan, gaps, local_solver = pickle.loads(request.payload)
    state, random = SearchState(*gaps), np.random.default_rng()
    run = Run(plan, Meter(), state, local_solver, all_heuristics, random)
    return run, factory(run)


def race(
    program: LinearProgram, integer: Mask, effort: Effort, seconds: float, flag: StopFlag
) -> MilpSolution:
    try:
        with np.errstate(all="ignore"):
            return solve_milp(program, integer, Meter(_deadline(seconds, flag)), effort)
    except Stop:
        return MilpSolution(-math.inf)
